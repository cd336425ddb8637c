"""OpenGM's HDF5 files whose factors are all pairwise Potts functions: a multicut."""

import io

import numpy as np

from mcmodel.formats.source import Source
from mcmodel.models.base import Model
from mcmodel.models.multicut import Multicut

_POTTS = 16006


def recognises(source: Source) -> bool:
    return source.data.startswith(b"\x89HDF\r\n\x1a\n")


def read(source: Source, problem: str | None) -> Model:
    import h5py

    try:
        with h5py.File(io.BytesIO(source.data)) as file:
            group = file["gm"]
            header, states = group["header"][:], group["numbers-of-states"][:]
            factors = group["factors"][:].astype(np.int64).reshape(-1, 5)
            values = group[f"function-id-{_POTTS}/values"][:].reshape(-1, 2)
        types = header[5 : 5 + 2 * int(header[4]) : 2]
        pairwise = (types[factors[:, 1]] == _POTTS).all() and (factors[:, 2] == 2).all()
        equal, unequal = values[factors[:, 0]].astype(float).T
    except (OSError, KeyError, IndexError, ValueError) as error:
        raise source.error(f"not an OpenGM multicut: {error}") from None
    if problem not in (None, "multicut") or not pairwise or (states < len(states)).any():
        raise source.error("not a multicut: that has only Potts edges, and a label for each node")
    return Multicut(factors[:, 3:], unequal - equal, len(states), offset=float(equal.sum()))
