"""Rows of fields, as in CSV: the delimiter is found from a sample, and NumPy parses the rest."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, cast

import numpy as np

from mcmodel.errors import InputError
from mcmodel.formats.fields import is_number
from mcmodel.formats.source import Source

MAX_COLUMNS = 10_000
_SAMPLE_ROWS, _LONGEST_LINE = 200, 100_000
_DELIMITERS = {"tab": "\t", ";": ";", ",": ",", "|": "|", "space": " "}


class Row(NamedTuple):
    line: int
    fields: list[str]

    @property
    def filled(self) -> list[str]:
        """Without the empty fields at the end."""
        return self.fields[: max((i + 1 for i, each in enumerate(self.fields) if each), default=0)]


class Delimited:
    """The text after `skip` lines. `sample` holds its first rows, `comments` its first comments."""

    def __init__(self, source: Source, skip: int, delimiter: str | None, comments: str) -> None:
        self._source = source
        # With a newline before each line, the patterns begin with a literal and scan fast.
        text = "\n" * (skip + 1) + "".join(source.text.split("\n", skip)[skip:]) + "\n"
        remarks = []
        if comments:
            comment = re.compile(rf"\n[ \t]*[{re.escape(comments)}]([^\n]*)")
            remarks = _numbered(comment, text)
            text = comment.sub("\n", text) if remarks else text
        if "#" in comments and "# " in text:
            text = re.sub(r'(?<=\d)[ \t]+# [^\n"]*(?=\n)', "", text)
        if " {" in text:  # as networkx writes its edge lists
            text = re.sub(r" \{(?:'weight':( [^,{}\n]+))?\}(?=\n)", r"\1", text)
        text = re.sub(r'\n(?:[ \t,;|"\x1a]+|```\w*|sep=.)(?=\n)', "\n", text)
        lines = _numbered(re.compile(r"\n([^\n]+)"), text)
        for number, line in lines:
            if len(line) > _LONGEST_LINE:
                raise source.error(
                    f"the line passes the limit of {_LONGEST_LINE:,} letters", number
                )
        self.delimiter = _named(delimiter) or max(
            _DELIMITERS.values(), key=lambda each: _fit(_rows(lines, each), each)
        )
        self.sample = _rows(lines, self.delimiter)
        self.comments = [row for each in remarks for row in _rows([each], self.delimiter)]
        self.width = _usual_width(self.sample)
        if self.width > MAX_COLUMNS:
            raise source.error(f"there are {self.width:,} columns; the limit is {MAX_COLUMNS:,}")
        if self.delimiter != " " and ' "' in text:
            text = re.sub(f'{re.escape(self.delimiter)} +"(?!")', f'{self.delimiter}"', text)
        self._data = text[1:].encode(errors="replace")

    def parse(
        self, first_line: int, kinds: Mapping[int, Any], converters: Mapping[int, Callable]
    ) -> list[np.ndarray]:
        """The columns in `kinds`. Raises TypeError for a field not of its kind."""
        stream = io.BytesIO(self._data)
        try:
            table = self._load(stream, first_line, kinds, converters)
        except ValueError as error:
            if "convert" in str(error):
                raise TypeError(str(error)) from None
            raise self._ragged(self._line_before(stream)) from None
        if b'"' in self._data:
            self._check_quotes(first_line, len(table))
        return [table[f"f{column}"] for column in kinds]

    def has_padded_numbers(self, first_line: int) -> bool:
        """Whether a field begins as "007" or "+49" does, which an integer would not keep."""
        letters = np.frombuffer(b"\n" + self._data.split(b"\n", first_line - 1)[-1], np.uint8)
        before, first, second = letters[:-2], letters[1:-1], letters[2:]
        begins = (before <= ord('"')) | (before == self.delimiter.encode()[-1])
        padded = (first == ord("0")) & (second >= ord("0")) & (second <= ord("9"))
        return bool((begins & (padded | (first == ord("+")))).any())

    def line_of(self, first_line: int, row: int) -> int:
        stream = io.BytesIO(self._data)
        self._load(stream, first_line, {}, {}, row + 1)
        return self._line_before(stream)

    def _load(
        self,
        stream: io.BytesIO,
        first_line: int,
        kinds: Mapping[int, Any],
        converters: Mapping[int, Callable],
        rows: int | None = None,
    ) -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):  # about blank lines
            # Some versions of NumPy only warn when they cut "0.5" down to an integer.
            warnings.simplefilter("error", DeprecationWarning)
            return np.loadtxt(
                stream,
                dtype=[(f"f{column}", kinds.get(column, "U1")) for column in range(self.width)],
                delimiter=None if self.delimiter == " " else self.delimiter,
                converters=cast(Any, converters),
                comments=None,
                quotechar='"',
                skiprows=first_line - 1,
                max_rows=rows,
                encoding="utf-8",
                ndmin=1,
            )

    def _line_before(self, stream: io.BytesIO) -> int:
        return self._data.count(b"\n", 0, stream.tell())

    def _ragged(self, number: int) -> InputError:
        line = next(islice(io.BytesIO(self._data), number - 1, None)).decode().strip()
        cause = f"expected {self.width} fields as on the other lines, found {line[:60]!r}"
        return self._source.error(f"{cause}; is a weight missing, or a quote?", number)

    def _check_quotes(self, first_line: int, rows: int) -> None:
        """A quote that is never closed would swallow the lines after it."""
        lines = self._data.decode().split("\n")[first_line - 1 :]
        if rows == len(lines) - lines.count(""):
            return
        reader, done = csv.reader(lines, delimiter=self.delimiter, strict=True), 0
        try:
            for _ in reader:
                done = reader.line_num
        except csv.Error:
            raise self._source.error("a quote is not closed", first_line + done) from None


def _named(delimiter: Any) -> str | None:
    names = _DELIMITERS | {"\\t": "\t"}
    found = names.get(delimiter, delimiter) if isinstance(delimiter, str) else None
    if delimiter is not None and (found is None or len(found) != 1 or found in '"\r\n\0'):
        raise InputError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    return found


def _numbered(pattern: re.Pattern[str], text: str) -> list[tuple[int, str]]:
    """The line number and the group of the first matches."""
    found, number, position = [], 0, 0
    for match in islice(pattern.finditer(text), _SAMPLE_ROWS):
        number += text.count("\n", position, match.start() + 1)
        position = match.start() + 1
        found.append((number, match[1]))
    return found


def _rows(lines: Sequence[tuple[int, str]], delimiter: str) -> list[Row]:
    spaced = delimiter == " "
    texts = (" ".join(line.split()) if spaced else line for _, line in lines)
    reader, rows, done = csv.reader(texts, delimiter=delimiter, skipinitialspace=True), [], 0
    try:
        for fields in reader:
            rows.append(Row(lines[done][0], [field.strip() for field in fields]))
            done = reader.line_num
    except csv.Error:
        pass  # an endless field, which `parse` reports
    return rows


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.fields) for row in rows)
    # Titles and export details above a short table must not outvote it.
    widths.update(len(row.fields) for row in rows if _has_weight(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _has_weight(row: Row) -> bool:
    return sum(map(bool, row.fields)) > 2 and any(map(is_number, row.fields))


def _fit(rows: Sequence[Row], delimiter: str) -> int:
    """How well a delimiter explains the sample: rows of one width, best of all with a weight."""
    width = _usual_width(rows)
    even = [row for row in rows if len(row.fields) == width > 1]
    if delimiter == " ":  # "a, b, 1" is not between spaces
        even = [row for row in even if not any(each.endswith((",", ";")) for each in row.fields)]
    return len(even) + sum(map(_has_weight, even))
