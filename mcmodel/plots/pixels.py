"""A segmentation drawn on its image."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmodel.errors import InputError
from mcmodel.images.arrays import label_array, pixel_values
from mcmodel.plots import canvas
from mcmodel.text import counted


def segmentation(labels: ArrayLike, image: ArrayLike | None = None, ax: Any = None) -> Any:
    """Outlines of the segments over a grey or colour `image`; without one, a colour for each."""
    values = label_array(labels, "labels")
    if values.ndim != 2 or not values.size:
        advice = "reshape a grid's labels, or take one slice of a volume"
        raise InputError(f"labels must have two axes, not shape {values.shape}: {advice}")
    ax = canvas.axes(ax, (6.4, float(np.clip(6.4 * values.shape[0] / values.shape[1], 2, 8))))
    if image is None:
        ax.imshow(canvas.colours(values), interpolation="nearest")
    else:
        pixels = pixel_values(image, "image", values.shape).astype(float)
        if pixels.shape[-1] not in (1, 3, 4):
            raise InputError(f"image must be grey, RGB or RGBA, not of {pixels.shape[-1]} channels")
        pixels = pixels[..., :3] - pixels[..., :3].min()
        ax.imshow(np.broadcast_to(pixels / (pixels.max() or 1), (*values.shape, 3)))
        _outline(ax, values)
    ax.set_axis_off()
    ax.set_title(counted(len(np.unique(values)), "label"))
    return ax


def _outline(ax: Any, labels: np.ndarray) -> None:
    """Lines between the pixels, which stay sharp at any size."""
    from matplotlib.collections import LineCollection

    upright = np.argwhere(labels[:, 1:] != labels[:, :-1])[:, None, ::-1]
    level = np.argwhere(labels[1:] != labels[:-1])[:, None, ::-1]
    sides = np.array([[0.5, -0.5], [0.5, 0.5]])
    lines = np.concatenate([upright + sides, level + sides[:, ::-1]])
    ax.add_collection(LineCollection(lines, colors="yellow", linewidths=1, capstyle="projecting"))
