"""What a model demands of labels by itself and through its links, in one form for all models."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcmodel.models.base import Model
from mcmodel.models.constraints import link_arrays
from mcmodel.models.maxcut import MaxCut
from mcmodel.models.mincut import MinCut
from mcmodel.models.potts import Potts
from separators.arrays import Floats, Ints, Mask
from separators.union_find import components


@dataclass(frozen=True, eq=False)
class LabelRules:
    """Each of the `pairs` is `apart` or together, and node `pinned[i]` has label `pins[i]`.

    `num_labels` is None where any number of labels may be used.
    """

    num_nodes: int
    num_labels: int | None
    min_size: int
    pairs: Ints
    apart: Mask
    pinned: Ints
    pins: Ints

    @classmethod
    def of(cls, model: Model) -> "LabelRules":
        pinned = pins = np.zeros(0, np.int64)
        if isinstance(model, MinCut):
            pinned = np.append(model.sources, model.sinks)
            pins = np.repeat([0, 1], [len(model.sources), len(model.sinks)])
        elif isinstance(model, Potts):
            allowed = np.isfinite(model.unaries)
            pinned = np.flatnonzero(allowed.sum(axis=1) == 1)
            pins = allowed[pinned].argmax(axis=1)
        num_labels, min_size = getattr(model, "num_labels", None), getattr(model, "min_size", 0)
        return cls(model.num_nodes, num_labels, min_size, *link_arrays(model.terms), pinned, pins)

    @cached_property
    def groups(self) -> Ints:
        """For each node, its class of must-linked nodes."""
        return components(self.pairs, self.num_nodes, ~self.apart)

    def signed_pairs(self) -> tuple[Ints, Mask]:
        """With two labels: the links, then the pins as links to a node `num_nodes` of label 0."""
        to_anchor = np.column_stack([self.pinned, np.full(len(self.pinned), self.num_nodes)])
        return np.concatenate([self.pairs, to_anchor]), np.append(self.apart, self.pins == 1)

    def double_cover(self) -> Ints:
        """With two labels: edges between statements that imply each other, two for a signed pair.

        Statement `2 * v + label` says that node v has the label.
        """
        pairs, apart = self.signed_pairs()
        even = np.column_stack([2 * pairs[:, 0], 2 * pairs[:, 1] + apart])
        return np.concatenate([even, even ^ 1])

    def statement_classes(self) -> Ints:
        """With two labels: the class of equivalent statements for each node and label."""
        return components(self.double_cover(), 2 * self.num_nodes + 2).reshape(-1, 2)


def label_costs(model: Model) -> Floats:
    """What each label of each node adds to the objective, and 0 if it is forbidden.

    Without a limit on labels there are no columns.
    """
    if isinstance(model, Potts):
        return np.where(np.isfinite(model.unaries), model.unaries, 0.0)
    costs = np.zeros((model.num_nodes, getattr(model, "num_labels", 0)))
    if isinstance(model, MaxCut) and model.field is not None:
        costs[:, 1] = model.field
    return costs


def forbidden_labels(model: Model) -> Mask:
    """Of the same shape as `label_costs`."""
    if isinstance(model, Potts):
        return np.isinf(model.unaries)
    forbidden = np.zeros((model.num_nodes, getattr(model, "num_labels", 0)), bool)
    if isinstance(model, MinCut):
        forbidden[model.sources, 1] = forbidden[model.sinks, 0] = True
    return forbidden
