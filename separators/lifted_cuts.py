"""Cut inequalities of the lifted multicut: if a cut between two nodes is cut, they are apart.

Horňáková, Lange and Andres, "Analysis and optimization of graph decompositions by lifted
multicuts". A minimum cut finds them; further ones behind it follow by raising its capacities, as
in Koch and Martin, "Solving Steiner tree problems in graphs to optimality".

Edges between the same two clusters of uncut edges count once here. While the paths that tie their
ends together stay uncut they are all cut or none is, so one of them and those paths stand for all.
Without this the LP connects a lifted pair through several edges that are each a little uncut.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from separators.arrays import Flag, Floats, Ints, Mask, group_by, owners, select_runs, starts_of
from separators.buffer import Buffer, Runs, append, collect, is_full
from separators.compiled import kernel, leaf, stop_flag
from separators.cycles import TOLERANCE
from separators.graph import Graph, adjacency, edge_values
from separators.paths import Search, fewest_hops, new_search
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


class _Bundles(NamedTuple):
    """Runs of edges between the same two clusters, the one with the least capacity first."""

    starts: Ints
    edges: Ints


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
    """Violated rows `x[cut].sum() - x[ties].sum() - x[pair] <= len(cut) - 1`, family "lifted-cut".

    `x` has a value for each edge of the graph and then for each pair of nodes in `lifted`. With the
    edges `ties` contracted, the edges `cut` and those parallel to them separate the lifted `pair`.
    A pair gets up to `nested` cuts. There are no rows only if none without ties is violated by
    `tolerance`.
    """
    stop, count = stop_flag(stop), graph.num_edges
    pairs = Graph.from_edges(lifted, graph.num_nodes)
    point = np.asarray(x, np.float64)
    if point.shape != (count + pairs.num_edges,) or nested < 1:
        raise ValueError("x needs a value for each edge and lifted pair, and nested at least 1")
    capacity = 1 - np.clip(edge_values(graph, point[:count]), 0.0, 1.0)
    needed = 1 - edge_values(pairs, point[count:]) - tolerance
    uncut = capacity > 1 - _ZERO
    cluster = components(graph.ends, graph.num_nodes, uncut)
    ends, between, size = cluster[pairs.ends], cluster[graph.ends], count_labels(cluster)
    # Pairs between the same two clusters share their cuts: the most violated stands for all.
    asked = np.flatnonzero((needed > 0) & (ends[:, 0] != ends[:, 1]))
    asked = asked[np.argsort(-needed[asked], kind="stable")]
    asked = asked[np.unique(np.sort(ends[asked]), axis=0, return_index=True)[1]]
    bundles = _bundle(between, capacity)
    kept = bundles.edges[bundles.starts[:-1]]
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
    # Cuts are sought from the end with fewer edges, where they are short.
    degree = np.diff(network.graph.starts)
    ends = np.where(degree[ends[:, :1]] <= degree[ends[:, 1:]], ends, ends[:, ::-1])
    demands = _Demands(ends[asked], asked, needed[asked], capacity[kept], int(nested))

    def fill(buffer: Buffer, first: int) -> int:
        return _find_cuts(network, demands, buffer, first, stop)

    found = collect(fill, len(asked), len(kept) + 1, stop)
    return _as_rows(graph, uncut, cluster, bundles, found).distinct()


def _bundle(ends: Ints, capacity: Floats) -> _Bundles:
    """Edges that are wholly cut gain nothing from ties, and stay single."""
    edges = np.flatnonzero(ends[:, 0] != ends[:, 1])
    edges = edges[np.argsort(capacity[edges], kind="stable")]
    low, high = np.sort(ends[edges]).T.astype(np.int64)
    keys = np.where(capacity[edges] > _ZERO, low << 32 | high, -1 - edges)
    distinct, bundle = np.unique(keys, return_inverse=True)
    starts, order = group_by(bundle, len(distinct))
    return _Bundles(starts, edges[order])


def _as_rows(graph: Graph, uncut: Mask, cluster: Ints, bundles: _Bundles, cuts: Runs) -> Rows:
    """Each cut lists its lifted pair and then bundles."""
    is_pair = np.zeros(len(cuts.items), bool)
    is_pair[cuts.starts[:-1]] = True
    row, bundle = owners(cuts.starts)[~is_pair], cuts.items[~is_pair]
    used, position = np.unique(bundle, return_inverse=True)
    ties = _ties(graph, uncut, cluster, bundles, used)
    starts, entries = select_runs(ties.starts, position)
    tied = np.unique(row[owners(starts)] << 32 | ties.items[entries])
    row = np.concatenate([np.arange(len(cuts.weights)), row, tied >> 32])
    pairs, leading = graph.num_edges + cuts.items[is_pair], bundles.edges[bundles.starts[bundle]]
    columns = np.concatenate([pairs, leading, tied & 0xFFFFFFFF])
    values = np.repeat([-1.0, 1.0, -1.0], [len(pairs), len(leading), len(tied)])
    starts, order = group_by(row, len(pairs))
    upper = np.diff(cuts.starts) - 2.0
    return Rows.at_most(starts, columns[order], values[order], upper, "lifted-cut")


def _ties(graph: Graph, uncut: Mask, cluster: Ints, bundles: _Bundles, used: Ints) -> Runs:
    """For each used bundle, uncut paths from the ends of its first edge to those of the others."""
    starts, members = select_runs(bundles.starts, used)
    ends = graph.ends[bundles.edges[members]]
    ends = np.where(cluster[ends[:, :1]] < cluster[ends[:, 1:]], ends, ends[:, ::-1])
    owner = np.repeat(owners(starts), 2)
    tasks = np.column_stack([ends[starts[owners(starts)]].ravel(), ends.ravel()])
    needed = tasks[:, 0] != tasks[:, 1]
    owner, tasks = owner[needed], tasks[needed]
    search, passable = new_search(graph.num_nodes), uncut.astype(float)

    def fill(buffer: Buffer, first: int) -> int:
        return _find_paths(graph, passable, tasks, search, buffer, first)

    paths = collect(fill, len(tasks), graph.num_nodes, stop_flag())
    lengths = np.bincount(owner[owners(paths.starts)], minlength=len(used))
    return paths._replace(starts=starts_of(lengths))


@kernel
def _find_paths(
    graph: Graph, passable: Floats, tasks: Ints, search: Search, buffer: Buffer, first: int
) -> int:
    for task in range(first, len(tasks)):
        if is_full(buffer):
            return task
        hops = fewest_hops(graph, passable, search, tasks[task, 0], tasks[task, 1], len(passable))
        append(buffer, search.path_edges[hops - 1], search.path_edges, hops - 1, 0.0)
    return len(tasks)


@kernel
def _find_cuts(network: _Network, demands: _Demands, buffer: Buffer, first: int, stop: Flag) -> int:
    for index in range(first, len(demands.needed)):
        source, target = demands.ends[index, 0], demands.ends[index, 1]
        for edge in range(len(network.flow)):
            network.flow[edge], network.capacity[edge] = 0.0, demands.capacity[edge]
        missing, cuts = demands.needed[index], 0
        while missing > 0 and cuts < demands.nested:
            if is_full(buffer) or stop[0]:
                return index
            if _reach(network, source, target):
                missing -= _augment(network, source, target)
                continue
            size = _tightest_cut(network, target)
            append(buffer, demands.columns[index], network.cut, size, 0.0)
            cuts += 1 if size else demands.nested
    return len(demands.needed)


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
