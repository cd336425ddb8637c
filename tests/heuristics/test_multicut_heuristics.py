import numpy as np
import pytest

from mcmodel.heuristics.greedy_contraction import greedy_contraction
from mcmodel.heuristics.kernighan_lin import kernighan_lin
from separators import Graph
from tests.support import cut_vectors, random_edges

SIZE = 25


def instances(count=30):
    rng = np.random.default_rng(0)
    for _ in range(count):
        edges = random_edges(rng, SIZE, rng.uniform(0.1, 0.6))
        yield edges, rng.normal(0.1, 1, len(edges)), rng


def contract_naively(edges, costs):
    matrix, labels = np.zeros((SIZE, SIZE)), np.arange(SIZE)
    matrix[edges[:, 0], edges[:, 1]] = matrix[edges[:, 1], edges[:, 0]] = costs
    while matrix.max() > 0:
        kept, merged = np.unravel_index(matrix.argmax(), matrix.shape)
        matrix[kept] = matrix[:, kept] = matrix[kept] + matrix[merged]
        matrix[merged] = matrix[:, merged] = matrix[kept, kept] = 0
        labels[labels == merged] = kept
    return labels


def test_greedy_contraction_matches_the_definition():
    for edges, costs, _ in instances():
        both = np.array([greedy_contraction(edges, costs, SIZE), contract_naively(edges, costs)])
        ours, expected = cut_vectors(edges, both)
        assert (ours == expected).all()


def test_kernighan_lin_never_worsens_and_leaves_no_gainful_join():
    for edges, costs, rng in instances():
        start = rng.integers(0, 4, SIZE)
        labels = kernighan_lin(Graph.from_edges(edges, SIZE), costs, start)
        before, after = cut_vectors(edges, np.array([start, labels])) @ costs
        assert after <= before
        joins = [np.where(labels == a, b, labels) for a in set(labels) for b in set(labels)]
        assert (cut_vectors(edges, np.array(joins)) @ costs).min() == pytest.approx(after)
