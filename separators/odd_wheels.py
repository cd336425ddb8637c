"""Odd-wheel inequalities: `x[rim].sum() - x[spokes].sum() <= len(rim) // 2` for an odd rim.

Deza, Grötschel and Laurent, "Clique-web facets for multicut polytopes". Around a centre, give
the rim edge uv the length `(1 + x[spoke u] + x[spoke v]) / 2 - x[uv]`: a wheel is violated exactly
if its rim is shorter than 1/2. Odd cycles are paths in the bipartite double cover.
"""

import numpy as np
from numpy.typing import ArrayLike

from separators.arrays import Flag, Floats, Ints, owners
from separators.buffer import Buffer, append, collect, is_full
from separators.compiled import kernel, leaf, stop_flag
from separators.cycles import TOLERANCE
from separators.graph import Graph, edge_values
from separators.heap import clear, pop, push
from separators.paths import Search, new_search
from separators.rows import Rows


def odd_wheel_rows(
    graph: Graph, x: ArrayLike, *, tolerance: float = TOLERANCE, stop: Flag | None = None
) -> Rows:
    """The most violated wheel at each centre. Exact if `x` satisfies the triangle inequalities.

    A row alternates between a spoke and the rim edge from its end to that of the next spoke.
    """
    stop, size = stop_flag(stop), graph.num_nodes
    point = np.clip(edge_values(graph, x), 0.0, 1.0)
    # With triangles satisfied, an integral spoke leaves no wheel violated.
    fractional = (point > tolerance / 2) & (point < 1 - tolerance / 2)
    centres = np.flatnonzero(np.bincount(graph.ends[fractional].ravel(), minlength=size) >= 3)
    search, spokes = new_search(2 * size), np.full(size, -1, np.int32)

    def fill(buffer: Buffer, first: int) -> int:
        return _find_wheels(
            graph, point, centres, spokes, search, 0.5 - tolerance, buffer, first, stop
        )

    starts, columns, _ = collect(fill, len(centres), 4 * size, stop)
    on_rim = (np.arange(len(columns)) - starts[owners(starts)]) % 2
    rows = Rows.at_most(starts, columns, 2.0 * on_rim - 1, np.diff(starts) // 4 * 1.0, "odd-wheel")
    return rows.take(np.flatnonzero(rows.violation(point) > tolerance / 2))


@kernel
def _find_wheels(
    graph: Graph,
    x: Floats,
    centres: Ints,
    spokes: Ints,
    search: Search,
    limit: float,
    buffer: Buffer,
    first: int,
    stop: Flag,
) -> int:
    for task in range(first, len(centres)):
        if is_full(buffer) or stop[0]:
            return task
        slots = range(graph.starts[centres[task]], graph.starts[centres[task] + 1])
        for slot in slots:
            if 0 < x[graph.edge_ids[slot]] < 1:
                spokes[graph.neighbours[slot]] = graph.edge_ids[slot]
        shortest, count = limit, 0
        for slot in slots:
            source = graph.neighbours[slot]
            if spokes[source] >= 0 and not stop[0]:
                length = _shortest_odd_walk(graph, x, spokes, search, source, shortest)
                if length < shortest:
                    shortest, count = length, _write_wheel(graph, spokes, search, source)
            spokes[source] = -1  # every wheel through it has been seen
        if count > 0:
            append(buffer, search.path_edges[0], search.path_edges[1:], count - 1, 0.0)
    return len(centres)


@leaf
def _shortest_odd_walk(
    graph: Graph, x: Floats, spokes: Ints, search: Search, source: int, limit: float
) -> float:
    """Its length, or `limit`. State `2 * node + parity` counts the edges walked modulo 2."""
    heap, reached, distance, via = (
        search.heap,
        search.reached[0],
        search.distance,
        search.via[0],
    )
    search.stamp[0] += 1
    stamp, begin = search.stamp[0], np.int32(2 * source)
    clear(heap)
    reached[begin], distance[begin] = stamp, 0.0
    push(heap, begin, 0.0)  # type: ignore[arg-type]
    while heap.size[0] > 0:
        state = pop(heap)
        if state == begin + 1:
            return float(distance[state])
        node = state >> 1
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            other, edge = graph.neighbours[slot], graph.edge_ids[slot]
            if spokes[other] < 0:
                continue
            step = (1 + x[spokes[node]] + x[spokes[other]]) / 2 - x[edge]
            far = distance[state] + (step if step > 0 else 0.0)
            onward = np.int32(2 * other + 1 - (state & 1))
            if far < limit and (reached[onward] != stamp or far < distance[onward]):
                reached[onward], distance[onward], via[onward] = stamp, far, edge
                push(heap, onward, far)  # type: ignore[arg-type]
    return limit


@leaf
def _write_wheel(graph: Graph, spokes: Ints, search: Search, source: int) -> int:
    """Follow the walk to its first repeated node. That stretch is an odd cycle, and no longer."""
    visited, position, columns = search.reached[1], search.via[1], search.path_edges
    stamp, state, count = search.stamp[0], 2 * source + 1, 0
    while visited[state >> 1] != stamp:
        node, edge = state >> 1, search.via[0, state]
        visited[node], position[node] = stamp, count
        columns[count], columns[count + 1] = spokes[node], edge
        count += 2
        state = 2 * (graph.ends[edge, 0] + graph.ends[edge, 1] - node) + 1 - (state & 1)
    begin: int = position[state >> 1]
    for index in range(count - begin):
        columns[index] = columns[begin + index]
    return count - begin
