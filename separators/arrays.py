"""Names for the array types, and helpers for ragged arrays stored as `starts` and items."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Flag = NDArray[np.int32]


def starts_of(lengths: Ints) -> Ints:
    """Where each run of the given lengths begins, followed by their total."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=starts[1:])
    return starts


def lengths_of(starts: Ints) -> Ints:
    return starts[1:] - starts[:-1]


def run_sums(starts: Ints, values: np.ndarray) -> np.ndarray:
    """The sum of each run."""
    filled = starts[1:] > starts[:-1]
    sums = np.zeros(len(filled), values.dtype)
    sums[filled] = np.add.reduceat(values, starts[:-1][filled])
    return sums


def owners(starts: Ints) -> Ints:
    """The run that each item belongs to."""
    return np.arange(len(starts) - 1).repeat(lengths_of(starts))


def select_runs(starts: Ints, runs: Ints) -> tuple[Ints, Ints]:
    """The starts and the item positions of the chosen runs, laid end to end."""
    lengths = starts[runs + 1] - starts[runs]
    chosen = starts_of(lengths)
    return chosen, np.arange(chosen[-1]) + np.repeat(starts[runs] - chosen[:-1], lengths)


def group_by(keys: Ints, num_groups: int) -> tuple[Ints, Ints]:
    """Starts, and the positions of `keys` ordered by key. Equal keys keep their order."""
    return starts_of(np.bincount(keys, minlength=num_groups)), np.argsort(keys, kind="stable")
