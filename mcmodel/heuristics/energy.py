"""A Potts model's unaries and edges in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from mcmodel.models.potts import Potts
from separators.arrays import Floats, Ints
from separators.graph import Graph, adjacency
from separators.union_find import components


class Energy(NamedTuple):
    """The model's objective less its additions and a constant. Each node's least unary is 0."""

    graph: Graph
    costs: Floats
    unaries: Floats

    @classmethod
    def of(cls, model: Potts) -> "Energy":
        """On the model's `pairs()`."""
        pairs, costs = model.pairs()
        unaries = model.unaries - model.unaries.min(axis=1, keepdims=True)
        return cls(adjacency(pairs, model.num_nodes), costs.copy(), unaries)

    @property
    def num_labels(self) -> int:
        return int(self.unaries.shape[1])

    def excess(self, labels: Ints) -> float:
        """The labels' energy above the sum of the negative costs, added up without cancelling."""
        cut = labels[self.graph.ends[:, 0]] != labels[self.graph.ends[:, 1]]
        broken = np.abs(self.costs[cut != (self.costs < 0)]).sum()
        return float(self.unaries[np.arange(len(labels)), labels].sum() + broken)

    def made_allowed(self, labels: Ints) -> Ints:
        """A copy in which a node with a forbidden label has its cheapest one."""
        allowed = np.isfinite(self.unaries[np.arange(len(labels)), labels])
        return np.where(allowed, labels, self.unaries.argmin(axis=1))

    def fused(self, labels: Ints, other: Ints) -> Ints:
        """Labels no worse than either: each connected region where they differ takes the better.

        Both must be allowed.
        """
        ends, differs, nodes = self.graph.ends, labels != other, np.arange(len(labels))
        first, second = ends.T
        region = components(ends, len(labels), differs[first] & differs[second])
        recut = (other[first] != other[second]).astype(int) - (labels[first] != labels[second])
        owner = region[np.where(differs[first], first, second)]
        changes = self.unaries[nodes, other] - self.unaries[nodes, labels]
        total = np.bincount(np.append(region, owner), np.append(changes, recut * self.costs))
        return np.where(total[region] < 0, other, labels)
