"""Reductions that keep an optimum.

The module named by a model's `kind` may have `reduce(model, deadline)`, with the criteria that
pay for themselves in a solve, and `split(model)`.
"""

from mcmodel.discovery import find_module
from mcmodel.engine.deadline import Deadline
from mcmodel.models.base import Model
from mcmodel.persistency.reduction import Reduction, Split


def reduce(model: Model, deadline: Deadline) -> Reduction:
    function = getattr(find_module(__name__, model.kind), "reduce", None)
    return Reduction.identity(model) if function is None else function(model, deadline)


def split(model: Model) -> Split:
    function = getattr(find_module(__name__, model.kind), "split", None)
    return Split.whole(model) if function is None else function(model)
