"""OpenGM's HDF5 files: unaries, and factors that do not change when labels are renamed."""

from mcmodel.formats.source import Source
from mcmodel.models.base import Model


def recognises(source: Source) -> bool:
    return source.data.startswith(b"\x89HDF\r\n\x1a\n")


def read(source: Source, problem: str | None, group: str | None = None) -> Model:
    from mcmodel.formats.opengm_reader import read_factors  # h5py is slow to import

    return read_factors(source.data, group).model(problem)
