"""Models as columns, rows and separators.

The module named by a model's `kind` has `formulate(model)`; the one named by a term's `kind` has
`extend(formulation, terms)`.
"""

import importlib

from mcmodel.formulations.formulation import Formulation
from mcmodel.models.base import Model


def formulate(model: Model) -> Formulation:
    """The model with all its additions."""
    formulation: Formulation = importlib.import_module(f"{__name__}.{model.kind}").formulate(model)
    for kind in sorted({term.kind for term in model.terms}):
        terms = [term for term in model.terms if term.kind == kind]
        importlib.import_module(f"{__name__}.{kind}").extend(formulation, terms)
    return formulation
