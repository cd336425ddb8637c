"""Cycle inequalities: an edge is cut no more than any other path between its ends.

Chopra and Rao, "The partition problem"; bounding, chordless cycles and the integer variant
follow Kappes, Speth, Reinelt and Schnörr, "Higher-order segmentation via multicuts".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from separators.arrays import Flag, Floats, Ints
from separators.buffer import Buffer, Runs, append, collect, is_full
from separators.compiled import kernel, leaf, stop_flag
from separators.graph import Graph, adjacency, edge_values
from separators.heap import clear, pop, push
from separators.paths import Search, fewest_hops, new_search, shortest_path
from separators.rows import Rows
from separators.union_find import components, count_labels

TOLERANCE = 1e-6
_ZERO = 1e-11
_PATH_SLACK = 1e-7


class _Point(NamedTuple):
    """A point on its graph. `joined` has the edges at 0, `passable` those below 1."""

    graph: Graph
    x: Floats
    joined: Graph
    passable: Graph
    capacity: Floats
    position: Ints
    chordless: bool
    tolerance: float


def cycle_rows(
    graph: Graph,
    x: ArrayLike,
    *,
    chordless: bool = True,
    bounding: bool = True,
    tolerance: float = TOLERANCE,
    stop: Flag | None = None,
) -> Rows:
    """Violated rows `x[first] - x[rest].sum() <= 0`; none only if none is violated by `tolerance`.

    `rest` is a path between the ends of `first`, in order. With `chordless`, a cycle is split
    at its chords, which leaves a facet. With `bounding`, distances on the graph with the edges
    at 0 contracted first rule out most edges.
    """
    stop = stop_flag(stop)
    point = np.clip(edge_values(graph, x), 0.0, 1.0)
    point[point < _ZERO] = 0.0
    suspects = np.flatnonzero(point > tolerance)
    distances = np.full(len(suspects), -1.0)
    if bounding:
        suspects, distances = _violated_edges(graph, point, suspects, tolerance, stop)
    if not len(suspects):
        return Rows.empty("cycle")
    size = graph.num_nodes
    joined = adjacency(graph.ends, size, point == 0)
    passable = adjacency(graph.ends, size, point < 1 - tolerance) if distances.any() else joined
    position = np.full(size, -1, np.int32)
    on_graph = _Point(
        graph, point, joined, passable, 1 - point, position, bool(chordless), float(tolerance)
    )
    search = new_search(size)

    def fill(buffer: Buffer, first: int) -> int:
        return _close_cycles(on_graph, suspects, distances, search, buffer, first, stop)

    return as_cycle_rows(collect(fill, len(suspects), 2 * size, stop)).distinct()


def integer_cycle_rows(
    graph: Graph, cut: ArrayLike, *, chordless: bool = True, stop: Flag | None = None
) -> Rows:
    """Cycle rows that a 0/1 point violates, by breadth-first search; none only for a multicut."""
    rounded = edge_values(graph, cut, "cut") > 0.5
    return cycle_rows(graph, rounded, chordless=chordless, stop=stop)


def as_cycle_rows(cycles: Runs) -> Rows:
    """The rows of cycles that list their leading edge first."""
    values = np.full(len(cycles.items), -1.0)
    values[cycles.starts[:-1]] = 1.0
    return Rows.at_most(cycles.starts, cycles.items, values, np.zeros(len(cycles.weights)), "cycle")


def _violated_edges(
    graph: Graph, x: Floats, suspects: Ints, tolerance: float, stop: Flag
) -> tuple[Ints, Floats]:
    """The suspects with a shorter path between their ends, and its length."""
    cluster = components(graph.ends, graph.num_nodes, x == 0)
    ends, lengths = cluster[graph.ends], x
    inside = ends[:, 0] == ends[:, 1]
    distances = np.where(inside, 0.0, 1.0)
    fractional = (x < 1 - tolerance) & ~inside
    if fractional.any():
        size = count_labels(cluster)
        region = components(ends, size, fractional)
        near = (region[ends[:, 0]] == region[ends[:, 1]]) & ~inside
        asked, search = adjacency(ends, size, near), new_search(size)
        _measure(adjacency(ends, size, fractional), asked, lengths, search, distances, stop)
    suspects = suspects[distances[suspects] < x[suspects] - tolerance]
    return suspects, distances[suspects]


@kernel
def _measure(
    graph: Graph, asked: Graph, x: Floats, search: Search, distances: Floats, stop: Flag
) -> None:
    """For each edge of `asked`, the distance in `graph` between its ends, where below its x."""
    heap, reached, distance = search.heaps[0], search.reached[0], search.distance[0]
    for source in range(len(graph.starts) - 1):
        radius = 0.0
        for slot in range(asked.starts[source], asked.starts[source + 1]):
            if asked.neighbours[slot] > source and x[asked.edge_ids[slot]] > radius:
                radius = x[asked.edge_ids[slot]]
        if radius == 0 or stop[0]:
            continue
        clear(heap)
        reached[source], distance[source] = source + 1, 0.0
        push(heap, np.int32(source), 0.0)  # type: ignore[arg-type]
        while heap.size[0] > 0:
            node = pop(heap)
            for slot in range(graph.starts[node], graph.starts[node + 1]):
                other, far = graph.neighbours[slot], distance[node] + x[graph.edge_ids[slot]]
                if far < radius and (reached[other] != source + 1 or far < distance[other]):
                    reached[other], distance[other] = source + 1, far
                    push(heap, other, far)
        for slot in range(asked.starts[source], asked.starts[source + 1]):
            other = asked.neighbours[slot]
            if other > source and reached[other] == source + 1:
                distances[asked.edge_ids[slot]] = distance[other]


@kernel
def _close_cycles(
    point: _Point,
    suspects: Ints,
    distances: Floats,
    search: Search,
    buffer: Buffer,
    first: int,
    stop: Flag,
) -> int:
    for task in range(first, len(suspects)):
        if is_full(buffer) or stop[0]:
            return task
        edge = suspects[task]
        source, target = point.graph.ends[edge, 0], point.graph.ends[edge, 1]
        if distances[task] == 0:
            most = len(point.position)
            hops = fewest_hops(point.joined, point.capacity, search, source, target, most)
        else:
            limit, enough = point.x[edge] - point.tolerance / 2, distances[task] + _PATH_SLACK
            hops = shortest_path(point.passable, point.x, search, source, target, limit, enough)
        if hops > 0:
            if point.chordless:
                edge, hops = _split_at_chords(point, search, edge, hops)
            append(buffer, edge, search.path_edges, hops, 0.0)
    return len(suspects)


@leaf
def _split_at_chords(point: _Point, search: Search, edge: int, hops: int) -> tuple[int, int]:
    """A chord splits a row into two whose violations add up to its own: keep the worse."""
    nodes, edges, x = search.path_nodes, search.path_edges, point.x
    while hops > 2:
        chord, begin, end = _find_chord(point, nodes, hops)
        if chord < 0:
            break
        inner, whole = x[chord], x[edge]
        for index in range(hops):
            whole -= x[edges[index]]
            if begin <= index < end:
                inner -= x[edges[index]]
        if inner > whole - inner:
            edge, hops = chord, end - begin
            for index in range(hops + 1):
                nodes[index], edges[index] = nodes[begin + index], edges[begin + index]
        else:
            edges[begin] = chord
            skipped = end - begin - 1
            for index in range(end, hops + 1):
                nodes[index - skipped], edges[index - skipped] = nodes[index], edges[index]
            hops -= skipped
    return edge, hops


@leaf
def _find_chord(point: _Point, nodes: Ints, hops: int) -> tuple[int, int, int]:
    """The chord that spans the fewest path edges and the positions of its ends, or -1."""
    graph, position = point.graph, point.position
    hub, most = 0, 0
    for index in range(hops + 1):
        position[nodes[index]] = index
        degree = graph.starts[nodes[index] + 1] - graph.starts[nodes[index]]
        if degree > most:
            hub, most = index, degree
    chord, begin, end = -1, 0, hops
    for index in range(hops + 1):
        if index == hub:  # its chords are seen from their other end
            continue
        for slot in range(graph.starts[nodes[index]], graph.starts[nodes[index] + 1]):
            other = position[graph.neighbours[slot]]
            low, high = (other, index) if other < index else (index, other)
            if other >= 0 and 1 < high - low < end - begin:
                chord, begin, end = graph.edge_ids[slot], low, high
    for index in range(hops + 1):
        position[nodes[index]] = -1
    return chord, begin, end
