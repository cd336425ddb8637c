"""Local search for two labels that keeps links, pins and sizes.

Fiduccia and Mattheyses, "A linear-time heuristic for improving network partitions", on the graph
in which each class of linked nodes is one node that flips as a whole.
"""

from typing import NamedTuple

import numpy as np

from mcmodel.models.label_rules import LabelRules
from mcmodel.models.pairs import merge_pairs
from separators.arrays import Flag, Floats, Ints, Mask
from separators.compiled import kernel, leaf
from separators.graph import Graph, adjacency
from separators.heap import Heap, clear, new_heap, pop, push

_MAX_PASSES = 30
_PATIENCE = 200


class _Classes(NamedTuple):
    """Flipping a class adds `shift` to the number of nodes of label 1, wanted from `least` to
    `most`. The class `held` never flips.
    """

    graph: Graph
    costs: Floats
    shift: Ints
    held: int
    least: int
    most: int


class _Pass(NamedTuple):
    """`heaps[1]` has the classes whose move adds nodes to label 1, keyed by `loss`."""

    flipped: Mask
    loss: Floats
    heaps: tuple[Heap, Heap]
    moves: Ints


class TwoWaySearch:
    """Minimises the cost of the cut `ends`, plus `bias[v]` for each node of label 1."""

    def __init__(self, rules: LabelRules, ends: Ints, costs: Floats, bias: Floats) -> None:
        size, statements = rules.num_nodes, rules.statement_classes()
        self._class = np.unique(statements.min(axis=1), return_inverse=True)[1]
        odd = statements[:, 0] > statements[:, 1]
        self._odd = odd ^ (odd[-1] & (self._class == self._class[-1]))
        biased = np.flatnonzero(bias)
        ends = np.concatenate([ends, np.column_stack([biased, np.full(len(biased), size)])])
        signs = np.where(self._odd[ends[:, 0]] == self._odd[ends[:, 1]], 1.0, -1.0)
        pairs, merged = merge_pairs(self._class[ends], signs * np.append(costs, bias[biased]))
        count, ones = int(self._class.max()) + 1, int(self._odd.sum())
        shift = np.bincount(self._class[:-1], 1 - 2 * self._odd[:-1], count).astype(np.int64)
        self._classes = _Classes(
            adjacency(pairs, count),
            merged,
            shift,
            int(self._class[-1]),
            rules.min_size - ones,
            size - rules.min_size - ones,
        )

    def __call__(self, labels: Ints, stop: Flag, surplus: int = 0) -> Ints:
        """Labels that obey links and pins, and the sizes if the search gets there.

        Label 1 is to have `surplus` nodes more than it needs.
        """
        classes = self._classes._replace(least=self._classes.least + surplus)
        count = len(classes.shift)
        votes = np.where((labels != 0) != self._odd[:-1], 1.0, -1.0)
        tally = np.bincount(self._class[:-1], votes, count)
        # If the pinned nodes mostly disagree, the labels are probably meant the other way round.
        flipped = tally < 0 if tally[classes.held] > 0 else tally > 0
        flipped[classes.held] = False
        heaps = new_heap(count), new_heap(count)
        state = _Pass(flipped, np.zeros(count), heaps, np.zeros(count, np.int64))
        for _ in range(_MAX_PASSES):
            if not _run_pass(classes, state, stop) or stop[0]:
                break
        return (flipped[self._class] ^ self._odd)[:-1].astype(np.int64)


@kernel
def _run_pass(classes: _Classes, state: _Pass, stop: Flag) -> bool:
    """Flip each class at most once, best first, and keep the best prefix if it is a gain.

    Only a pass that has reached valid sizes heeds `stop`, so that there are labels to return.
    """
    heaps, ones = state.heaps, _fill_heaps(classes, state)
    best_miss = max(classes.least - ones, ones - classes.most, 0)
    change, best_change, moved, count, kept = 0.0, 0.0, 0.0, 0, 0
    while count - kept < _PATIENCE and not (stop[0] and best_miss == 0):
        if ones < classes.least or ones > classes.most:
            side = int(ones < classes.least)
        elif heaps[0].size[0] and heaps[1].size[0]:
            side = int(heaps[1].keys[0] < heaps[0].keys[0])
        else:
            side = int(heaps[1].size[0] > 0)
        if heaps[side].size[0] == 0:
            break
        node = pop(heaps[side])
        change, moved = change + state.loss[node], moved + abs(state.loss[node])
        ones += -classes.shift[node] if state.flipped[node] else classes.shift[node]
        _flip(classes, state, node)
        state.moves[count] = node
        count += 1
        miss = max(classes.least - ones, ones - classes.most, 0)
        if miss < best_miss or (miss == best_miss and change < best_change - 1e-12 * moved):
            best_miss, best_change, kept = miss, change, count
    for index in range(kept, count):
        state.flipped[state.moves[index]] ^= True
    return kept > 0


@leaf
def _fill_heaps(classes: _Classes, state: _Pass) -> int:
    """Returns the total shift of the flipped classes."""
    graph, flipped, ones = classes.graph, state.flipped, 0
    clear(state.heaps[0])
    clear(state.heaps[1])
    for node in range(len(flipped)):
        state.loss[node] = 0.0
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            cost = classes.costs[graph.edge_ids[slot]]
            state.loss[node] += cost if flipped[graph.neighbours[slot]] == flipped[node] else -cost
        ones += classes.shift[node] * flipped[node]
        if node != classes.held:
            side = int((classes.shift[node] > 0) != flipped[node])
            push(state.heaps[side], np.int32(node), state.loss[node])  # type: ignore[arg-type]
    return ones


@leaf
def _flip(classes: _Classes, state: _Pass, node: int) -> None:
    graph, flipped = classes.graph, state.flipped
    flipped[node] ^= True
    for slot in range(graph.starts[node], graph.starts[node + 1]):
        other, cost = graph.neighbours[slot], classes.costs[graph.edge_ids[slot]]
        state.loss[other] += 2 * cost if flipped[other] == flipped[node] else -2 * cost
        for heap in state.heaps:
            if heap.position[other] >= 0:
                push(heap, other, state.loss[other])
