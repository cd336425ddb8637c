from itertools import product

import networkx as nx
import numpy as np
import pytest

from separators import Graph, integer_odd_cycle_rows, odd_cycle_rows
from tests.support import cut_vectors, dense_matrix, random_edges

SIZE = 7
LABELINGS = np.array(list(product([0, 1], repeat=SIZE)))


def largest_violation(edges, x):
    graph, worst = nx.Graph(), -np.inf
    graph.add_weighted_edges_from(
        (*edge, value) for edge, value in zip(edges.tolist(), x, strict=True)
    )
    for cycle in nx.simple_cycles(graph):
        values = np.array([graph[u][v]["weight"] for u, v in nx.utils.pairwise(cycle, cyclic=True)])
        lengths = np.minimum(values, 1 - values)
        detour = 0 if (values > 0.5).sum() % 2 else (1 - 2 * lengths).min()
        worst = max(worst, 1 - lengths.sum() - detour)
    return worst


@pytest.mark.parametrize("levels", [2, 3, 5, 101])
def test_rows_are_valid_violated_and_complete(levels):
    rng, outcomes = np.random.default_rng(levels), set()
    for _ in range(60):
        edges = random_edges(rng, SIZE, 0.4)
        x = rng.integers(levels, size=len(edges)) / (levels - 1)
        separate = integer_odd_cycle_rows if levels == 2 else odd_cycle_rows
        rows = separate(Graph.from_edges(edges, SIZE), x)
        assert bool(len(rows)) == (largest_violation(edges, x) > 1e-6)
        assert (rows.violation(x) > 0).all()
        activity = cut_vectors(edges, LABELINGS) @ dense_matrix(rows, len(edges)).T
        assert (activity.max(axis=0) == rows.upper).all()
        outcomes.add(bool(len(rows)))
    assert outcomes == {False, True}


def test_limit():
    edges = random_edges(np.random.default_rng(0), 8, 1.0)
    assert len(odd_cycle_rows(Graph.from_edges(edges), np.ones(len(edges)), limit=3)) == 3
