"""Packages with one module for each format, method or kind of model find them by name."""

import importlib
import pkgutil
from functools import cache
from types import ModuleType


@cache
def module_names(package: str) -> tuple[str, ...]:
    """The modules of a package, without importing them."""
    path = importlib.import_module(package).__path__
    return tuple(sorted(module.name for module in pkgutil.iter_modules(path)))


def find_module(package: str, name: str) -> ModuleType | None:
    """The imported module, or None if the package has none of that name."""
    return importlib.import_module(f"{package}.{name}") if name in module_names(package) else None
