"""A Potts model's unaries and edges in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from mcmodel.models.potts import Potts
from separators.arrays import Floats, Ints
from separators.graph import Graph, adjacency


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
