"""Odd-cycle inequalities: a split in two cuts every cycle an even number of times.

Barahona and Mahjoub, "On the cut polytope".
"""

import numpy as np
from numpy.typing import ArrayLike

from separators.arrays import Flag, Mask, owners
from separators.cycles import TOLERANCE, cycle_rows
from separators.graph import Graph, adjacency, edge_values
from separators.rows import Rows
from separators.two_colouring import double_cover, two_colouring

FAMILY = "odd-cycle"


def odd_cycle_rows(
    graph: Graph,
    x: ArrayLike,
    *,
    limit: int | None = None,
    tolerance: float = TOLERANCE,
    stop: Flag | None = None,
) -> Rows:
    """Violated rows `x[odd].sum() - x[rest].sum() <= len(odd) - 1`; none only if there is none.

    The columns of a row are the edges of a chordless cycle in order, and an odd number of them
    have the coefficient 1. `limit` keeps only so many rows, the deepest cuts.

    Each edge enters a double cover twice: as even with the length `x`, and as odd with `1 - x`.
    The cycle inequalities of that graph are the odd-cycle inequalities of this one.
    """
    point = np.clip(edge_values(graph, x), 0.0, 1.0)
    count = graph.num_edges
    odd = np.arange(2 * count) >= count
    cover = adjacency(double_cover(np.tile(graph.ends, (2, 1)), odd), 2 * graph.num_nodes)
    lengths = np.tile(np.append(point, 1 - point), 2)
    # A row's cycle disagrees with any split on some edge, so it is found from one on which the
    # point disagrees too. Near a split, those are few. Mirror images need no search.
    order = np.argsort(-np.abs(point - 0.5), kind="stable")
    side = two_colouring(graph.ends, point > 0.5, graph.num_nodes, order).side
    cut = side[graph.ends[:, 0]] != side[graph.ends[:, 1]]
    among = np.concatenate([~cut, cut, np.zeros(2 * count, bool)])
    cycles = cycle_rows(cover, lengths, among=among, tolerance=tolerance, stop=stop)
    rows = switch_rows(cycles, np.tile(odd, 2))
    rows = Rows.at_most(rows.starts, rows.columns % max(count, 1), rows.values, rows.upper, FAMILY)
    rows = rows.distinct()
    if limit is not None and len(rows) > limit:
        depth = rows.violation(point) / np.sqrt(np.diff(rows.starts))
        rows = rows.take(np.argsort(-depth, kind="stable")[:limit])
    return rows


def integer_odd_cycle_rows(graph: Graph, cut: ArrayLike, *, stop: Flag | None = None) -> Rows:
    """Odd-cycle rows that a 0/1 point violates; none only for the edges between two sides."""
    rounded = edge_values(graph, cut, "cut") > 0.5
    side = two_colouring(graph.ends, rounded, graph.num_nodes).side
    if np.array_equal(side[graph.ends[:, 0]] != side[graph.ends[:, 1]], rounded):
        return Rows.empty(FAMILY)
    return odd_cycle_rows(graph, rounded, stop=stop)


def switch_rows(cycles: Rows, switched: Mask) -> Rows:
    """Cycle rows with `1 - x` in place of `x` on the switched edges.

    They are odd-cycle rows if each cycle has an even number of those, as it has of a cut.
    """
    moved = cycles.values * switched[cycles.columns]
    upper = cycles.upper - np.bincount(owners(cycles.starts), moved, len(cycles))
    return Rows.at_most(cycles.starts, cycles.columns, cycles.values - 2 * moved, upper, FAMILY)
