"""Where a block-wise solve stands between two levels. Strings name arrays in the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mcmodel.distributed.edges import Shard


@dataclass(frozen=True, kw_only=True)
class Input:
    """The user's graph. Its nodes are numbered in the order of their ids, which `nodes` lists.

    `magnitude` is the sum of the costs' sizes, and `typical_cost` the size of a middling one.
    """

    fingerprint: str
    nodes: str
    shards: Sequence[Shard]
    blocks: str | None
    magnitude: float
    typical_cost: float


class Level(NamedTuple):
    """The graph that a level began with, its merges, and the bound after it."""

    nodes: int
    edges: int
    blocks: int
    hold: float
    proved_merges: int
    other_merges: int
    bound: float


@dataclass(frozen=True, kw_only=True)
class State:
    """The graph that is left. Its node `i` stands for the input node `alive[i]`.

    `owners` has for each input node the one that stands for its cluster. `settled` is the part of
    the bound that no longer depends on the shares. `pristine` means that every merge so far keeps
    an optimum, and `solved` that every final cluster was solved exactly.
    """

    shards: Sequence[Shard]
    alive: str
    owners: str
    settled: float = 0.0
    pristine: bool = True
    solved: bool = True
    levels: Sequence[Level] = ()

    @property
    def num_edges(self) -> int:
        return sum(shard.size for shard in self.shards)
