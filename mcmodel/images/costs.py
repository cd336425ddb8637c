"""Multicut costs from the probabilities of boundaries."""

import numpy as np
from numpy.typing import ArrayLike

from mcmodel.errors import InputError
from mcmodel.images import arrays
from mcmodel.models.validation import finite_number, numeric_array
from separators.arrays import Floats


def costs_from_probabilities(
    probabilities: ArrayLike, beta: float = 0.5, sizes: ArrayLike | None = None
) -> Floats:
    """`log((1 - q) / q) + log((1 - beta) / beta)` with `q = 0.998 p + 0.001`, as in elf.

    `p` is the probability that an edge is a boundary. A `beta` above 0.5 gives more segments.
    With `sizes`, each cost is scaled by its face's size relative to the largest.
    """
    if not 0 < finite_number(beta, "beta") < 1:
        raise InputError(f"beta must be between 0 and 1, not {beta!r}")
    softened = 0.998 * arrays.probabilities(probabilities, "probabilities").astype(float) + 0.001
    costs: Floats = np.log((1 - softened) / softened) + np.log((1 - beta) / beta)
    if sizes is None:
        return costs
    sizes = numeric_array(sizes, "sizes")
    if sizes.shape != costs.shape or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError(f"sizes must be positive numbers of shape {costs.shape}")
    return costs * sizes / sizes.max(initial=0)
