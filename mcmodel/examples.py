"""Models that need no file."""

from collections.abc import Callable

import numpy as np

from mcmodel.errors import InputError
from mcmodel.models.base import Model
from mcmodel.models.multicut import Multicut


def karate() -> Model:
    """Zachary's karate club: friends attract by how often they met, and strangers repel."""
    import networkx as nx

    club = nx.karate_club_graph()
    strangers = [(first, second, -0.5) for first, second in nx.non_edges(club)]
    return Multicut.from_edge_list([*club.edges(data="weight"), *strangers], nodes=club)


def mosaic(side: int = 60, seed: int = 0) -> Model:
    """A grid of pixels in random cells, with noisy evidence on which neighbours share a cell."""
    rng = np.random.default_rng(seed)
    pixels = np.arange(side * side).reshape(side, side)
    places = np.indices((side, side)).reshape(2, -1, 1)
    cell = ((places - rng.uniform(0, side, (2, 1, side // 3 + 1))) ** 2).sum(axis=0).argmin(axis=1)
    pairs = [(pixels[:, :-1], pixels[:, 1:]), (pixels[:-1], pixels[1:])]
    edges = np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    together = cell[edges[:, 0]] == cell[edges[:, 1]]
    return Multicut(edges, rng.normal(np.where(together, 1.0, -1.0), 0.9), side * side)


EXAMPLES: dict[str, Callable[[], Model]] = {"karate": karate, "mosaic": mosaic}


def example(name: str) -> Model:
    if name not in EXAMPLES:
        raise InputError(f"unknown example {name!r}: choose {', '.join(EXAMPLES)}")
    return EXAMPLES[name]()
