"""Lines of numbers, parsed in bulk, with the line number of the first fault."""

import io
import math
import warnings
from collections.abc import Iterator
from itertools import islice

import numpy as np

from mcmodel.formats.source import Source
from mcmodel.models.validation import MAX_NODES
from separators.arrays import Floats, Ints


def content_lines(source: Source, skip: int = 0, comment: str = "#") -> Iterator[tuple[int, str]]:
    """The number and the text of each line after the first `skip`, without blanks and comments."""
    for number, line in islice(enumerate(_lines(source), 1), skip, None):
        if content := line.partition(comment)[0].strip():
            yield number, content


class NumberTable:
    """The lines after the first `skip`, each with `width` finite numbers between white space."""

    def __init__(self, source: Source, skip: int, width: int, comment: str = "#") -> None:
        self._source, self._skip, self._comment = source, skip, comment
        try:
            with warnings.catch_warnings(action="ignore"):  # about a table without rows
                table = np.loadtxt(_lines(source), comments=comment, skiprows=skip, ndmin=2)
        except ValueError:
            table = None
        if (
            table is None
            or (table.size and table.shape[1] != width)
            or not np.isfinite(table).all()
        ):
            raise self._first_fault(width)
        self.values: Floats = table.reshape(-1, width)

    def line_of(self, row: int) -> int:
        return next(islice(content_lines(self._source, self._skip, self._comment), row, None))[0]

    def node_pairs(self, first_id: int = 0, num_nodes: int = MAX_NODES) -> Ints:
        """The first two columns as ids from 0."""
        ids = self.values[:, :2] - first_id
        bad = (ids < 0) | (ids >= num_nodes) | (ids != np.floor(ids))
        if bad.any():
            row, column = np.argwhere(bad)[0]
            allowed = f"a whole number from {first_id} to {num_nodes - 1 + first_id:,}"
            cause = f"node id {self.values[row, column]:.17g} is not {allowed}"
            raise self._source.error(cause, self.line_of(int(row)))
        return ids.astype(np.int64)

    def _first_fault(self, width: int) -> Exception:
        for number, line in content_lines(self._source, self._skip, self._comment):
            fields = line.split()
            if len(fields) != width:
                return self._source.error(f"expected {width} numbers, found {line[:60]!r}", number)
            for field in fields:
                if not is_finite_number(field):
                    return self._source.error(f"{field[:40]!r} is not a finite number", number)
        return self._source.error(f"expected lines of {width} numbers")


def _lines(source: Source) -> Iterator[str]:
    """Unlike a StringIO, this needs no copy of the text at four bytes a letter."""
    stored = io.BytesIO(source.text.encode(errors="replace"))
    return io.TextIOWrapper(stored, "utf-8", newline="\n")


def is_finite_number(field: str) -> bool:
    try:
        return field.isascii() and "_" not in field and math.isfinite(float(field))
    except ValueError:
        return False
