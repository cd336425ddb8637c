"""The multicut problem, also known as correlation clustering."""

from mcmodel.models.base import Model
from separators.arrays import Ints


class Multicut(Model):
    """Partition the nodes into any number of clusters, minimising the cost of the cut edges.

    A positive cost attracts its ends and a negative one repels them, as in nifty and elf.
    """

    kind = "multicut"

    def _value(self, labels: Ints) -> float:
        return self.cut_cost(labels)
