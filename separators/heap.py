"""A binary min-heap of the items 0..n-1 whose keys can change."""

from typing import NamedTuple

import numpy as np

from separators.arrays import Floats, Ints
from separators.compiled import leaf


class Heap(NamedTuple):
    """`items[:size[0]]` and `keys` are in heap order; `position[item]` is -1 for an absent item."""

    keys: Floats
    items: Ints
    position: Ints
    size: Ints


def new_heap(capacity: int) -> Heap:
    return Heap(
        np.empty(capacity + 1),
        np.empty(capacity + 1, np.int32),
        np.full(capacity, -1, np.int32),
        np.zeros(1, np.int64),
    )


@leaf
def push(heap: Heap, item: int, key: float) -> None:
    """Insert `item`, or change its key."""
    hole = heap.position[item]
    if hole < 0:
        hole = heap.size[0]
        heap.size[0] += 1
    _settle(heap, hole, item, key)


@leaf
def pop(heap: Heap) -> int:
    """Remove and return the item with the least key, which is `keys[0]` before the call."""
    item: int = heap.items[0]
    discard(heap, item)
    return item


@leaf
def discard(heap: Heap, item: int) -> None:
    """Remove `item` if it is there."""
    hole = np.int64(heap.position[item])
    if hole >= 0:
        heap.position[item] = -1
        heap.size[0] -= 1
        last = heap.size[0]
        if hole < last:
            _settle(heap, hole, heap.items[last], heap.keys[last])


@leaf
def clear(heap: Heap) -> None:
    for index in range(heap.size[0]):
        heap.position[heap.items[index]] = -1
    heap.size[0] = 0


@leaf
def _settle(heap: Heap, hole: int | np.int64, item: int, key: float) -> None:
    keys, items, position = heap.keys, heap.items, heap.position
    while True:
        other = (hole - 1) >> 1
        if hole == 0 or keys[other] <= key:
            other = 2 * hole + 1
            if other + 1 < heap.size[0] and keys[other + 1] < keys[other]:
                other += 1
            if other >= heap.size[0] or keys[other] >= key:
                break
        keys[hole], items[hole] = keys[other], items[other]
        position[items[hole]] = hole
        hole = other
    keys[hole], items[hole] = key, item
    position[item] = hole
