"""Moves single nodes until rows on the cut indicators hold, and then while the cost falls.

A broken row is a penalty whose weight grows for as long as the row stays broken, as in Morris,
"The breakout method for escaping from local minima".
"""

from typing import NamedTuple

import numpy as np

from separators.arrays import Flag, Floats, Ints, group_by, owners
from separators.compiled import kernel, leaf
from separators.graph import Graph
from separators.rows import Rows

_MAX_SWEEPS, _MAX_DESCENTS = 300, 20
# From this sweep on, penalties outweigh costs, and a search that is stuck gets a random push.
_PUSH_AFTER, _REST = 25, 3
_SLACK = 1e-10


class Task(NamedTuple):
    """`graph` may repeat a pair. `unaries` is infinite where a node cannot have a label, and has
    no columns if there is no limit on labels. Each label needs nodes of `min_size` total `mass`.
    """

    graph: Graph
    costs: Floats
    unaries: Floats
    mass: Ints
    min_size: int


class _Penalties(NamedTuple):
    """Edge `e` has `values[starts[e]:starts[e + 1]]` in these `rows`. The last weight is that of
    the sizes, and `change` is zero between calls.
    """

    starts: Ints
    rows: Ints
    values: Floats
    lower: Floats
    upper: Floats
    activity: Floats
    weights: Floats
    change: Floats


class _Labelling(NamedTuple):
    """`spare[0]` is a label that no node has, and `tried` holds a stamp for each label."""

    labels: Ints
    sizes: Ints
    spare: Ints
    tried: Ints
    stamp: Ints


def repair(task: Task, rows: Rows, labels: Ints, stop: Flag) -> Ints:
    """Labels near the given ones that obey the rows and sizes, if the search finds any.

    The largest coefficient of each row should be about 1.
    """
    size, num_labels = task.unaries.shape
    rng, ends = np.random.default_rng(size), task.graph.ends
    if num_labels:
        forbidden = np.isinf(task.unaries[np.arange(size), labels])
        labels = np.where(forbidden, task.unaries.argmin(axis=1), labels)
    else:
        labels = np.unique(labels, return_inverse=True)[1]
    labels, room = labels.astype(np.int64), num_labels or size + 1
    sizes = np.bincount(labels, task.mass, room).astype(np.int64)
    counters = np.zeros((2, 1), np.int64)
    state = _Labelling(labels, sizes, counters[0], np.zeros(room, np.int64), counters[1])
    penalties = _penalties(task, rows, labels)
    row_of, woken = owners(rows.starts), np.zeros(size, np.int64)
    for sweep in range(_MAX_SWEEPS):
        activity = penalties.activity
        broken = np.maximum(activity - rows.upper, rows.lower - activity) > _SLACK
        broken = np.append(broken, sizes.min() < task.min_size)
        if not broken.any():
            break
        if sweep > _PUSH_AFTER and stop[0]:
            return labels
        near = np.full(size, broken[-1])
        near[ends[rows.columns[broken[row_of]]]] = True
        order = rng.permutation(np.flatnonzero(near & (woken <= sweep)))
        moves = _sweep(task, penalties, state, order, -1, stop if sweep else np.zeros_like(stop))
        if not moves and sweep >= _PUSH_AFTER and len(order):
            _sweep(task, penalties, state, order[:1], int(rng.integers(2**30)), stop)
            woken[order[0]] = sweep + 1 + _REST
        growth = rng.uniform(1.2, 2.0, len(broken)) if sweep < _PUSH_AFTER else 1.2
        penalties.weights[:] *= np.where(broken, growth, 1.0)
    penalties.weights[:] = 1e150
    for _ in range(_MAX_DESCENTS):
        if not _sweep(task, penalties, state, np.arange(size), -1, stop):
            break
    return labels


def _penalties(task: Task, rows: Rows, labels: Ints) -> _Penalties:
    ends, sizes = task.graph.ends, np.abs(task.costs[task.costs != 0])
    starts, order = group_by(rows.columns, len(ends))
    return _Penalties(
        starts,
        owners(rows.starts)[order],
        rows.values[order],
        rows.lower,
        rows.upper,
        rows.activity((labels[ends[:, 0]] != labels[ends[:, 1]]).astype(float)),
        np.full(len(rows) + 1, 0.25 * np.median(sizes) if len(sizes) else 1.0),
        np.zeros(len(rows)),
    )


@kernel
def _sweep(
    task: Task, penalties: _Penalties, state: _Labelling, order: Ints, push: int, stop: Flag
) -> int:
    """Give each node its best label, or with a seed in `push` any other. Counts the moves."""
    graph, num_labels, moves = task.graph, task.unaries.shape[1], 0
    for node in order:
        if stop[0]:
            break
        while num_labels == 0 and state.sizes[state.spare[0]] > 0:
            state.spare[0] = (state.spare[0] + 1) % len(state.sizes)
        first, degree = graph.starts[node], graph.starts[node + 1] - graph.starts[node]
        best, least, count = state.labels[node], 0.0, num_labels or degree + 1
        state.stamp[0] += 1
        state.tried[best] = state.stamp[0]
        for step in range(count):
            label = (step + max(push, 0)) % count
            if num_labels == 0:
                inside = label < degree
                label = state.labels[graph.neighbours[first + label]] if inside else state.spare[0]
            if state.tried[label] != state.stamp[0]:
                state.tried[label] = state.stamp[0]
                change = _move(task, penalties, state, node, label, False)
                if change < least or (push >= 0 and change < np.inf):
                    best, least = label, change
        if best != state.labels[node]:
            _move(task, penalties, state, node, best, True)
            moves += 1
    return moves


@leaf
def _move(
    task: Task, penalties: _Penalties, state: _Labelling, node: int, label: int, commit: bool
) -> float:
    """What giving the node another label adds to cost and penalties."""
    graph, old, mass = task.graph, state.labels[node], task.mass[node]
    total = task.unaries[node, label] - task.unaries[node, old] if task.unaries.shape[1] else 0.0
    for slot in range(graph.starts[node], graph.starts[node + 1]):
        other, edge = state.labels[graph.neighbours[slot]], graph.edge_ids[slot]
        turn = (other == old) - (other == label)
        total += turn * task.costs[edge]
        for entry in range(penalties.starts[edge], penalties.starts[edge + 1]):
            penalties.change[penalties.rows[entry]] += turn * penalties.values[entry]
    for slot in range(graph.starts[node], graph.starts[node + 1]):
        edge = graph.edge_ids[slot]
        for entry in range(penalties.starts[edge], penalties.starts[edge + 1]):
            row = penalties.rows[entry]
            before, after = penalties.activity[row], penalties.activity[row] + penalties.change[row]
            worse = _excess(penalties, row, after) - _excess(penalties, row, before)
            total += penalties.weights[row] * worse
            penalties.change[row] = 0.0
            if commit:
                penalties.activity[row] = after
    lack_old, lack_new = task.min_size - state.sizes[old], task.min_size - state.sizes[label]
    lack = max(lack_old + mass, 0) - max(lack_old, 0) + max(lack_new - mass, 0) - max(lack_new, 0)
    if commit:
        state.labels[node] = label
        state.sizes[old] -= mass
        state.sizes[label] += mass
    return total + penalties.weights[-1] * lack


@leaf
def _excess(penalties: _Penalties, row: int, activity: float) -> float:
    excess = max(activity - penalties.upper[row], penalties.lower[row] - activity)
    return excess if excess > _SLACK else 0.0
