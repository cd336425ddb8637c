"""Models with one node for each pixel, in row-major order: `labels.reshape(shape)` is an image."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from mcmodel.errors import InputError
from mcmodel.images import arrays
from mcmodel.images.costs import costs_from_probabilities
from mcmodel.models.multicut import Multicut
from mcmodel.models.potts import Potts
from mcmodel.models.validation import MAX_NODES, finite_number, numeric_array, whole_number
from separators.arrays import Floats, Ints


def grid_edges(shape: Sequence[int], diagonals: bool = False) -> Ints:
    """The pairs of pixels that share a face or, with `diagonals`, at least a corner."""
    return _grid(shape, diagonals)[0]


def grid_multicut(boundaries: ArrayLike, beta: float = 0.5, diagonals: bool = False) -> Multicut:
    """Segment a map of boundary probabilities. An edge has the mean of its two pixels.

    Costs are those of `costs_from_probabilities`, divided by the length of the edge.
    """
    chances = arrays.probabilities(boundaries, "boundaries")
    edges, lengths = _grid(chances.shape, diagonals)
    costs = costs_from_probabilities(chances.ravel()[edges].mean(axis=1), beta)
    return Multicut(edges, costs / lengths, chances.size)


def grid_potts(
    unaries: ArrayLike,
    smoothness: float = 1.0,
    image: ArrayLike | None = None,
    diagonals: bool = False,
) -> Potts:
    """Label pixels from `unaries` of shape `(*shape, labels)`.

    Neighbours with different labels pay `smoothness` over their distance. An `image` makes cuts
    cheap along its edges, by the factor `exp(-d / (2 * mean(d)))` for the squared difference `d`
    of two pixels, as in Rother, Kolmogorov and Blake's "GrabCut".
    """
    table = numeric_array(unaries, "unaries")
    if table.ndim < 2 or 0 in table.shape:
        raise InputError(f"unaries must have shape (*shape, labels), not {table.shape}")
    shape = table.shape[:-1]
    edges, lengths = _grid(shape, diagonals)
    costs = finite_number(smoothness, "smoothness") / lengths
    if image is not None:
        pixels = arrays.pixel_values(image, "image", shape).reshape(math.prod(shape), -1)
        steps = np.square(pixels[edges[:, 0]].astype(float) - pixels[edges[:, 1]]).sum(axis=1)
        if steps.any():
            costs *= np.exp(-steps / (2 * steps.mean()))
    return Potts(edges, costs, table.reshape(-1, table.shape[-1]))


def _grid(shape: Sequence[int], diagonals: bool) -> tuple[Ints, Floats]:
    """The edges and their lengths."""
    sides = [whole_number(side, "a side of the grid") for side in np.ravel(shape).tolist()]
    arrays.check_axes(sides, "a grid")
    size = whole_number(math.prod(sides), "the number of pixels", most=MAX_NODES)
    pixels, still = np.arange(size, dtype=np.int32).reshape(sides), (0,) * len(sides)
    steps = [step for step in product((-1, 0, 1), repeat=len(sides)) if step > still]
    steps = [step for step in steps if diagonals or math.hypot(*step) == 1]
    edges = [np.stack(arrays.facing(pixels, step), axis=-1).reshape(-1, 2) for step in steps]
    lengths = np.repeat([math.hypot(*step) for step in steps], list(map(len, edges)))
    return np.concatenate(edges), lengths
