import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from separators import Graph, cycle_rows, integer_cycle_rows, pack_cycles
from tests.support import cut_vectors, dense_matrix, multicut_optimum, partitions, random_edges

SIZE = 7


def points(seed, count=80):
    rng = np.random.default_rng(seed)
    for trial in range(count):
        edges = random_edges(rng, SIZE, rng.uniform(0.2, 0.9))
        x = rng.choice([0, 0, 0.25, 0.5, 1, 1], len(edges)) if trial % 2 else rng.random(len(edges))
        yield edges, x if trial % 3 else np.maximum(x, 0.45)


def largest_violation(edges, x):
    graph = nx.Graph((u, v, {"weight": value}) for (u, v), value in zip(edges, x, strict=True))
    pairs = zip(edges, x, strict=True)
    return max((value - nx.dijkstra_path_length(graph, *pair) for pair, value in pairs), default=0)


def assert_valid(rows, edges):
    feasible = cut_vectors(edges, partitions(SIZE))
    assert (feasible @ dense_matrix(rows, len(edges)).T <= rows.upper).all()


@pytest.mark.parametrize("chordless", [False, True])
@pytest.mark.parametrize("bounding", [False, True])
def test_rows_are_valid_violated_and_none_is_missed(chordless, bounding):
    outcomes = set()
    for edges, x in points(0):
        rows = cycle_rows(Graph.from_edges(edges, SIZE), x, chordless=chordless, bounding=bounding)
        assert_valid(rows, edges)
        assert (rows.violation(x) > 0).all()
        assert (len(rows) > 0) == (largest_violation(edges, x) > 1e-6)
        if len(rows) and not chordless:
            assert rows.violation(x).max() == pytest.approx(largest_violation(edges, x))
        for columns, *_ in rows if chordless else ():
            assert np.isin(edges, edges[columns]).all(axis=1).sum() == len(columns)
        outcomes.add(len(rows) > 0)
    assert outcomes == {False, True}


def test_the_integer_variant_accepts_exactly_the_multicuts():
    for edges, x in points(1):
        rows = integer_cycle_rows(Graph.from_edges(edges, SIZE), x > 0.5)
        is_multicut = (cut_vectors(edges, partitions(SIZE)) == (x > 0.5)).all(axis=1).any()
        assert (len(rows) == 0) == is_multicut
        assert_valid(rows, edges)
        assert (rows.violation(1.0 * (x > 0.5)) == 1).all()


def test_more_and_longer_rows_than_one_buffer_holds():
    rims = [nx.cycle_graph(3)] * 5000 + [nx.cycle_graph(40_000)]
    edges = np.array(nx.disjoint_union_all(rims).edges)
    x = np.zeros(len(edges))
    x[:15_001:3] = 1
    assert len(cycle_rows(Graph.from_edges(edges), x)) == 5001
    assert pack_cycles(Graph.from_edges(edges), 1 - 2 * x).bound == 0


def test_a_packing_is_a_maximal_dual_solution():
    for edges, x in points(2):
        costs = 1 - 2 * x
        rows, multipliers, residual, bound = pack_cycles(Graph.from_edges(edges, SIZE), costs)
        assert_valid(rows, edges)
        assert (multipliers > 0).all()
        assert residual == pytest.approx(costs + multipliers @ dense_matrix(rows, len(edges)))
        assert bound <= multicut_optimum(edges, costs, SIZE) + 1e-9
        attractive = nx.empty_graph(SIZE)
        attractive.add_edges_from(edges[residual > 0].tolist())
        assert not any(nx.has_path(attractive, *pair) for pair in edges[residual < 0].tolist())


@pytest.mark.parametrize("edges", [[[0, 0]], [[0, 1], [1, 0]], [[-1, 2]], [[0.5, 1]], [0, 1, 2]])
def test_bad_graphs_are_refused(edges):
    with pytest.raises(ValueError, match=r"edges must|node ids"):
        Graph.from_edges(edges)


@pytest.mark.parametrize("x", [[0.0], [0.0, np.nan]])
def test_bad_points_are_refused(x):
    with pytest.raises(ValueError, match=r"shape|finite"):
        cycle_rows(Graph.from_edges([[0, 1], [1, 2]]), x)


def test_the_package_stands_alone():
    script = (
        "import sys, separators\n"
        "[getattr(separators, name) for name in separators.__all__]\n"
        "assert not {'mcmodel', 'highspy', 'pyscipopt', 'pyomo'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
