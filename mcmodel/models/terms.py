"""What can be added to a model beyond its edges: factors, lifted edges and side constraints."""

from typing import Any, ClassVar, Protocol

from separators.arrays import Ints


class Term(Protocol):
    """An addition to the objective or the constraints, on node ids.

    `mcmodel.formulations.<kind>.extend` turns the terms of one kind into columns and rows.
    """

    kind: ClassVar[str]

    def touched_nodes(self) -> Ints:
        """Every node whose label can matter to the term. Reductions keep clear of them."""

    def needed_pairs(self) -> Ints:
        """The pairs, of shape (k, 2), that need a column saying whether their labels differ."""

    def value(self, labels: Ints) -> float:
        """What the term adds to the objective, in the model's own sense."""

    def allows(self, labels: Ints) -> bool:
        """Whether the labels satisfy the term."""


class Factor(Protocol):
    """A cost on nodes given by name, which belongs to no model yet."""

    def bind(self, model: Any) -> Term:
        """The factor on the node ids of this model."""
