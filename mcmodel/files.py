"""Writing files so that a failure loses nothing."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mcmodel.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Say now, before any long work, if `replacing` would fail."""
    if not _is_stream(path):
        _create_beside(path).unlink()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary file with the same suffix, which takes the place of `path` on success."""
    draft = Path(path) if _is_stream(path) else _create_beside(path)
    try:
        yield draft
        if not _is_stream(path):
            _commit(draft, Path(path).resolve())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if not _is_stream(path):
            draft.unlink(missing_ok=True)


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A device or pipe is written in place: renaming would destroy it."""
    if os.fspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/")):
        return True  # even where the shell has sent it to a file
    try:
        return Path(path).is_char_device() or Path(path).is_fifo()
    except OSError:
        return False


def _create_beside(path: str | os.PathLike[str]) -> Path:
    try:
        target = Path(path).resolve()
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise InputError(f"cannot write {path}: it is a directory")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        draft = target.parent / f".{secrets.token_hex(6)}{target.suffix}"
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return draft


def _commit(draft: Path, target: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
    draft.replace(target)
