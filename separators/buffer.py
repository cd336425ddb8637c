"""Room for the runs of integers that a kernel finds.

Kernels never allocate, which keeps them quick to compile. One that runs out of room returns
how far it got, and `collect` calls it again with more.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from separators.arrays import Flag, Floats, Ints, starts_of
from separators.compiled import leaf


class Buffer(NamedTuple):
    """Run `i < size[0]` is `items[starts[i]:starts[i + 1]]`, with a number `weights[i]`."""

    starts: Ints
    items: Ints
    weights: Floats
    size: Ints


class Runs(NamedTuple):
    starts: Ints
    items: Ints
    weights: Floats


def collect(fill: Callable[[Buffer, int], int], num_tasks: int, longest: int, stop: Flag) -> Runs:
    """Call `fill(buffer, first_task)`, which returns the first task not done, until none is left.

    No run may have more than `longest` items.
    """
    lengths, items, weights = [np.zeros(0, np.int64)], [np.zeros(0, np.int32)], [np.zeros(0)]
    done, runs = 0, 4096
    while done < num_tasks and not stop[0]:
        buffer = Buffer(
            np.zeros(runs + 1, np.int64),
            np.empty(8 * runs + longest, np.int32),
            np.empty(runs),
            np.zeros(1, np.int64),
        )
        done = fill(buffer, done)
        count = buffer.size[0]
        lengths.append(np.diff(buffer.starts[: count + 1]))
        items.append(buffer.items[: buffer.starts[count]])
        weights.append(buffer.weights[:count])
        runs *= 2
    return Runs(starts_of(np.concatenate(lengths)), np.concatenate(items), np.concatenate(weights))


@leaf
def is_full(buffer: Buffer) -> bool:
    """Whether the longest possible run might not fit."""
    count, runs = buffer.size[0], len(buffer.weights)
    return bool(count >= runs or buffer.starts[count] >= 8 * runs)


@leaf
def append(buffer: Buffer, first: int, rest: Ints, num_rest: int, weight: float) -> None:
    """Add the run `first, *rest[:num_rest]`."""
    count = buffer.size[0]
    begin = buffer.starts[count]
    buffer.items[begin] = first
    for index in range(num_rest):
        buffer.items[begin + 1 + index] = rest[index]
    buffer.starts[count + 1] = begin + 1 + num_rest
    buffer.weights[count] = weight
    buffer.size[0] += 1
