"""Where the edges of a table begin, and which columns hold them. What is in doubt is refused."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from mcmodel.errors import InputError
from mcmodel.formats.delimited import Delimited, Row
from mcmodel.formats.fields import MISSING, is_number
from mcmodel.formats.source import Source
from mcmodel.models.columns import columns_by_name, names_the_cost, names_the_ends

_ADVICE = "Choose them with --columns U,V,COST (columns=), by name or counted from 1"


class Layout(NamedTuple):
    """`columns` are the positions of both nodes and, if there is one, of the cost."""

    titles: list[Row]
    header: Row | None
    first: Row
    columns: list[int]


def find_layout(
    source: Source, table: Delimited, columns: Any, header: bool | None, titled: bool
) -> Layout:
    """Unless `titled` is false, the lines above the header or the first edge are passed over."""
    rows = table.sample
    if not rows:
        raise source.error("the file holds no edges; lines that start with # or % are comments")
    regular = [row for row in rows if len(row.fields) == table.width]
    width = max(len(row.filled) for row in regular)
    if width < 2:
        cause = f"expected two nodes and a cost, found {' '.join(rows[-1].fields)[:60]!r}"
        raise source.error(f"{cause}; see --format and --delimiter", rows[-1].line)
    numeric = [
        column
        for column in range(width)
        if 2 * sum(is_number(row.fields[column]) for row in regular[-5:]) >= len(regular[-5:])
    ]

    def is_edge(row: Row) -> bool:
        if len(row.fields) != table.width or names_the_ends(row.fields):
            return False
        return 2 * sum(is_number(row.fields[column]) for column in numeric) >= len(numeric)

    start = next((i for i, row in enumerate(rows) if is_edge(row)), len(rows))
    if header is not None or not titled:
        top = next((i for i, row in enumerate(rows) if len(row.filled) >= width), 0) * titled
        start = top + (start > top if header is None else header)
    if start >= len(rows):
        raise source.error("the file holds no edges below its header")
    above = rows[:start]
    wide = [row for row in above if len(row.filled) == width]
    remarks = [row for row in table.comments if row.line < rows[start].line]
    known = [
        row for row in remarks + wide if len(row.filled) == width and names_the_ends(row.fields)
    ]
    names = None if header is False else next(reversed(known or wide), None)
    if columns is not None:
        chosen = _chosen(columns, names, width)
    elif names is not None:
        chosen = columns_by_name(names.filled, _ADVICE)
    elif max(numeric, default=0) > 2 and not re.match(r"% a?sym ", source.head):  # not KONECT
        cause = f"which of these {width} columns are the nodes and the cost? {_ADVICE}"
        raise source.error(cause, rows[start].line)
    else:
        chosen = list(range(min(width, 3)))
    return Layout([row for row in above if row is not names], names, rows[start], chosen)


def check_passed_over(source: Source, layout: Layout, nodes: Sequence[Hashable]) -> None:
    """No title or header may be a damaged edge, or the size header of another format."""
    spellings = set(nodes) if layout.titles or layout.header else set()
    for row in [*layout.titles, *filter(None, [layout.header])]:
        if names_the_ends(row.fields) or names_the_cost(row.fields):
            continue
        text = " ".join(row.filled)[:60]
        fields = [*row.fields, *[""] * len(layout.first.fields)]
        first, second, *cost = (fields[column] for column in layout.columns)
        if all(map(is_number, row.filled)) and len(row.filled) < 3:
            raise source.error(
                f"is {text!r} a size header, or an edge without its weight? Name the file's kind "
                f"with --format and --problem, or pass over the line with --skip {row.line}",
                row.line,
            )
        spoilt = row is layout.header and any(
            MISSING.fullmatch(each) or re.search(r"^\W*\d|\d\.\d", each) for each in cost
        )
        known = [each in spellings and not is_number(each) for each in (first, second)]
        short = 2 <= len(row.filled) <= len(layout.columns)
        doubtful = any(map(is_number, cost)) or (all(known) and not spoilt)
        if row is layout.header and doubtful:
            cause = f"is {text!r} a title or header, or an edge? Say --header or --no-header"
            raise source.error(cause, row.line)
        if spoilt or all(known) or (any(known) and short) or all(map(is_number, (first, second))):
            cause = f"{text!r} looks like an edge whose cost is missing or not a finite number"
            raise source.error(f"{cause}; if it is a title, use --skip {row.line}", row.line)


def check_first_edge(
    source: Source, layout: Layout, nodes: Sequence[Hashable], alone: bool, num_rows: int
) -> None:
    """Nor may the first edge be a title or a header. `alone`: no other edge has its nodes."""
    row = layout.first
    first, second, *cost = (row.fields[column] for column in layout.columns)
    if layout.header is not None or num_rows < 3:
        return
    counted = [first, second, *cost][-1] == str(num_rows - 1) and (not cost or first == second)
    if counted and all(isinstance(node, int) for node in nodes):
        doubt = "a size header" if first == str(max(nodes)) else None  # type: ignore[type-var]
    elif alone and len(nodes) > 2:
        numbers = [isinstance(node, int) or is_number(str(node)) for node in nodes]
        unlike = len(set(numbers[2:])) == 1 and numbers[0] == numbers[1] != numbers[2]
        doubt = "a title or a header" if unlike or not (cost or numbers[0]) else None
    else:
        doubt = None
    if doubt:
        raise source.error(
            f"is {' '.join(row.filled)[:60]!r} {doubt}, or an edge? Pass over it with "
            f"--skip {row.line}, or keep it with --no-header",
            row.line,
        )


def check_order(source: Source, layout: Layout, nodes: Sequence[Hashable]) -> None:
    """Without a header, names such as 0.5 suggest that the cost is not in the third column."""
    if layout.header is None and all(isinstance(node, str) and is_number(node) for node in nodes):
        for node in (str(node) for node in nodes if "." in str(node)):
            raise source.error(f"is {node[:40]!r} a node, or in the wrong column? {_ADVICE}")


def check_comments(source: Source, table: Delimited, layout: Layout) -> None:
    """A name such as a hashtag must not turn its edge into a comment."""
    lines = source.text.split("\n", max((row.line for row in table.comments), default=0))
    for row in table.comments:
        fits = len(row.fields) == table.width and is_number(row.fields[layout.columns[-1]])
        if fits and lines[row.line - 1].lstrip()[1:2].isalpha():
            raise source.error(
                "is this a comment, or an edge? Say which letters start a comment, "
                "with --comments '#' or --comments '' (comments=)",
                row.line,
            )


def _chosen(columns: Any, header: Row | None, width: int) -> list[int]:
    wanted = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(wanted, Sequence) or len(wanted) not in (2, 3):
        raise InputError(f"columns must name two nodes and perhaps a cost, not {columns!r}")
    names = header.filled if header else []
    positions = {str(column + 1): column for column in range(width)}
    positions |= {name.casefold(): column for column, name in enumerate(names)}
    chosen = []
    for name in wanted:
        if (key := str(name).strip().casefold()) not in positions:
            present = ", ".join([*map(repr, names[:12]), f"1 to {width}"])
            raise InputError(f"there is no column {name!r}: choose from {present}")
        chosen.append(positions[key])
    if len(set(chosen)) < len(chosen):
        raise InputError(f"columns names one column twice: {columns!r}")
    return chosen
