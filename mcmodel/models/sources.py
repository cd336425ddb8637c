"""Edges, costs and node names from the graph objects that people have."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mcmodel.errors import InputError
from mcmodel.models.validation import MAX_NODES, whole_number
from separators.arrays import Ints


class NamedEdges(NamedTuple):
    """`edges` holds positions in `nodes`; `nodes` is a range where the ids are the names."""

    edges: Ints
    costs: Any
    nodes: list[Hashable] | range


def edge_list_edges(rows: Iterable[Any], nodes: Iterable[Hashable] = ()) -> NamedEdges:
    """From `(u, v, cost)` rows. Nodes are ordered as in `nodes`, then by first appearance."""
    ids: dict[Hashable, int] = {}
    ends, costs = [], []
    for node in nodes:
        ids.setdefault(node, len(ids))
    for number, row in enumerate(rows):
        try:
            first, second, cost = row
            ends.append((ids.setdefault(first, len(ids)), ids.setdefault(second, len(ids))))
        except (TypeError, ValueError):
            raise InputError(
                f"edge {number} is {row!r}: expected (node, node, cost) with hashable nodes"
            ) from None
        costs.append(cost)
    return NamedEdges(np.array(ends, np.int64).reshape(-1, 2), costs, list(ids))


def networkx_edges(graph: Any, weight: str | None) -> NamedEdges:
    """From any networkx graph. Edges cost 1 if `weight` is None or no edge has it."""
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    rows = [(u, v, data.get(weight)) for u, v, data in graph.edges(data=True)]
    missing = [row[:2] for row in rows if row[2] is None]
    if len(missing) == len(rows) and weight in (None, "weight"):
        rows = [(u, v, 1.0) for u, v in missing]
    elif missing:
        raise InputError(f"edge {missing[0]!r} has no attribute {weight!r}")
    return edge_list_edges(rows, graph.nodes)


def sparse_edges(matrix: Any) -> NamedEdges:
    """From a square matrix. A symmetric one lists each edge twice; otherwise entries add up."""
    import scipy.sparse

    try:
        entries = scipy.sparse.coo_array(matrix)
    except (TypeError, ValueError) as error:
        raise InputError(f"expected a matrix of numbers: {error}") from None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"the matrix must be square, not of shape {entries.shape}")
    size = whole_number(entries.shape[0], "the number of nodes", most=MAX_NODES)
    if (entries != entries.T).nnz == 0:
        entries = scipy.sparse.triu(entries, format="coo")
    return NamedEdges(np.column_stack([entries.row, entries.col]), entries.data, range(size))
