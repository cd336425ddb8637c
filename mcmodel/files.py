"""Writing files so that a failure loses nothing."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mcmodel.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Say now, before any long work, if `replacing` would fail."""
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a directory")
    if not _is_stream(path):
        _create_beside(path).unlink()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary file with the same suffix, which takes the place of `path` on success."""
    draft = Path(path) if _is_stream(path) else _create_beside(path)
    try:
        yield draft
        if not _is_stream(path):
            draft.replace(Path(path).resolve())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if not _is_stream(path):
            draft.unlink(missing_ok=True)


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A device or pipe is written in place: renaming would destroy it."""
    return Path(path).is_char_device() or Path(path).is_fifo()


def _create_beside(path: str | os.PathLike[str]) -> Path:
    target = Path(path).resolve()
    draft = target.parent / f".{secrets.token_hex(6)}{target.suffix}"
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return draft
