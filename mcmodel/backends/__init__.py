"""One file for each solver, behind one protocol. A solver is imported only when it is used."""

import importlib

from mcmodel.backends.protocol import Backend
from mcmodel.errors import InputError

_NATIVE = {"highs": "HighsBackend", "scip": "ScipBackend"}
_PYOMO = "pyomo:"


def find_backend(solver: str | Backend) -> Backend:
    """The backend that a name stands for; a backend object is returned as it is."""
    if isinstance(solver, str) and solver.lower() in _NATIVE:
        name = solver.lower()
        backend: Backend = getattr(importlib.import_module(f"{__name__}.{name}"), _NATIVE[name])()
        return backend
    if isinstance(solver, str) and solver.lower().startswith(_PYOMO):
        return _through_pyomo(solver[len(_PYOMO) :].strip().lower())
    if isinstance(solver, Backend) and not isinstance(solver, type):
        return solver
    raise InputError(f"unknown solver {solver!r}; {_choices()}; or pass a backend object")


def available_solvers() -> dict[str, str]:
    """The values of `solver=` that work on this machine, each with how it reaches its solver.

    Pyomo is asked about the well-known MILP solvers only; it may have others that work.
    """
    from mcmodel.backends.pyomo_solvers import installed

    native = {"highs": "highspy (the default)", "scip": "PySCIPOpt"}
    return native | {f"{_PYOMO}{name}": f"Pyomo's {way}" for name, way in installed().items()}


def _through_pyomo(name: str) -> Backend:
    from mcmodel.backends.pyomo_backend import PyomoBackend
    from mcmodel.backends.pyomo_solvers import find_interface

    interface = find_interface(name)
    if interface is None:
        raise InputError(f"Pyomo finds no solver {name!r}, or no licence for it; {_choices()}")
    return PyomoBackend(_PYOMO + name, interface, _choices)


def _choices() -> str:
    return f"available here: {', '.join(available_solvers())}"
