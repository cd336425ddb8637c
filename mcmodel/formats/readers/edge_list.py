"""Lines of two node names and a cost, between commas or white space, with an optional header."""

import csv
from typing import Any

from mcmodel.formats.numbers import content_lines, is_finite_number
from mcmodel.formats.problems import build_model
from mcmodel.formats.source import Source
from mcmodel.models.base import Model
from mcmodel.models.sources import edge_list_edges


def recognises(source: Source) -> bool:
    return False  # an edge list is what no other reader claims


def read(source: Source, problem: str | None, **options: Any) -> Model:
    rows: list[tuple[Any, Any, float]] = []
    for position, (number, line) in enumerate(content_lines(source)):
        fields = next(csv.reader([line])) if "," in line else line.split()
        if len(fields) < 3:
            raise source.error(f"expected two nodes and a cost, found {line[:60]!r}", number)
        if is_finite_number(fields[2]):
            rows.append((fields[0].strip(), fields[1].strip(), float(fields[2])))
        elif position > 0 or is_finite_number(fields[0]):
            raise source.error(f"the cost {fields[2][:40]!r} is not a finite number", number)
    if not rows:
        raise source.error("the file holds no edges")
    nodes: list[Any] = []
    if all(name.isdecimal() for row in rows for name in row[:2]):
        rows = [(int(first), int(second), cost) for first, second, cost in rows]
        nodes = sorted({name for row in rows for name in row[:2]})
    return build_model(problem or "multicut", edge_list_edges(rows, nodes), **options)
