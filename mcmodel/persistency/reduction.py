"""A smaller model, or several independent ones, and the way back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcmodel.models.base import Labels, Model
from separators.arrays import Ints


@dataclass(frozen=True, eq=False)
class Reduction:
    """`model` has the optimum of the original, and `lift` never makes its labels worse.

    `counts` says how many nodes each criterion removed. `restrict` turns labels of the original
    into a start for `model`.
    """

    model: Model
    _lift: Callable[[Ints], Ints] = field(repr=False)
    restrict: Callable[[Ints], Ints] = field(repr=False)
    counts: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def identity(cls, model: Model) -> "Reduction":
        return cls(model, lambda labels: labels, lambda labels: labels)

    def lift(self, labels: Labels) -> Ints:
        """Labels of the original model from labels of the reduced one."""
        return self._lift(self.model.check_labels(labels))

    def then(self, inner: "Reduction") -> "Reduction":
        """This reduction, followed by one of its model."""
        counts = {**self.counts}
        for name, count in inner.counts.items():
            counts[name] = counts.get(name, 0) + count
        return Reduction(
            inner.model,
            lambda labels: self._lift(inner._lift(labels)),
            lambda labels: inner.restrict(self.restrict(labels)),
            counts,
        )


class Part(NamedTuple):
    """Node `i` of `model` is node `nodes[i]` of the model that was split."""

    nodes: Ints
    model: Model


class Split(NamedTuple):
    """The optimum is `constant` plus the parts' optima; `join` merges their labels in order."""

    parts: Sequence[Part]
    constant: float
    join: Callable[[Sequence[Ints]], Ints]

    @classmethod
    def whole(cls, model: Model) -> "Split":
        return cls([Part(np.arange(model.num_nodes), model)], 0.0, lambda labels: labels[0])
