"""Graph partitioning by integer programming, with a certified gap.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcmodel.errors import CertificateError, InputError, SolverError

if TYPE_CHECKING:
    from mcmodel.backends.protocol import Backend as Backend
    from mcmodel.engine.callbacks import Fixer as Fixer
    from mcmodel.engine.callbacks import Rounder as Rounder
    from mcmodel.engine.callbacks import Separator as Separator
    from mcmodel.engine.callbacks import State as State
    from mcmodel.engine.callbacks import Watcher as Watcher
    from mcmodel.formats import read as read
    from mcmodel.models.base import Model as Model
    from mcmodel.models.multicut import Multicut as Multicut
    from mcmodel.result import Progress as Progress
    from mcmodel.result import Result as Result
    from mcmodel.result import Status as Status
    from mcmodel.result import StopReason as StopReason
    from mcmodel.solving import solve as solve
    from separators.rows import Rows as Rows

__version__ = "0.1.0"

_EXPORTS = {
    "mcmodel.backends.protocol": ["Backend"],
    "mcmodel.engine.callbacks": ["Fixer", "Rounder", "Separator", "State", "Watcher"],
    "mcmodel.formats": ["read"],
    "mcmodel.models.base": ["Model"],
    "mcmodel.models.multicut": ["Multicut"],
    "mcmodel.result": ["Progress", "Result", "Status", "StopReason"],
    "mcmodel.solving": ["solve"],
    "separators.rows": ["Rows"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = ["CertificateError", "InputError", "SolverError", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
