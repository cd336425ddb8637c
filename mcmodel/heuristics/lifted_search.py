"""Local search for the lifted multicut. Every cluster stays connected in the user's graph.

Keuper, Levinkov, Bonneel, Lavoué, Brox and Andres, "Efficient decomposition of image and mesh
graphs by lifted multicuts".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcmodel.heuristics.greedy_contraction import greedy_contraction
from mcmodel.heuristics.kernighan_lin import kernighan_lin
from separators.arrays import Flag, Floats, Ints, Mask
from separators.compiled import kernel, leaf
from separators.graph import Graph
from separators.union_find import components, count_labels

_MAX_PASSES = 50
# A move is given up if its cluster is not seen to stay connected within this many nodes.
_MAX_VISITS = 400


class _Moves(NamedTuple):
    """`pull[c]` is the cost of a node's edges to cluster c; `seen` marks one search's nodes."""

    graph: Graph
    costs: Floats
    num_connecting: int
    labels: Ints
    pull: Floats
    seen: Ints
    queue: Ints
    least_gain: float


@dataclass(frozen=True)
class LiftedSearch:
    """The first `num_connecting` edges of the graph are the user's, and the others are lifted."""

    graph: Graph
    costs: Floats
    num_connecting: int

    def connect(self, labels: Ints) -> Ints:
        """Split clusters into their connected components."""
        ends = self.graph.ends[: self.num_connecting]
        return components(ends, self.graph.num_nodes, labels[ends[:, 0]] == labels[ends[:, 1]])

    def contract(self, costs: Floats, labels: Ints, stop: Flag) -> Ints:
        """Join adjacent clusters greedily, by any costs on the graph's edges."""
        ends = labels[self.graph.ends]
        cut = ends[:, 0] != ends[:, 1]
        connects: Mask = np.flatnonzero(cut) < self.num_connecting
        return greedy_contraction(ends[cut], costs[cut], count_labels(labels), stop, connects)[
            labels
        ]

    def improve(self, labels: Ints, stop: Flag) -> Ints:
        """Kernighan-Lin ignores connectivity, so its result is mended, and kept only if better."""
        best = self._descend(labels, stop)
        for _ in range(_MAX_PASSES):
            labels = self._descend(kernighan_lin(self.graph, self.costs, best, stop), stop)
            if self._cost(labels) >= self._cost(best):
                break
            best = labels
        return best

    def _descend(self, labels: Ints, stop: Flag) -> Ints:
        """Join clusters and move nodes, until no node moves."""
        size, least_gain = self.graph.num_nodes, 1e-9 * float(np.median(np.abs(self.costs)))
        for _ in range(_MAX_PASSES):
            labels = self.contract(self.costs, self.connect(labels), stop)
            scratch = np.zeros(2 * size), np.zeros(size, np.int32), np.empty(size, np.int32)
            moves = _Moves(
                self.graph, self.costs, self.num_connecting, labels, *scratch, least_gain
            )
            if not _move_nodes(moves, stop):
                break
        return labels

    def _cost(self, labels: Ints) -> float:
        ends = labels[self.graph.ends]
        return float(self.costs[ends[:, 0] != ends[:, 1]].sum())


@kernel
def _move_nodes(moves: _Moves, stop: Flag) -> bool:
    """Move each node to the best adjacent cluster, or to one of its own."""
    graph, labels, pull, moved = moves.graph, moves.labels, moves.pull, False
    for node in range(len(labels)):
        if stop[0]:
            break
        slots = range(graph.starts[node], graph.starts[node + 1])
        for slot in slots:
            pull[labels[graph.neighbours[slot]]] += moves.costs[graph.edge_ids[slot]]
        best = len(labels) + node
        for slot in slots:
            label = labels[graph.neighbours[slot]]
            if graph.edge_ids[slot] < moves.num_connecting and pull[label] > pull[best]:
                best = label
        gain = pull[best] - pull[labels[node]]
        for slot in slots:
            pull[labels[graph.neighbours[slot]]] = 0.0
        if gain > moves.least_gain and _stays_connected(moves, node):
            labels[node], moved = best, True
    return moved


@leaf
def _stays_connected(moves: _Moves, leaving: int) -> bool:
    """Whether the node's neighbours in its cluster reach each other without it."""
    graph, labels, seen, queue = moves.graph, moves.labels, moves.seen, moves.queue
    wanted, visited, missing = 2 * leaving + 1, 2 * leaving + 2, 0
    for slot in range(graph.starts[leaving], graph.starts[leaving + 1]):
        other = graph.neighbours[slot]
        if graph.edge_ids[slot] < moves.num_connecting and labels[other] == labels[leaving]:
            seen[other], queue[0] = wanted, other
            missing += 1
    if missing <= 1:
        return True
    seen[leaving] = seen[queue[0]] = visited
    head, tail = 0, 1
    while head < min(tail, _MAX_VISITS) and missing > 1:
        node = queue[head]
        head += 1
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.neighbours[slot]
            inside = graph.edge_ids[slot] < moves.num_connecting and labels[other] == labels[node]
            if inside and seen[other] != visited:
                missing -= seen[other] == wanted
                seen[other], queue[tail] = visited, other
                tail += 1
    return missing <= 1
