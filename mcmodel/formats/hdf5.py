"""Arrays of numbers from an HDF5 file that is not trusted. Nothing outside the file is opened."""

from typing import Any

import h5py
import numpy as np

from mcmodel.errors import InputError
from mcmodel.formats.source import EXPANSION_RULE, expansion_limit

# Deflate, shuffle, checksum and LZF. Any other filter would make HDF5 look for a plug-in.
_FILTERS = {1, 2, 3, 32000}


class Arrays:
    """The datasets below a group, within one budget of bytes for all of them."""

    def __init__(self, group: Any, file_size: int) -> None:
        self._group, self._budget = group, expansion_limit(file_size)

    def read(self, path: str) -> np.ndarray:
        """The dataset as a flat array."""
        dataset = self._group
        for name in path.split("/"):
            dataset = member(dataset, name)
        if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "iuf":
            raise InputError(f"{path!r} is not an array of numbers")
        if dataset.is_virtual or dataset.external:
            raise InputError(f"{path!r} is stored in another file, which is not followed")
        settings = dataset.id.get_create_plist()
        if any(settings.get_filter(i)[0] not in _FILTERS for i in range(settings.get_nfilters())):
            raise InputError(f"{path!r} needs a compression plug-in; repack the file with gzip")
        self._budget -= max(dataset.size or 0, np.prod(dataset.chunks or 0, dtype=float)) * 8
        if self._budget < 0:
            raise InputError(f"with {path!r}, the content passes {EXPANSION_RULE}")
        return np.ravel(dataset[()]) if dataset.size else np.empty(0)

    def whole_numbers(self, path: str) -> np.ndarray:
        values = self.read(path)
        if not ((values >= 0) & (values < 2**62) & (values == values.round())).all():
            raise InputError(f"{path!r} must hold whole numbers from 0")
        return values.astype(np.int64)


def member(group: Any, name: str) -> Any:
    link = group.get(name, getlink=True) if isinstance(group, h5py.Group) else None
    if link is None:
        raise InputError(f"{name!r} is missing")
    if not isinstance(link, h5py.HardLink):
        raise InputError(f"{name!r} is a link, which is not followed")
    return group[name]
