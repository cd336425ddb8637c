"""Contracting a lifted multicut during its solve, so that it can start again on a smaller graph.

The local criteria fail with lifted edges, since moving a node may disconnect its cluster. But a
solution that parts two nodes pays the reduced costs of a whole cut between them. If the least such
cut exceeds the gap, every solution as good as the best one joins them.
"""

import math

import numpy as np

from mcmodel.engine.callbacks import State
from mcmodel.flow.network import FlowNetwork
from mcmodel.models.base import Model
from mcmodel.models.lifted import LiftedEdges
from mcmodel.models.multicut import Multicut
from mcmodel.models.pairs import merge_pairs
from mcmodel.persistency.cut_tree import cut_tree
from mcmodel.persistency.reduction import Reduction
from separators.arrays import Flag, Floats, Ints, Mask
from separators.graph import adjacency
from separators.union_find import components, count_labels

# A restart loses the rows, which pays only if at most this share of the columns is left.
_WORTH_RESTARTING = 0.7
# Keeps the rounding errors of the flows on the safe side.
_MARGIN = 1 + 1e-6


def can_restart(model: Model) -> bool:
    lifted = [isinstance(term, LiftedEdges) for term in model.terms]
    return isinstance(model, Multicut) and any(lifted) and all(lifted)


class Restart:
    """A fixer that stops the run once it has a `reduction` worth starting again with."""

    def __init__(self, model: Model) -> None:
        self.reduction: Reduction | None = None
        self._model = model
        self._lifted = [term for term in model.terms if isinstance(term, LiftedEdges)]
        # In the order of the columns: the edges, and then the other lifted pairs.
        self._pairs = _distinct(np.concatenate([model.edges, *(t.edges for t in self._lifted)]))

    def fix(self, state: State) -> None:
        if state.labels is None or self.reduction or not 0 < state.room < math.inf:
            return
        model, room = self._model, state.room * _MARGIN
        capacities = np.where(state.lower > 0, 0.0, np.clip(state.reduced_costs, 0, 2 * room))
        capacities[state.upper < 1] = 2 * room
        joined = _inseparable(self._pairs, capacities / room, model.num_nodes, state.stop_flag)
        # Only the model's own edges may be contracted: a lifted pair still needs its path.
        first, second = state.labels[model.edges].T
        group = components(model.edges, model.num_nodes, joined[: len(first)] & (first == second))
        if len(_distinct(group[self._pairs])) < _WORTH_RESTARTING * len(self._pairs):
            self.reduction = self._contracted(group)
            state.stop()

    def _contracted(self, group: Ints) -> Reduction:
        model, members = self._model, np.unique(group, return_index=True)[1]
        smaller = Multicut(group[model.edges], model.costs, len(members), offset=model.offset)
        for term in self._lifted:
            smaller.add_lifted_edges(group[term.edges], term.costs)
        return Reduction(smaller, lambda labels: labels[group], lambda labels: labels[members])


def _distinct(pairs: Ints) -> Ints:
    return merge_pairs(pairs, np.zeros(len(pairs)))[0]


def _inseparable(pairs: Ints, capacities: Floats, num_nodes: int, stop: Flag) -> Mask:
    """The pairs between which every cut has a capacity above 1."""
    group, ends, weights = np.arange(num_nodes), pairs[capacities > 0], capacities[capacities > 0]
    while (weights > 1).any():
        merged = components(ends, count_labels(group), weights > 1)
        group, (ends, weights) = merged[group], merge_pairs(merged[ends], weights)
    size = count_labels(group)
    heavy = np.flatnonzero(np.bincount(ends.ravel(), np.repeat(weights, 2), size) > 1)
    network = FlowNetwork(adjacency(ends, size), weights)
    tree = cut_tree(network, heavy, components(ends, size), stop)
    if tree is not None:
        links = np.column_stack([np.arange(size), tree.parent])
        group = components(links, size, tree.weight > 1)[group]
    return group[pairs[:, 0]] == group[pairs[:, 1]]
