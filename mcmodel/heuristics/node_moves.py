"""Simulated annealing on single nodes, for a complete graph whose costs are a matrix.

A node moves to the cluster that attracts it most, or to an empty one, as in Gao, Lv, Liu, Cai and
Zhang, "Improving simulated annealing for clique partitioning problems".
"""

from typing import NamedTuple

import numpy as np

from separators.arrays import Flag, Floats, Ints
from separators.compiled import kernel, leaf, stop_flag

# The temperature falls between these shares of what the best move of a typical node costs.
_HOT, _COLD = 0.6, 0.03


class _Clustering(NamedTuple):
    """`pull[c, v]` is the cost of v's edges to cluster c. Only `used[0]` clusters ever held one."""

    costs: Floats
    labels: Ints
    pull: Floats
    used: Ints
    best: Ints


def anneal_nodes(
    costs: Floats, labels: Ints, sweeps: int, rng: np.random.Generator, stop: Flag | None = None
) -> Ints:
    """The best labels met on a walk from the given ones. The matrix has a diagonal of 0."""
    size, labels = len(costs), np.unique(labels, return_inverse=True)[1]
    pull = np.zeros((size + 1, size))
    for label, row in zip(labels, costs, strict=True):
        pull[label] += row
    state = _Clustering(costs, labels, pull, np.array([labels.max() + 1]), labels.copy())
    strongest = costs.max(axis=1)
    if not strongest.any():
        return labels
    others = pull[: state.used[0] + 1].copy()
    others[labels, np.arange(size)] = -np.inf
    losses = np.abs(pull[labels, np.arange(size)] - others.max(axis=0))
    scale = max(float(np.median(losses)), float(np.median(strongest[strongest > 0])))
    temperatures = scale * np.geomspace(_HOT, _COLD, sweeps)
    luck = rng.exponential(size=size + 4096)
    _walk(state, temperatures, luck, rng.integers(4096, size=sweeps), stop_flag(stop))
    return state.best


@kernel
def _walk(state: _Clustering, temperatures: Floats, luck: Floats, shifts: Ints, stop: Flag) -> None:
    labels, pull = state.labels, state.pull
    gained, most = 0.0, 0.0
    for sweep in range(len(temperatures)):
        if stop[0]:
            return
        for node in range(len(labels)):
            source, target = labels[node], _best_target(state, node, shifts[sweep])
            gain = pull[target, node] - pull[source, node]
            if gain + temperatures[sweep] * luck[shifts[sweep] + node] <= 0:
                continue
            labels[node] = target
            if target == state.used[0] and target < len(labels):
                state.used[0] += 1
            for other in range(len(labels)):
                pull[source, other] -= state.costs[node, other]
                pull[target, other] += state.costs[node, other]
            gained += gain
            if gained > most:
                most = gained
                for other in range(len(labels)):
                    state.best[other] = labels[other]


@leaf
def _best_target(state: _Clustering, node: int, shift: int) -> int:
    """Ties go to a cluster that varies with `shift`; a new one only opens if it is the best."""
    used, source = state.used[0], state.labels[node]
    best, most = used, -np.inf
    cluster = shift % used
    for _ in range(used):
        cluster = cluster + 1 if cluster + 1 < used else 0
        if cluster != source and state.pull[cluster, node] > most:
            best, most = cluster, state.pull[cluster, node]
    return best if most > state.pull[used, node] - 1e-9 * abs(state.pull[source, node]) else used
