"""Edges with two costs: the true one, and the share of it that the bound has not used yet.

The bound rests on one invariant. Some optimum of the whole graph costs at least the bound that is
settled so far, plus the shares of the remaining edges that it cuts.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mcmodel.distributed.store import Store
from mcmodel.models.pairs import pair_keys, pairs_of
from separators.arrays import Floats, Ints, Mask

# A task that only passes edges along takes about this many.
SHARD_EDGES = 1_000_000
_RECORD = np.dtype([("u", "<i4"), ("v", "<i4"), ("cost", "<f8"), ("share", "<f8")])


class Shard(NamedTuple):
    """A stored array of edges."""

    name: str
    size: int


class Edges(NamedTuple):
    ends: Ints
    costs: Floats
    shares: Floats

    @classmethod
    def from_records(cls, arrays: Sequence[np.ndarray]) -> "Edges":
        def column(name: str) -> np.ndarray:
            return np.concatenate([np.zeros(0, _RECORD[name]), *(each[name] for each in arrays)])

        return cls(np.column_stack([column("u"), column("v")]), column("cost"), column("share"))

    @classmethod
    def load(cls, store: Store, shards: Sequence[Shard]) -> "Edges":
        return cls.from_records([store.read(shard.name) for shard in shards])

    def save(self, store: Store) -> Shard:
        records = np.empty(self.size, _RECORD)
        records["u"], records["v"] = self.ends.T
        records["cost"], records["share"] = self.costs, self.shares
        return Shard(store.save(records), self.size)

    @property
    def size(self) -> int:
        return len(self.costs)

    def take(self, chosen: Ints | Mask) -> "Edges":
        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Edges(
            self.ends.take(positions, axis=0), self.costs[positions], self.shares[positions]
        )

    def renamed(self, names: Ints) -> "Edges":
        return self._replace(ends=names[self.ends])

    def merged(self) -> "Edges":
        """Without loops, and with repeated pairs added up."""
        ends, costs, shares = self.take(self.ends[:, 0] != self.ends[:, 1])
        keys, pair = np.unique(pair_keys(ends), return_inverse=True)
        sums = (np.bincount(pair, values, len(keys)).astype(float) for values in (costs, shares))
        return Edges(pairs_of(keys), *sums)

    def compact(self) -> tuple[Ints, "Edges"]:
        """The nodes that occur, in order, and the merged edges between their positions."""
        nodes, local = np.unique(self.ends, return_inverse=True)
        return nodes, self._replace(ends=local.reshape(-1, 2).astype(np.int32)).merged()

    def contracted(self, names: Ints, guessed: Mask) -> tuple["Edges", float]:
        """The edges once nodes take these names, and what that settles of the bound.

        An optimum need not agree with the merge of a `guessed` node, so its shares end here.
        """
        spent = np.logical_or(*guessed[self.ends].T)
        rest = Edges(names[self.ends], self.costs, np.where(spent, 0.0, self.shares))
        return rest.merged(), float(self.shares[spent].clip(max=0).sum())

    def least_share(self) -> float:
        """The least that the shares of the cut edges can add up to."""
        return float(self.shares.clip(max=0).sum())


def first_members(labels: Ints) -> Ints:
    """For each node, the first one with its label. Labels count up in order of appearance."""
    seen = np.maximum.accumulate(labels)
    return np.flatnonzero(np.diff(seen, prepend=-1)).astype(np.int32)[labels]


def bundles(shards: Iterable[Shard]) -> list[list[Shard]]:
    """Consecutive shards, as many as make a task."""
    groups: list[list[Shard]] = []
    room = -1
    for shard in shards:
        if shard.size > room:
            groups.append([])
            room = SHARD_EDGES
        groups[-1].append(shard)
        room -= shard.size
    return groups
