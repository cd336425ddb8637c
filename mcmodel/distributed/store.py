"""Arrays in a directory that the client and all workers share."""

import re
import secrets
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mcmodel.errors import InputError

_NAME = re.compile(r"[0-9a-f]{16}-([0-9a-f]{8})\.npy")


@dataclass(frozen=True)
class Store:
    """Every array gets a new name, so a task that runs twice, or dies halfway, spoils nothing."""

    directory: Path

    def save(self, array: np.ndarray) -> str:
        array = np.ascontiguousarray(array)
        name = f"{secrets.token_hex(8)}-{_checksum(array)}.npy"
        try:
            np.save(self.directory / name, array)
        except FileNotFoundError:
            raise InputError(
                f"a worker cannot see {self.directory}: it must be on a shared file system"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write in {self.directory}: {error}") from None
        return name

    def load(self, name: str) -> np.ndarray:
        """Mapped into memory, so only the pages that are used are read."""
        return np.asarray(np.load(self.directory / name, mmap_mode="r"))

    def read(self, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        """A copy. Unlike a mapping it keeps no file open, so any number can be held."""
        return self.load(name)[start:stop].copy()

    def is_intact(self, name: str) -> bool:
        match = _NAME.fullmatch(name)
        try:
            return match is not None and _checksum(self.load(name)) == match[1]
        except (OSError, ValueError, EOFError):
            return False

    def keep_only(self, names: Collection[str]) -> None:
        """Delete the other arrays, and no file of anybody else's."""
        for path in self.directory.iterdir():
            if _NAME.fullmatch(path.name) and path.name not in names:
                path.unlink(missing_ok=True)


def _checksum(array: np.ndarray) -> str:
    return f"{zlib.crc32(array.reshape(-1).view(np.uint8).data):08x}"
