"""A file's bytes and text, whatever its compression and encoding. Every reader starts here."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import zlib
from functools import cached_property
from pathlib import PurePath
from typing import Any

from mcmodel.errors import InputError

MAX_BYTES = 8 * 2**30
# Real graphs compress 3 to 30 times. Past this size, a file may expand by at most this ratio.
_FREE_BYTES, _MAX_RATIO = 128 * 2**20, 200
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Source:
    """The whole content of a file, or of standard input for "-"."""

    def __init__(self, path: str | os.PathLike[str], encoding: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not {type(path).__name__}")
        self.name = "standard input" if path == "-" else os.fspath(path)
        self._encoding = encoding
        try:
            if path == "-":
                stored = self._read_limited(sys.stdin.buffer, MAX_BYTES)
            else:
                with open(path, "rb") as file:
                    stored = self._read_limited(file, MAX_BYTES)
        except OSError as error:
            raise self.error(error.strerror or str(error)) from None
        self.data = self._decompress(stored)

    @property
    def suffix(self) -> str:
        """The lower-case suffix before any of a compression, such as ".txt"."""
        suffixes = [each.lower() for each in PurePath(self.name).suffixes]
        return next((each for each in suffixes[::-1] if each not in (".gz", ".bz2", ".xz")), "")

    @cached_property
    def text(self) -> str:
        """Decoded, with every kind of line ending turned into a newline."""
        marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if self.data.startswith(mark))
        encoding = self._encoding or next(marked, "utf-8")
        try:
            text = self.data.decode(encoding)
        except LookupError:
            raise self.error(f"unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            line = self.data.count(b"\n", 0, error.start) + 1
            advice = "name its encoding with encoding= or --encoding, such as cp1252"
            raise self.error(f"the file is not {encoding} text; {advice}", line) from None
        return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def head(self) -> str:
        """The start of the text, for recognising a format; empty if the file is not text."""
        try:
            return self.text[:4096]
        except InputError:
            return ""

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error that names the file and the line, counted from 1."""
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {cause}")

    def _decompress(self, stored: bytes) -> bytes:
        for magic, module in _COMPRESSIONS.items():
            if stored.startswith(magic):
                limit = min(max(_FREE_BYTES, _MAX_RATIO * len(stored)), MAX_BYTES)
                try:
                    return self._read_limited(module.open(io.BytesIO(stored)), limit)
                except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                    raise self.error(f"the compressed data is damaged: {error}") from None
        return stored

    def _read_limited(self, stream: Any, limit: int) -> bytes:
        content = io.BytesIO()
        while chunk := stream.read(2**22):
            if content.write(chunk) and content.tell() > limit:
                raise self.error(f"the content passes the limit of {limit:,} bytes for this file")
        return content.getvalue()
