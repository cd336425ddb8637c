"""A partition drawn on its graph."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcmodel.errors import InputError
from mcmodel.models.base import Labels, Model
from mcmodel.models.validation import numeric_array
from mcmodel.plots import canvas
from mcmodel.plots.layout import place
from mcmodel.result import Result, labels_of
from mcmodel.text import counted, printable
from separators.arrays import Floats, Ints

MAX_DRAWN_NODES = 2_000_000
_NAMED_NODES, _NAME_LETTERS, _DRAWN_EDGES = 80, 24, 50_000


def partition(model: Model, labels: Result | Labels, positions: Any = None, ax: Any = None) -> Any:
    """Nodes in the colour of their cluster, with cut edges in grey and negative ones dashed.

    `positions` holds `(x, y)` for each node, in order or by name; by default they are computed.
    """
    if model.num_nodes > MAX_DRAWN_NODES:
        raise InputError(f"cannot draw {model.num_nodes:,} nodes; the limit is {MAX_DRAWN_NODES:,}")
    ax, values = canvas.axes(ax, (6.4, 6.4)), model.check_labels(labels_of(labels))
    ax.set_axis_off()
    ax.set_title(f"{counted(len(values), 'node')} in {counted(len(np.unique(values)), 'cluster')}")
    if not model.num_nodes:
        return ax
    places = place(model, values) if positions is None else _given(model, positions)
    colours = canvas.colours(values)
    _draw_edges(ax, model, values, places, colours)
    large = model.num_nodes > 1000
    area = min(160, 900 / model.num_nodes**0.5, 30_000 / model.num_nodes)
    _, cluster, sizes = np.unique(values, return_inverse=True, return_counts=True)
    order = np.argsort(-sizes[cluster], kind="stable")  # small clusters on top
    ax.scatter(*places[order].T, max(area, 0.3), colours[order], lw=0, zorder=2, rasterized=large)
    if model.num_nodes <= _NAMED_NODES:
        for node, at in zip(model.nodes, places, strict=True):
            name = printable(str(node))
            name = name if len(name) <= _NAME_LETTERS else f"{name[: _NAME_LETTERS - 1]}…"
            style = {"ha": "center", "fontsize": 8, "parse_math": False, "usetex": False}
            ax.annotate(name, at, (0, 8), textcoords="offset points", **style)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.07)
    return ax


def _draw_edges(ax: Any, model: Model, labels: Ints, places: Floats, colours: Floats) -> None:
    from matplotlib.collections import LineCollection

    shown = np.random.default_rng(0).permutation(model.num_edges)[:_DRAWN_EDGES]
    edges, negative = model.edges[shown], model.costs[shown] < 0
    cut = labels[edges[:, 0]] != labels[edges[:, 1]]
    shades = np.where(cut[:, None], 0.6, colours[edges[:, 0]])
    for chosen, style in ((negative, "dashed"), (~negative, "solid")):
        crowd = max(np.count_nonzero(chosen) / 80, 1)
        lines = LineCollection(
            places[edges[chosen]],
            colors=shades[chosen],
            linestyles=style if len(edges) < 2000 else "solid",
            linewidths=max(1.3 / crowd**0.5, 0.3),
            alpha=max(0.9 / crowd**0.5, 0.35),
            rasterized=len(edges) > 2000,
            zorder=1,
        )
        ax.add_collection(lines)


def _given(model: Model, positions: Any) -> Floats:
    if isinstance(positions, Mapping):
        for node in (node for node in model.nodes if node not in positions):
            raise InputError(f"node {node!r} has no position")
        positions = [positions[node] for node in model.nodes]
    places = numeric_array(positions, "positions").astype(float)
    if places.shape != (model.num_nodes, 2):
        raise InputError(f"positions must have shape ({model.num_nodes}, 2), not {places.shape}")
    return places
