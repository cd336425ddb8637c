"""Shortest paths between two nodes, searched from both ends, growing the side with less work."""

from typing import NamedTuple

import numpy as np

from separators.arrays import Floats, Ints
from separators.compiled import leaf
from separators.graph import Graph
from separators.heap import Heap, clear, new_heap, pop, push

TOO_FAR = 0
UNREACHABLE = -1
# Among paths of one length this prefers few edges, and it is too small to hide a violation.
HOP_LENGTH = 1e-10


class Search(NamedTuple):
    """Scratch space for one search at a time. The first axis of size two is the side.

    A node is reached from a side if its `reached` entry equals `stamp[0]`. After a success,
    `path_edges[i]` joins `path_nodes[i]` and `path_nodes[i + 1]`, from source to target.
    """

    stamp: Ints
    reached: Ints
    via: Ints
    distance: Floats
    queue: Ints
    head: Ints
    tail: Ints
    work: Ints
    heaps: tuple[Heap, Heap]
    path_nodes: Ints
    path_edges: Ints


def new_search(num_nodes: int) -> Search:
    return Search(
        stamp=np.zeros(1, np.int64),
        reached=np.zeros((2, num_nodes), np.int64),
        via=np.empty((2, num_nodes), np.int32),
        distance=np.empty((2, num_nodes)),
        queue=np.empty((2, num_nodes), np.int32),
        head=np.zeros(2, np.int64),
        tail=np.zeros(2, np.int64),
        work=np.zeros(2, np.int64),
        heaps=(new_heap(num_nodes), new_heap(num_nodes)),
        path_nodes=np.empty(2 * num_nodes + 1, np.int32),
        path_edges=np.empty(2 * num_nodes + 1, np.int32),
    )


@leaf
def fewest_hops(
    graph: Graph, capacity: Floats, search: Search, source: int, target: int, max_hops: int
) -> int:
    """The number of edges on a shortest path over positive capacities, TOO_FAR or UNREACHABLE.

    After UNREACHABLE, the side with `head == tail` has its whole component in its queue.
    """
    stamp = _begin(search, source, target)
    reached, queue, head, tail = search.reached, search.queue, search.head, search.tail
    for side in range(2):
        node = queue[side, 0]
        search.work[side] = graph.starts[node + 1] - graph.starts[node]
    for _ in range(max_hops):
        side = 0 if search.work[0] <= search.work[1] else 1
        level_end, end, work = tail[side], tail[side], 0
        for index in range(head[side], level_end):
            node = queue[side, index]
            for slot in range(graph.starts[node], graph.starts[node + 1]):
                other, edge = graph.neighbours[slot], graph.edge_ids[slot]
                if reached[side, other] == stamp or capacity[edge] <= 0:
                    continue
                search.via[side, other] = edge
                if reached[1 - side, other] == stamp:
                    return _trace(graph, search, other)
                reached[side, other] = stamp
                queue[side, end] = other
                end += 1
                work += graph.starts[other + 1] - graph.starts[other]
        head[side], tail[side], search.work[side] = level_end, end, work
        if end == level_end:
            return UNREACHABLE
    return TOO_FAR


@leaf
def shortest_path(
    graph: Graph,
    length: Floats,
    search: Search,
    source: int,
    target: int,
    limit: float,
    good_enough: float,
) -> int:
    """The number of edges on a shortest path, or TOO_FAR if none is shorter than `limit`.

    The first path found that is no longer than `good_enough` ends the search.
    """
    stamp = _begin(search, source, target)
    reached, distance, heaps = search.reached, search.distance, search.heaps
    for side in range(2):
        clear(heaps[side])
        push(heaps[side], search.queue[side, 0], 0.0)
        search.work[side] = 0
    meeting = -1
    while heaps[0].size[0] > 0 and heaps[1].size[0] > 0:
        if heaps[0].keys[0] + heaps[1].keys[0] >= limit or (meeting >= 0 and limit <= good_enough):
            break
        side = 0 if search.work[0] <= search.work[1] else 1
        heap = heaps[side]
        node = pop(heap)
        search.work[side] += graph.starts[node + 1] - graph.starts[node]
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            other, edge = graph.neighbours[slot], graph.edge_ids[slot]
            far = distance[side, node] + length[edge] + HOP_LENGTH
            if far >= limit or (reached[side, other] == stamp and far >= distance[side, other]):
                continue
            reached[side, other], distance[side, other] = stamp, far
            search.via[side, other] = edge
            push(heap, other, far)
            if reached[1 - side, other] == stamp and far + distance[1 - side, other] < limit:
                limit, meeting = far + distance[1 - side, other], other
    return TOO_FAR if meeting < 0 else _trace(graph, search, np.int32(meeting))


@leaf
def _begin(search: Search, source: int, target: int) -> int:
    search.stamp[0] += 1
    stamp: int = search.stamp[0]
    for side in range(2):
        node = target if side else source
        search.reached[side, node], search.via[side, node] = stamp, -1
        search.distance[side, node] = 0.0
        search.queue[side, 0], search.head[side], search.tail[side] = node, 0, 1
    return stamp


@leaf
def _trace(graph: Graph, search: Search, meeting: int | np.int32) -> int:
    """Write out the path through `meeting`: walk back to the source, turn round, walk on."""
    nodes, edges = search.path_nodes, search.path_edges
    nodes[0], hops = meeting, 0
    for side in range(2):
        while search.via[side, nodes[hops]] >= 0:
            edge = search.via[side, nodes[hops]]
            edges[hops] = edge
            nodes[hops + 1] = graph.ends[edge, 0] + graph.ends[edge, 1] - nodes[hops]
            hops += 1
        if side == 0:
            for index in range((hops + 1) // 2):
                nodes[index], nodes[hops - index] = nodes[hops - index], nodes[index]
                edges[index], edges[hops - 1 - index] = edges[hops - 1 - index], edges[index]
    return hops
