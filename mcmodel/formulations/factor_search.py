"""Lets the heuristics of any formulation see its higher-order factors."""

import numpy as np

from mcmodel.formulations.formulation import Formulation
from mcmodel.heuristics.factor_moves import Factors, factor_moves
from mcmodel.models.label_rules import forbidden_labels, label_costs
from separators.arrays import Flag, Ints


class _FactorMoves:
    def __init__(self, formulation: Formulation) -> None:
        model, self._graph = formulation.model, formulation.graph
        self._costs, self._factors = model.sense * model.pairs()[1], Factors.of(model)
        self._unaries = np.where(forbidden_labels(model), np.inf, model.sense * label_costs(model))

    def __call__(self, labels: Ints, stop: Flag) -> Ints:
        return factor_moves(self._graph, self._costs, self._unaries, self._factors, labels, stop)


def add_factor_moves(formulation: Formulation) -> None:
    """Before and after the formulation's own local search, which may undo what factors want."""
    if not any(isinstance(improver, _FactorMoves) for improver in formulation.improvers):
        moves = _FactorMoves(formulation)
        formulation.improvers = [moves, *formulation.improvers, moves]
