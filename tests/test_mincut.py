import itertools

import networkx as nx
import numpy as np
import pytest

import mcmodel as mc
from separators.graph import Graph
from separators.trees import tree_rows
from tests.constrained import assert_solved
from tests.support import cut_vectors, dense_matrix, random_edges

SIDES = np.array(list(itertools.product([0, 1], repeat=10)))


@pytest.mark.parametrize("schedule", [None, "RT-KT-OC-BC", "I"])
def test_matches_enumeration(solver, schedule):
    rng = np.random.default_rng(0)
    for trial in range(16):
        edges, order = random_edges(rng, 10, rng.uniform(0.1, 0.7)), rng.permutation(10)
        weights = rng.integers(0, 4, len(edges)) if trial % 3 else rng.normal(1, 1, len(edges))
        least, squared = int(rng.integers(1, 6)), trial % 5 == 0
        sources, sinks = order[: rng.integers(3)], order[5 : rng.integers(5, 8)]
        model = mc.MinCut(edges, weights, least, sources, sinks, squared=squared, num_nodes=10)
        fits = (abs(SIDES.sum(axis=1) - 5) <= 5 - least) & SIDES[:, sinks].all(axis=1)
        allowed = SIDES[fits & ~SIDES[:, sources].any(axis=1)]
        result = mc.solve(model, solver=solver, schedule=schedule, presolve=trial % 2)
        assert_solved(result, list(cut_vectors(edges, allowed) @ weights ** (1 + squared)), 1)
        assert (result.labels == allowed).all(axis=1).any()


def test_plain_cuts_match_networkx():
    rng = np.random.default_rng(1)
    for trial in range(40):
        graph = nx.connected_watts_strogatz_graph(30, 2 + trial % 3 * 2, 0.2, seed=trial)
        for _, _, data in graph.edges(data=True):
            data["weight"] = rng.integers(1, 3) if trial % 2 else rng.random()
        free = mc.solve(mc.MinCut.from_networkx(graph), method="heuristic")
        assert_solved(free, [nx.stoer_wagner(graph)[0]], 1)
        pinned = mc.solve(mc.MinCut.from_networkx(graph, sources=[0], sinks=[15]))
        assert_solved(pinned, [nx.minimum_cut_value(graph, 0, 15, capacity="weight")], 1)


@pytest.mark.parametrize(
    ("options", "optimum"),
    [
        ({"min_size": 17}, 63),
        ({"sources": [0, 8], "sinks": [33]}, 65),
        ({"sources": [0], "sinks": [13, 33]}, 81),
        ({"sources": [0], "sinks": [19, 33]}, 67),
        ({"sources": [0, 31], "sinks": [33]}, 121),
    ],
)
def test_karate_club(options, optimum):
    model = mc.MinCut.from_networkx(nx.karate_club_graph(), squared=True, **options)
    assert_solved(mc.solve(model), [optimum], 1)
    assert_solved(mc.solve(model, presolve=False), [optimum], 1)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"min_size": 3}, "need 6 nodes"),
        ({"sources": [1], "sinks": [1]}, "1 has label 0, 1 has label 1"),
        ({"sources": [0, 1, 2], "min_size": 2}, "3 of 4 nodes must share a side"),
    ],
)
def test_impossible_requests_are_explained(options, reason):
    result = mc.solve(mc.MinCut([(0, 1), (2, 3)], [1, 1], **options))
    assert result.status == "infeasible"
    assert reason in result.details["reason"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_size": 0}, "at least 1"),
        ({"sources": 0}, "list of nodes"),
        ({"sinks": [7]}, "no node"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.MinCut([(0, 1)], [1], **options)


def test_tree_rows_cut_off_the_point_and_no_split():
    rng, count = np.random.default_rng(2), 0
    for _ in range(60):
        edges, least = random_edges(rng, 10, rng.uniform(0.2, 0.6)), rng.integers(1, 6)
        x, depth = rng.random(len(edges)) ** 4, rng.choice([0, 0.5, 1])
        rows = tree_rows(Graph.from_edges(edges, 10), x, least, range(10), depth_weight=depth)
        cuts = cut_vectors(edges, SIDES[abs(SIDES.sum(axis=1) - 5) <= 5 - least])
        assert (cuts @ dense_matrix(rows, len(edges)).T >= rows.lower).all()
        assert (rows.violation(x) > 0).all()
        count += len(rows)
    assert count > 50
