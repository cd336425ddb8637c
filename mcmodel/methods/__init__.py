"""The values of `method=`: one module each, with a function `run`."""

from collections.abc import Callable

from mcmodel.discovery import find_module, module_names
from mcmodel.engine.deadline import Deadline
from mcmodel.engine.monitor import Monitor
from mcmodel.errors import InputError
from mcmodel.models.base import Model
from mcmodel.options import Options
from mcmodel.result import Result

Method = Callable[[Model, Options, Deadline, Monitor], Result]


def find_method(name: str) -> Method:
    module = find_module(__name__, name)
    if module is None:
        raise InputError(f"unknown method {name!r}: choose {', '.join(module_names(__name__))}")
    method: Method = module.run
    return method
