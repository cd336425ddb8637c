"""The max-cut problem, and quadratic binary optimisation as a max-cut in a field."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mcmodel.errors import InputError
from mcmodel.models.base import Labels, Model
from mcmodel.models.pairs import merge_pairs
from mcmodel.models.sources import edge_list_edges
from mcmodel.models.validation import MAX_NODES, finite_costs, numeric_array, whole_number
from separators.arrays import Floats, Ints


class MaxCut(Model):
    """Label the nodes 0 or 1, maximising the weight of the edges whose labels differ.

    Weights may have either sign. `field[v]` is added to the objective if node `v` has label 1.
    With `minimise`, the same objective is minimised.
    """

    kind = "maxcut"
    sense = -1
    num_labels = 2

    def __init__(
        self,
        edges: ArrayLike,
        weights: ArrayLike,
        num_nodes: int | None = None,
        *,
        nodes: Sequence[Hashable] | None = None,
        offset: float = 0.0,
        field: ArrayLike | None = None,
        minimise: bool = False,
    ) -> None:
        if field is not None:
            field = numeric_array(field, "field")
            if num_nodes is None and nodes is None:
                num_nodes = field.size
        super().__init__(edges, weights, num_nodes, nodes=nodes, offset=offset)
        self.sense = 1 if minimise else -1
        self.field: Floats | None = None
        if field is not None:
            if field.shape != (self.num_nodes,):
                raise InputError(f"field must have shape ({self.num_nodes},), not {field.shape}")
            self.field = finite_costs(field, "field", self.num_nodes)
            self.field.flags.writeable = False

    @classmethod
    def from_qubo(
        cls, Q: Any, *, nodes: Sequence[Hashable] | None = None, offset: float = 0.0
    ) -> Self:
        """Minimise `x @ Q @ x + offset` over binary `x`, which is the labels.

        `Q` is a square matrix, dense or sparse, or a mapping `{(i, j): value}` on any hashable
        names. It need not be symmetric: every entry counts once.
        """
        if isinstance(Q, Mapping):
            pairs, values, names = _mapping_entries(Q, nodes)
            nodes, size = names, len(names)
        else:
            pairs, values, size = _matrix_entries(Q)
        # The product of two binary numbers is half of: their sum, less 1 if they differ.
        halves = finite_costs(values, "the entries of Q", len(pairs)) / 2
        field = np.bincount(pairs.ravel(), np.repeat(halves, 2), size)
        pairs, weights = merge_pairs(pairs, -halves)
        return cls(pairs, weights, size, nodes=nodes, offset=offset, field=field, minimise=True)

    def check_labels(self, labels: Labels) -> Ints:
        checked = super().check_labels(labels)
        if (checked >> 1).any():
            raise InputError(f"labels must be 0 or 1, not {checked[checked >> 1 != 0][0]}")
        return checked

    def _value(self, labels: Ints) -> float:
        in_field = 0.0 if self.field is None else float(self.field[labels == 1].sum())
        return self.cut_cost(labels) + in_field


def with_root(model: MaxCut, pairs: Ints, weights: Floats) -> tuple[Ints, Floats, int]:
    """Edges, costs to minimise, and the number of nodes of a plain cut problem.

    A field becomes one edge from each node to a last node, the root, which has label 0.
    """
    size = model.num_nodes
    if model.field is None:
        return pairs, model.sense * weights, size
    spokes = np.column_stack([np.arange(size), np.full(size, size)])
    return np.concatenate([pairs, spokes]), model.sense * np.append(weights, model.field), size + 1


def _matrix_entries(matrix: Any) -> tuple[Ints, Any, int]:
    is_sparse = hasattr(matrix, "tocoo")
    entries: Any = matrix.tocoo() if is_sparse else numeric_array(matrix, "Q")
    if len(entries.shape) != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"Q must be a square matrix, not of shape {entries.shape}")
    size = whole_number(entries.shape[0], "the number of variables", most=MAX_NODES)
    if is_sparse:
        return np.column_stack([entries.row, entries.col]), entries.data, size
    return np.argwhere(entries), entries[entries != 0], size


def _mapping_entries(
    entries: Mapping[Any, Any], nodes: Sequence[Hashable] | None
) -> tuple[Ints, Any, Sequence[Hashable]]:
    for key in entries:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"the keys of Q must be pairs of variables, not {key!r}")
    rows = ((*key, value) for key, value in entries.items())
    return edge_list_edges(rows, () if nodes is None else nodes)
