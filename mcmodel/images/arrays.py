"""Checks on images, and their neighbouring pixels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mcmodel.errors import InputError
from mcmodel.models.validation import numeric_array

MAX_AXES = 4


def pixel_values(image: ArrayLike, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """A finite image of this shape, as `(*shape, channels)`."""
    values = numeric_array(image, name)
    if shape not in (values.shape, values.shape[:-1]):
        raise InputError(f"{name} must have shape {shape}, channels aside, not {values.shape}")
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite")
    return values[..., None] if values.shape == shape else values


def probabilities(values: ArrayLike, name: str) -> np.ndarray:
    array = numeric_array(values, name)
    if array.size and not (array.min() >= 0 and array.max() <= 1):
        found = f"not from {array.min():g} to {array.max():g}"
        advice = "; divide 8-bit values by 255" * bool(1 < array.max() <= 255)
        raise InputError(f"{name} must be probabilities from 0 to 1, {found}{advice}")
    return array


def label_array(values: ArrayLike, name: str) -> np.ndarray:
    array = numeric_array(values, name)
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == array.round())).all():
        raise InputError(f"{name} must hold whole numbers")
    return array


def check_axes(shape: Sequence[int], name: str) -> None:
    if not 1 <= len(shape) <= MAX_AXES or 0 in shape:
        raise InputError(f"{name} must have pixels along 1 to {MAX_AXES} axes, not shape {shape}")


def facing(array: np.ndarray, step: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Views of the pixels that have a neighbour one `step` away, and of those neighbours."""
    slices = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}
    return array[tuple(slices[s] for s in step)], array[tuple(slices[-s] for s in step)]
