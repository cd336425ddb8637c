"""Graph partitioning by integer programming, with a certified gap.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcmodel.errors import CertificateError, InputError, SolverError

if TYPE_CHECKING:
    from mcmodel.annealing.dynamic import Tracking as Tracking
    from mcmodel.annealing.dynamic import frame_by_frame as frame_by_frame
    from mcmodel.annealing.dynamic import track_cut as track_cut
    from mcmodel.annealing.rounding import AnnealingRounder as AnnealingRounder
    from mcmodel.backends import available_solvers as available_solvers
    from mcmodel.backends.protocol import Backend as Backend
    from mcmodel.backends.protocol import Ending as Ending
    from mcmodel.backends.protocol import IntegerProblem as IntegerProblem
    from mcmodel.backends.protocol import IntegerSolution as IntegerSolution
    from mcmodel.backends.protocol import LinearSolution as LinearSolution
    from mcmodel.certificates.checker.certificate import Certificate as Certificate
    from mcmodel.certificates.checker.verdict import Verdict as Verdict
    from mcmodel.certificates.checker.verdict import verify as verify
    from mcmodel.distributed.batch import solve_many as solve_many
    from mcmodel.distributed.blockwise import solve_blockwise as solve_blockwise
    from mcmodel.engine.callbacks import Fixer as Fixer
    from mcmodel.engine.callbacks import Rounder as Rounder
    from mcmodel.engine.callbacks import Separator as Separator
    from mcmodel.engine.callbacks import State as State
    from mcmodel.engine.callbacks import Watcher as Watcher
    from mcmodel.extension.export import export as export
    from mcmodel.formats import read as read
    from mcmodel.formats import write as write
    from mcmodel.models.base import Model as Model
    from mcmodel.models.dense import clique_partitioning as clique_partitioning
    from mcmodel.models.dense import cluster_editing as cluster_editing
    from mcmodel.models.dense import modularity as modularity
    from mcmodel.models.factors import HigherOrderPotts as HigherOrderPotts
    from mcmodel.models.factors import JunctionFactor as JunctionFactor
    from mcmodel.models.factors import LPIFactor as LPIFactor
    from mcmodel.models.factors import LPIFactors as LPIFactors
    from mcmodel.models.maxcut import MaxCut as MaxCut
    from mcmodel.models.mincut import MinCut as MinCut
    from mcmodel.models.multicut import Multicut as Multicut
    from mcmodel.models.multiway_cut import MultiwayCut as MultiwayCut
    from mcmodel.models.potts import Potts as Potts
    from mcmodel.persistency.fixing import PersistencyFixing as PersistencyFixing
    from mcmodel.persistency.presolving import presolve as presolve
    from mcmodel.persistency.reduction import Reduction as Reduction
    from mcmodel.productcut.estimator import ProductCut as ProductCut
    from mcmodel.productcut.objective import product_cut_scores as product_cut_scores
    from mcmodel.productcut.solving import product_cut as product_cut
    from mcmodel.result import Progress as Progress
    from mcmodel.result import Result as Result
    from mcmodel.result import Status as Status
    from mcmodel.result import StopReason as StopReason
    from mcmodel.rounding.labels import LabelRounding as LabelRounding
    from mcmodel.solving import solve as solve
    from mcmodel.spectral.rounding import SpectralRounder as SpectralRounder
    from mcmodel.spectral.solving import spectral_cut as spectral_cut
    from separators.rows import Rows as Rows

__version__ = "0.1.0"

_EXPORTS = {
    "mcmodel.annealing.dynamic": ["Tracking", "frame_by_frame", "track_cut"],
    "mcmodel.annealing.rounding": ["AnnealingRounder"],
    "mcmodel.backends": ["available_solvers"],
    "mcmodel.backends.protocol": [
        "Backend",
        "Ending",
        "IntegerProblem",
        "IntegerSolution",
        "LinearSolution",
    ],
    "mcmodel.certificates.checker.certificate": ["Certificate"],
    "mcmodel.certificates.checker.verdict": ["Verdict", "verify"],
    "mcmodel.distributed.batch": ["solve_many"],
    "mcmodel.distributed.blockwise": ["solve_blockwise"],
    "mcmodel.engine.callbacks": ["Fixer", "Rounder", "Separator", "State", "Watcher"],
    "mcmodel.extension.export": ["export"],
    "mcmodel.formats": ["read", "write"],
    "mcmodel.models.base": ["Model"],
    "mcmodel.models.dense": ["clique_partitioning", "cluster_editing", "modularity"],
    "mcmodel.models.factors": ["HigherOrderPotts", "JunctionFactor", "LPIFactor", "LPIFactors"],
    "mcmodel.models.maxcut": ["MaxCut"],
    "mcmodel.models.mincut": ["MinCut"],
    "mcmodel.models.multicut": ["Multicut"],
    "mcmodel.models.multiway_cut": ["MultiwayCut"],
    "mcmodel.models.potts": ["Potts"],
    "mcmodel.persistency.fixing": ["PersistencyFixing"],
    "mcmodel.persistency.presolving": ["presolve"],
    "mcmodel.persistency.reduction": ["Reduction"],
    "mcmodel.productcut.objective": ["product_cut_scores"],
    "mcmodel.productcut.solving": ["product_cut"],
    "mcmodel.result": ["Progress", "Result", "Status", "StopReason"],
    "mcmodel.rounding.labels": ["LabelRounding"],
    "mcmodel.solving": ["solve"],
    "mcmodel.spectral.rounding": ["SpectralRounder"],
    "mcmodel.spectral.solving": ["spectral_cut"],
    "separators.rows": ["Rows"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = ["CertificateError", "InputError", "SolverError", *_MODULE_OF]
# It needs scikit-learn, so `import *` leaves it out.
_MODULE_OF["ProductCut"] = "mcmodel.productcut.estimator"
# Each has an `__all__` of its own.
_PUBLIC_MODULES = ("images", "plots")


def __getattr__(name: str) -> Any:
    if name in _PUBLIC_MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
