"""Local search that sees higher-order factors: move one node, or give a region one label."""

from typing import NamedTuple

import numpy as np

from mcmodel.models.base import Model
from mcmodel.models.factor_terms import RegionTerm, TableTerm
from mcmodel.models.partitions import MAX_ORDER, completions
from separators.arrays import Flag, Floats, Ints, Mask, group_by, owners, starts_of
from separators.compiled import kernel, leaf
from separators.graph import Graph

_MAX_SWEEPS = 50
_NOISE = 1e-12


class Factors(NamedTuple):
    """Factor `f` is on `nodes[starts[f]:starts[f + 1]]`, and its table begins at `first_cost[f]`.

    A region's table has two entries, for equal and unequal labels. `of_node` lists each node's
    factors, from `node_starts[v]` on.
    """

    starts: Ints
    nodes: Ints
    is_region: Mask
    first_cost: Ints
    tables: Floats
    weights: Floats
    node_starts: Ints
    of_node: Ints
    completions: Ints

    @classmethod
    def of(cls, model: Model) -> "Factors":
        """All factors of the model, with costs to minimise."""
        batches = [
            (term.nodes, term.table, term.weights, False)
            if isinstance(term, TableTerm)
            else (term.nodes[None], np.array([term.equal, term.unequal]), np.ones(1), True)
            for term in model.terms
            if isinstance(term, TableTerm | RegionTerm)
        ]
        rows, tables, weights, is_region = zip(*batches, strict=True)
        counts = [len(each) for each in rows]
        starts = starts_of(np.repeat([each.shape[1] for each in rows], counts))
        nodes = np.concatenate([each.ravel() for each in rows], dtype=np.int64)
        node_starts, order = group_by(nodes, model.num_nodes)
        return cls(
            starts,
            nodes,
            np.repeat(is_region, counts),
            np.repeat(starts_of(np.array([len(each) for each in tables]))[:-1], counts),
            np.concatenate(tables),
            model.sense * np.concatenate(weights),
            node_starts,
            owners(starts)[order],
            completions(),
        )


class _Search(NamedTuple):
    """`unaries` has no columns where labels are free. `blocks` and `saved` are scratch."""

    graph: Graph
    costs: Floats
    unaries: Floats
    factors: Factors
    labels: Ints
    tried: Ints
    blocks: Ints
    saved: Ints
    least_gain: float


def factor_moves(
    graph: Graph, costs: Floats, unaries: Floats, factors: Factors, labels: Ints, stop: Flag
) -> Ints:
    """Labels that cost no more than the given ones, factors included.

    With `unaries` of shape (nodes, 0), any label may be used, as in a multicut.
    """
    size, labels = len(labels), labels.astype(np.int64)
    sizes = np.abs(np.append(costs, factors.weights * factors.tables[factors.first_cost]))
    least_gain = _NOISE * float(np.median(sizes))
    blocks, saved = np.zeros(MAX_ORDER, np.int64), np.zeros(size, np.int64)
    for _ in range(_MAX_SWEEPS):
        if not unaries.shape[1]:
            labels = np.unique(labels, return_inverse=True)[1]
        tried = np.full(2 * size, -1)
        search = _Search(graph, costs, unaries, factors, labels, tried, blocks, saved, least_gain)
        if not _sweep(search, stop):
            break
    return labels


@kernel
def _sweep(search: _Search, stop: Flag) -> bool:
    graph, labels, moved = search.graph, search.labels, False
    count = search.unaries.shape[1]
    for node in range(len(labels)):
        if stop[0]:
            return False
        old, begin, end = labels[node], graph.starts[node], graph.starts[node + 1]
        best, least = old, _cost_at(search, node) - search.least_gain
        options = count if count > 0 else end - begin + 1
        for option in range(options):
            label = option
            if not count:  # a neighbour's label, or last a new one
                is_new = begin + option == end
                label = len(labels) + node if is_new else labels[graph.neighbours[begin + option]]
                if search.tried[label] == node:
                    continue
                search.tried[label] = node
            labels[node] = label
            cost = least if label == old else _cost_at(search, node)
            if cost < least:
                best, least, moved = label, cost, True
        labels[node] = best
    for factor in range(len(search.factors.weights)):
        if search.factors.is_region[factor] and not stop[0]:
            moved |= _unite(search, factor)
    return moved


@leaf
def _unite(search: _Search, factor: int) -> bool:
    """Give a region the label that a majority vote elects, if that pays."""
    factors, labels = search.factors, search.labels
    begin, end = factors.starts[factor], factors.starts[factor + 1]
    label, lead, change = 0, 0, 0.0
    for place in range(begin, end):
        node = factors.nodes[place]
        search.saved[node] = labels[node]
        label = labels[node] if lead == 0 else label
        lead += 1 if labels[node] == label else -1
    for place in range(begin, end):
        node = factors.nodes[place]
        if labels[node] != label:
            change -= _cost_at(search, node)
            labels[node] = label
            change += _cost_at(search, node)
    if change < -search.least_gain:
        return True
    for place in range(begin, end):
        labels[factors.nodes[place]] = search.saved[factors.nodes[place]]
    return False


@leaf
def _cost_at(search: _Search, node: int) -> float:
    """The cost of all that depends on the node's label."""
    graph, factors, labels = search.graph, search.factors, search.labels
    cost: float = search.unaries[node, labels[node]] if search.unaries.shape[1] else 0.0
    for slot in range(graph.starts[node], graph.starts[node + 1]):
        if labels[graph.neighbours[slot]] != labels[node]:
            cost += search.costs[graph.edge_ids[slot]]
    for place in range(factors.node_starts[node], factors.node_starts[node + 1]):
        factor = factors.of_node[place]
        entry = factors.first_cost[factor] + _table_entry(factors, factor, labels, search.blocks)
        cost += factors.weights[factor] * factors.tables[entry]
    return cost


@leaf
def _table_entry(factors: Factors, factor: int, labels: Ints, blocks: Ints) -> int:
    begin, order = factors.starts[factor], factors.starts[factor + 1] - factors.starts[factor]
    rank, used = 0, 1
    for position in range(1, order):
        label, block = labels[factors.nodes[begin + position]], used
        if factors.is_region[factor]:
            if label != labels[factors.nodes[begin]]:
                return 1
            continue
        for earlier in range(position):
            if labels[factors.nodes[begin + earlier]] == label:
                block = blocks[earlier]
        blocks[position] = block
        rank += block * factors.completions[order - 1 - position, used]
        used = max(used, block + 1)
    return rank
