"""Cut inequalities of the lifted multicut: if a cut between two nodes is cut, they are apart.

Horňáková, Lange and Andres, "Analysis and optimization of graph decompositions by lifted
multicuts". A minimum cut finds them; further ones behind it follow by raising its capacities, as
in Koch and Martin, "Solving Steiner tree problems in graphs to optimality".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from separators.arrays import Flag, Floats, Ints
from separators.buffer import Buffer, append, collect, is_full
from separators.compiled import kernel, leaf, stop_flag
from separators.cycles import TOLERANCE
from separators.graph import Graph, adjacency, edge_values
from separators.rows import Rows
from separators.union_find import components, count_labels

_ZERO = 1e-9


class _Network(NamedTuple):
    """The graph with its uncut edges contracted. `flow` runs from an edge's first end.

    A search has reached the nodes whose `seen` equals its stamp; `stamp[0]` is the latest.
    """

    graph: Graph
    capacity: Floats
    flow: Floats
    seen: Ints
    stamp: Ints
    via: Ints
    queue: Ints
    cut: Ints


class _Demands(NamedTuple):
    """A row is violated if a cut between `ends[i]` has less capacity than `needed[i]`."""

    ends: Ints
    columns: Ints
    needed: Floats
    capacity: Floats
    nested: int


def lifted_cut_rows(
    graph: Graph,
    lifted: ArrayLike,
    x: ArrayLike,
    *,
    nested: int = 2,
    tolerance: float = TOLERANCE,
    stop: Flag | None = None,
) -> Rows:
    """Violated rows `x[rest].sum() - x[first] <= len(rest) - 1`, in the family "lifted-cut".

    `x` has a value for each edge of the graph and then for each pair of nodes in `lifted`. `first`
    is a lifted pair, and the edges `rest` separate its ends. Each end gets up to `nested` cuts.
    There are no rows only if none is violated by `tolerance`.
    """
    stop, count = stop_flag(stop), graph.num_edges
    pairs = Graph.from_edges(lifted, graph.num_nodes)
    point = np.asarray(x, np.float64)
    if point.shape != (count + pairs.num_edges,) or nested < 1:
        raise ValueError("x needs a value for each edge and lifted pair, and nested at least 1")
    capacity = 1 - np.clip(edge_values(graph, point[:count]), 0.0, 1.0)
    needed = 1 - edge_values(pairs, point[count:]) - tolerance
    cluster = components(graph.ends, graph.num_nodes, capacity > 1 - _ZERO)
    ends, between, size = cluster[pairs.ends], cluster[graph.ends], count_labels(cluster)
    # Pairs between the same two clusters share their cuts: the most violated stands for all.
    asked = np.flatnonzero((needed > 0) & (ends[:, 0] != ends[:, 1]))
    asked = asked[np.argsort(-needed[asked], kind="stable")]
    asked = asked[np.unique(np.sort(ends[asked]), axis=0, return_index=True)[1]]
    kept = np.flatnonzero(between[:, 0] != between[:, 1])
    nodes = np.zeros((2, size), np.int32)
    network = _Network(
        adjacency(between[kept], size),
        np.empty(len(kept)),
        np.empty(len(kept)),
        np.zeros(size, np.int64),
        np.zeros(1, np.int64),
        nodes[0],
        nodes[1],
        np.empty(len(kept), np.int32),
    )
    demands = _Demands(ends[asked], asked, needed[asked], capacity[kept], int(nested))

    def fill(buffer: Buffer, first: int) -> int:
        return _find_cuts(network, demands, buffer, first, stop)

    found = collect(fill, 2 * len(asked), len(kept) + 1, stop)
    is_first = np.zeros(len(found.items), bool)
    is_first[found.starts[:-1]] = True
    columns = found.items + count
    columns[~is_first] = kept[found.items[~is_first]]
    values, upper = np.where(is_first, -1.0, 1.0), np.diff(found.starts) - 2.0
    return Rows.at_most(found.starts, columns, values, upper, "lifted-cut").distinct()


@kernel
def _find_cuts(network: _Network, demands: _Demands, buffer: Buffer, first: int, stop: Flag) -> int:
    """Task `2 i + side` looks from one end of demand `i`."""
    for task in range(first, 2 * len(demands.needed)):
        index, side = task >> 1, task & 1
        source, target = demands.ends[index, side], demands.ends[index, 1 - side]
        for edge in range(len(network.flow)):
            network.flow[edge], network.capacity[edge] = 0.0, demands.capacity[edge]
        missing, cuts = demands.needed[index], 0
        while missing > 0 and cuts < demands.nested:
            if is_full(buffer) or stop[0]:
                return task
            if _reach(network, source, target):
                missing -= _augment(network, source, target)
                continue
            size = _tightest_cut(network, target)
            append(buffer, demands.columns[index], network.cut, size, 0.0)
            cuts += 1 if size else demands.nested
    return 2 * len(demands.needed)


@leaf
def _room(network: _Network, edge: int, start: int) -> float:
    flow = network.flow[edge] if network.graph.ends[edge, 0] == start else -network.flow[edge]
    return float(network.capacity[edge] - flow)


@leaf
def _reach(network: _Network, source: int, target: int) -> bool:
    """Breadth-first search along the edges that have room."""
    graph, seen, queue = network.graph, network.seen, network.queue
    network.stamp[0] += 1
    queue[0], seen[source], head, tail = source, network.stamp[0], 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            other, edge = graph.neighbours[slot], graph.edge_ids[slot]
            if seen[other] != network.stamp[0] and _room(network, edge, node) > _ZERO:
                seen[other], network.via[other], queue[tail] = network.stamp[0], edge, other
                tail += 1
                if other == target:
                    return True
    return False


@leaf
def _augment(network: _Network, source: int, target: int) -> float:
    ends, amount = network.graph.ends, 1.0
    for pushing in (False, True):
        node = target
        while node != source:
            edge = network.via[node]
            node = ends[edge, 1] if ends[edge, 0] == node else ends[edge, 0]
            if pushing:
                network.flow[edge] += amount if ends[edge, 0] == node else -amount
            else:
                amount = min(amount, _room(network, edge, node))
    return amount


@leaf
def _tightest_cut(network: _Network, target: int) -> int:
    """List the edges from the nodes just reached to the target's side of them, and open these."""
    graph, seen, queue, reached = network.graph, network.seen, network.queue, network.stamp[0]
    network.stamp[0] += 1
    queue[0], seen[target], head, tail, size = target, network.stamp[0], 0, 1, 0
    while head < tail:
        node = queue[head]
        head += 1
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            other, edge = graph.neighbours[slot], graph.edge_ids[slot]
            if seen[other] == reached:
                network.cut[size], network.capacity[edge] = edge, 1.0
                size += 1
            elif seen[other] != network.stamp[0]:
                seen[other], queue[tail] = network.stamp[0], other
                tail += 1
    return size
