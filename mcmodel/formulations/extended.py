"""A Pyomo model, which was formulated as it was read."""

from typing import Any

from mcmodel.formulations.formulation import Formulation


def formulate(model: Any) -> Formulation:
    return model.formulation
