from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest

from separators.graph import Graph
from separators.lifted_cuts import lifted_cut_rows
from separators.triangles import triangle_rows
from separators.two_partitions import two_partition_rows
from tests.support import cut_vectors, dense_matrix, partitions, random_edges
from tests.test_lifted import disconnected


def complete_graph(rng, size):
    return Graph.from_edges(rng.permutation(list(combinations(range(size), 2))))


def test_triangles_find_the_worst_violation():
    rng = np.random.default_rng(0)
    for _ in range(40):
        graph = complete_graph(rng, 6)
        x, matrix = rng.choice([0, 0.3, 0.5, 1], 15), np.zeros((6, 6))
        matrix[tuple(graph.ends.T)] = matrix[tuple(graph.ends.T[::-1])] = x
        worst = max(
            matrix[u, v] - matrix[u, w] - matrix[w, v] for u, v, w in permutations(range(6), 3)
        )
        rows = triangle_rows(graph, x, per_edge=2)
        assert rows.violation(x).max(initial=0) == pytest.approx(max(worst, 0))
        assert np.bincount(rows.columns, minlength=1).max() <= 2
        assert (cut_vectors(graph.ends, partitions(6)) @ dense_matrix(rows, 15).T <= 0).all()


def test_two_partitions_are_valid_violated_and_as_their_witnesses_say():
    rng, count = np.random.default_rng(1), 0
    for _ in range(20):
        graph, x = complete_graph(rng, 7), rng.choice([0.4, 0.5, 1, 1], 21)
        rows = two_partition_rows(graph, x)
        matrix = dense_matrix(rows, 21)
        assert (cut_vectors(graph.ends, partitions(7)) @ matrix.T <= rows.upper).all()
        assert (rows.violation(x) > 0.01).all()
        for row, items in zip(
            matrix, np.split(rows.witness.items, rows.witness.starts[1:]), strict=False
        ):
            weights = np.bincount(items[::2], items[1::2], 7)
            assert (row == weights[graph.ends].prod(axis=1)).all()
        count += len(rows)
    assert count > 40


def test_a_half_joined_star_obeys_triangles_but_not_two_partitions():
    graph = Graph.from_edges(list(combinations(range(6), 2)))
    x = np.where(graph.ends[:, 0] == 0, 0.5, 1.0)
    assert not len(triangle_rows(graph, x))
    assert two_partition_rows(graph, x).violation(x).max() == pytest.approx(1.5)


@pytest.mark.parametrize("find", [triangle_rows, two_partition_rows])
def test_an_incomplete_graph_is_refused(find):
    with pytest.raises(ValueError, match="every two nodes"):
        find(Graph.from_edges([(0, 1), (1, 2)]), [0, 0])


def test_lifted_cuts_are_valid_and_miss_no_minimum_cut():
    rng, tied = np.random.default_rng(2), 0
    for _ in range(80):
        pairs = rng.permutation(random_edges(rng, 7, 0.7))
        edges, lifted = pairs[:-3], pairs[-3:]
        x = rng.choice([0, 0.7, 0.9, 1], len(pairs))
        rows = lifted_cut_rows(Graph.from_edges(edges, 7), lifted, x)
        points = np.hstack(
            [cut_vectors(edges, partitions(7)), disconnected(edges, lifted, partitions(7))]
        )
        assert (points @ dense_matrix(rows, len(pairs)).T <= rows.upper).all()
        assert (rows.violation(x) > 0).all()
        network = nx.empty_graph(7)
        network.add_weighted_edges_from(zip(*edges.T, 1 - x, strict=False), "capacity")
        flows = np.array([nx.maximum_flow_value(network, u, v) for u, v in lifted])
        assert len(rows) or (flows > 1 - x[-3:] - 1e-6).all()
        tied += np.count_nonzero(rows.values < 0) - len(rows)
    assert tied > 10
