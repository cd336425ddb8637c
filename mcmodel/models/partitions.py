"""The partitions of a few nodes, each written as labels in order of first appearance."""

from functools import cache

import numpy as np

from separators.arrays import Ints, Mask

# An order of 9 has 21,147 partitions, and one of 10 has 115,975.
MAX_ORDER = 9


@cache
def all_partitions(order: int) -> Ints:
    """One row for each partition, in lexicographic order."""
    rows: list[tuple[int, ...]] = [()]
    for _ in range(order):
        rows = [(*row, label) for row in rows for label in range(max(row, default=-1) + 2)]
    table = np.array(rows, np.int64)
    table.flags.writeable = False
    return table


def cut_patterns(order: int) -> Mask:
    """Whether each partition cuts each pair, the pairs being those of `np.triu_indices`."""
    first, second = np.triu_indices(order, 1)
    return all_partitions(order)[:, first] != all_partitions(order)[:, second]


@cache
def completions() -> Ints:
    """`[left, used]`: the ways to label `left` more nodes once `used` labels have appeared."""
    ways = np.ones((MAX_ORDER, MAX_ORDER + 1), np.int64)
    for left in range(1, MAX_ORDER):
        ways[left, :-1] = np.arange(MAX_ORDER) * ways[left - 1, :-1] + ways[left - 1, 1:]
    return ways


def partition_ranks(labels: Ints) -> Ints:
    """For each row of any labels, the row of `all_partitions` that groups the nodes alike."""
    count, order = labels.shape
    blocks = np.zeros((count, order), np.int64)
    used, ranks = np.ones(count, np.int64), np.zeros(count, np.int64)
    for position in range(1, order):
        block = used
        for earlier in range(position):
            block = np.where(labels[:, earlier] == labels[:, position], blocks[:, earlier], block)
        blocks[:, position] = block
        ranks += block * completions()[order - 1 - position, used]
        used = np.maximum(used, block + 1)
    return ranks
