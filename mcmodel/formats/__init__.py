"""Models in files."""

import inspect
import os
from types import ModuleType
from typing import Any

from mcmodel.discovery import find_module, module_names
from mcmodel.errors import InputError
from mcmodel.files import replacing
from mcmodel.formats.source import Source
from mcmodel.models.base import Model

_READERS = f"{__name__}.readers"
_FALLBACK = "edge-list"
_EDGE_LIST_OPTIONS = {"columns", "delimiter", "decimal", "header", "skip", "comments"}


def format_names() -> list[str]:
    return [name.replace("_", "-") for name in module_names(_READERS)]


def read(
    path: str | os.PathLike[str],
    format: str | None = None,
    problem: str | None = None,
    **options: Any,
) -> Model:
    """The model in a file, which may be compressed with gzip, bzip2 or xz; "-" is standard input.

    The content decides the format unless `format` names one. `problem` is needed only where the
    file leaves it open. Other options are the model's, such as `terminals` and `min_size`, or
    say how to read the text: `encoding`, and for an edge list `columns`, `delimiter`, `decimal`,
    `header`, `skip` and `comments`.
    """
    source = Source(path, options.pop("encoding", None))
    if format is None and options.keys() & _EDGE_LIST_OPTIONS:
        format = _FALLBACK
    if format is None:
        format = next((n for n in format_names() if _reader(n).recognises(source)), _FALLBACK)
    reader = _reader(format)
    parameters = inspect.signature(reader.read).parameters
    if "options" not in parameters:
        for name in options.keys() - parameters.keys():
            raise source.error(f"the option {name!r} does not apply to the format {format}")
    try:
        model: Model = reader.read(source, problem, **options)
    except InputError as error:
        named = (f"{source.name}: ", f"{source.name}, line ")
        raise (error if str(error).startswith(named) else source.error(str(error))) from None
    return model


def write(model: Model, path: str | os.PathLike[str], format: str = "opengm") -> None:
    """Store a `Multicut` or `Potts` model with its factors as an OpenGM HDF5 file.

    Its variables are the positions in `model.nodes`; names are not stored.
    """
    from mcmodel.formats.opengm_writer import write_opengm

    if format != "opengm":
        raise InputError(f"cannot write the format {format!r}: choose opengm")
    with replacing(path) as draft:
        write_opengm(model, draft)


def _reader(format: str) -> ModuleType:
    reader = find_module(_READERS, str(format).replace("-", "_"))
    if reader is None:
        raise InputError(f"unknown format {format!r}: choose {', '.join(format_names())}")
    return reader
