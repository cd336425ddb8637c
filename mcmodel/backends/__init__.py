"""One file for each solver, behind one protocol. A solver is imported only when it is used."""

import importlib

from mcmodel.backends.protocol import Backend
from mcmodel.errors import InputError

_NATIVE = {"highs": "HighsBackend", "scip": "ScipBackend"}


def find_backend(solver: str | Backend) -> Backend:
    """The backend that a name stands for; a backend object is returned as it is."""
    if isinstance(solver, str) and solver.lower() in _NATIVE:
        name = solver.lower()
        backend: Backend = getattr(importlib.import_module(f"{__name__}.{name}"), _NATIVE[name])()
        return backend
    if isinstance(solver, Backend):
        return solver
    raise InputError(f"unknown solver {solver!r}: choose {', '.join(_NATIVE)} or a backend object")
