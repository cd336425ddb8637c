"""A dual of the terminal-edge LP, and labels, by sequential tree-reweighted message passing.

Kolmogorov, "Convergent tree-reweighted message passing for energy minimization". After a
backward pass, each edge's message goes from its larger node to its smaller one. For an attractive
edge it is a sum of multi-terminal rows, and for a repulsive edge a multiple of one terminal row.
"""

from typing import NamedTuple

import numpy as np

from mcmodel.heuristics.energy import Energy
from mcmodel.heuristics.expansion import expansion
from separators.arrays import Flag, Floats, Ints
from separators.compiled import kernel, leaf

_FIRST_SWEEPS, _MAX_SWEEPS = 4, 3000
# Passing ends once making a quarter more sweeps has closed less than this share of the gap.
_PAYING_SHARE = 0.02
_CLOSED = 1e-10
# Costs up to this many times the excess leave the bound precise enough.
_PRECISE = 100


class Passing(NamedTuple):
    """`messages[e, l]` is added to the unary of the smaller end of edge `e`.

    `bound` is one on `Energy.excess`, and `closed` says whether it proves the labels optimal.
    """

    labels: Ints
    messages: Floats
    bound: float
    closed: bool


def pass_messages(energy: Energy, stop: Flag, patience: int = 0) -> Passing:
    """Sweep until the bound proves the labels optimal, or stalls after `patience` sweeps."""
    passing = _converge(energy, stop, patience)
    cap = 2 * energy.excess(passing.labels)
    if np.abs(energy.costs).max(initial=0) <= _PRECISE * cap:
        return passing
    # Huge messages would drown the bound in rounding error. Capping costs only lowers the energy.
    capped = _converge(energy._replace(costs=energy.costs.clip(-cap, cap)), stop, patience)
    return capped._replace(labels=min(passing.labels, capped.labels, key=energy.excess))


def _converge(energy: Energy, stop: Flag, patience: int) -> Passing:
    size, count = energy.unaries.shape
    messages, belief = np.zeros((len(energy.costs), count)), np.empty(count)
    decoded = np.zeros(size, np.int64)
    labels = energy.unaries.argmin(axis=1)
    least, bound, done, expanded = energy.excess(labels), 0.0, 0, False
    whole = all((each == np.round(each)).all() for each in (energy.costs, energy.unaries))

    def is_closed() -> bool:
        return least - bound <= (0.99 if whole else _CLOSED * least)

    while not is_closed() and done < _MAX_SWEEPS and not stop[0]:
        sweeps, before = max(_FIRST_SWEEPS, done // 4), bound
        bound = _sweep(energy, messages, sweeps, belief, decoded, stop)
        done += sweeps
        fused = energy.fused(labels, decoded)
        if (excess := energy.excess(fused)) < least:
            labels, least, expanded = fused, excess, False
        if bound - before < _PAYING_SHARE * (least - bound) and not is_closed():
            if not expanded:  # poor labels make the gap look wider than it is
                labels, expanded = expansion(energy, labels, stop), True
                least = energy.excess(labels)
            if done >= patience and bound - before < _PAYING_SHARE * (least - bound):
                break
    return Passing(labels, messages, bound, is_closed())


@kernel
def _sweep(
    energy: Energy, messages: Floats, sweeps: int, belief: Floats, labels: Ints, stop: Flag
) -> float:
    """Pass forward and back so many times, read off labels, and return a bound on the excess."""
    graph, size, bound = energy.graph, len(labels), 0.0
    for turn in range(2 * sweeps):
        forward = turn % 2 == 0
        if forward and stop[0]:
            break
        bound = 0.0
        for step in range(size):
            bound += _send(energy, messages, step if forward else size - 1 - step, forward, belief)
    for node in range(size):
        for label in range(len(belief)):
            belief[label] = energy.unaries[node, label]
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            edge, other = graph.edge_ids[slot], graph.neighbours[slot]
            if other < node:
                belief[labels[other]] -= energy.costs[edge]
            else:
                for label in range(len(belief)):
                    belief[label] += messages[edge, label]
        labels[node] = 0
        for label in range(len(belief)):
            if belief[label] < belief[labels[node]]:
                labels[node] = label
    return bound


@leaf
def _send(energy: Energy, messages: Floats, node: int, forward: bool, belief: Floats) -> float:
    """Renew the node's messages in the direction of the pass. Returns its share of the bound."""
    graph, count, ahead = energy.graph, len(belief), 0
    begin, end = graph.starts[node], graph.starts[node + 1]
    for label in range(count):
        belief[label] = energy.unaries[node, label]
    for slot in range(begin, end):
        edge = graph.edge_ids[slot]
        ahead += (graph.neighbours[slot] > node) == forward
        for label in range(count):
            belief[label] += messages[edge, label]
    bound, share = np.inf, 1 / max(ahead, end - begin - ahead, 1)
    for label in range(count):
        bound = min(bound, belief[label])
    for label in range(count):
        belief[label] = share * (belief[label] - bound)
    for slot in range(begin, end):
        if (graph.neighbours[slot] > node) != forward:
            continue
        edge, least = graph.edge_ids[slot], np.inf
        cost = energy.costs[edge]
        if cost >= 0:
            for label in range(count):
                messages[edge, label] = belief[label] - messages[edge, label]
                least = min(least, messages[edge, label])
            for label in range(count):
                messages[edge, label] = min(messages[edge, label] - least, cost)
        else:
            best, second = 0, np.inf
            for label in range(count):
                value, messages[edge, label] = belief[label] - messages[edge, label], 0.0
                second = min(second, max(value, least))
                if value < least:
                    best, least = label, value
            messages[edge, best] = min(second - least, -cost)
        bound += least
    return bound
