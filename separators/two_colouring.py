"""The double cover of a graph, and the two sides that edges with a parity define."""

from typing import NamedTuple

import numpy as np

from separators.arrays import Ints, Mask
from separators.compiled import kernel
from separators.union_find import find


class Colouring(NamedTuple):
    """`leader` is the first node of each node's component; `side` is False for a leader."""

    leader: Ints
    side: Mask


def double_cover(ends: Ints, odd: Mask) -> Ints:
    """Node `v` has the copies `2v` and `2v + 1`, and edge `e` the copies `e` and `e + len(ends)`.

    An odd edge joins copies of different parity, so a walk changes copy as often as it meets one.
    """
    first = 2 * np.asarray(ends, np.int32)
    first[:, 1] += odd
    return np.concatenate([first, first ^ 1])


def two_colouring(ends: Ints, odd: Mask, num_nodes: int, order: Ints | None = None) -> Colouring:
    """Sides that differ across the odd edges, and agree across the others.

    Only the edges in `order` count, and one that contradicts those before it is passed over.
    """
    order = np.arange(len(ends)) if order is None else order
    copies = np.arange(2 * num_nodes, dtype=np.int32)
    _join_copies(np.require(ends, np.int32, ["C", "W"]), np.array(odd, bool), order, copies)
    return Colouring(copies[::2] >> 1, (copies[::2] & 1).astype(bool))


@kernel
def _join_copies(ends: Ints, odd: Mask, order: Ints, parent: Ints) -> None:
    for edge in order:
        first = find(parent, np.int32(2 * ends[edge, 0]))  # type: ignore[arg-type]
        second = find(parent, np.int32(2 * ends[edge, 1] + odd[edge]))  # type: ignore[arg-type]
        low, high = (first, second) if first < second else (second, first)
        if low >> 1 != high >> 1:
            parent[high], parent[high ^ 1] = low, low ^ 1
    for node in range(len(parent)):
        parent[node] = parent[parent[node]]
