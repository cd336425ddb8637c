"""A Pyomo model, which was formulated as it was read."""

from typing import Any

from mcmodel.formulations.formulation import Formulation


def formulate(model: Any) -> Formulation:
    return model.formulation


def extend(formulation: Formulation, terms: Any) -> None:
    """Its term only asks for the columns of pairs, which every formulation has by itself."""
