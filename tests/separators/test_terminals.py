from itertools import product

import numpy as np
import pytest

from separators import Graph, integer_terminal_rows, multi_terminal_rows, terminal_rows
from tests.support import cut_vectors, dense_matrix, random_edges

LABELINGS = np.array(list(product(range(4), repeat=4)))


def test_rows_are_valid_and_the_most_violated():
    rng, subsets = np.random.default_rng(0), np.array(list(product([0, 1], repeat=4)))
    for _ in range(30):
        edges = random_edges(rng, 4, 0.8)
        graph, x = Graph.from_edges(edges, 4), rng.random(len(edges)) ** rng.choice([0.2, 2])
        shares = rng.dirichlet(np.full(4, 0.3), 4)
        first, second = shares[edges[:, 0]], shares[edges[:, 1]]
        worst = {
            terminal_rows: np.maximum(np.abs(first - second).T - x, (first + second).T + x - 2),
            multi_terminal_rows: subsets @ (first - second).T - x,
        }
        points = np.hstack([cut_vectors(edges, LABELINGS), np.eye(4)[LABELINGS].reshape(-1, 16)])
        for separate, violations in worst.items():
            rows, found = separate(graph, x, shares), np.zeros(len(edges))
            assert (points @ dense_matrix(rows, len(edges) + 16).T <= rows.upper).all()
            np.maximum.at(
                found, rows.columns[rows.starts[:-1]], rows.violation(np.append(x, shares))
            )
            assert found == pytest.approx(np.maximum(violations.max(axis=0), 0), abs=1e-6)


def test_the_integer_variant_accepts_just_the_cut_of_the_labels():
    graph = Graph.from_edges([(0, 1), (1, 2), (0, 2)])
    for labels, cut in product(product(range(3), repeat=3), product([0, 1], repeat=3)):
        agrees = (cut_vectors(graph.ends, np.array([labels])) == cut).all()
        assert (len(integer_terminal_rows(graph, cut, np.eye(3)[list(labels)])) == 0) == agrees


def test_a_misshapen_assignment_is_refused():
    with pytest.raises(ValueError, match="assignment has shape"):
        terminal_rows(Graph.from_edges([(0, 1)]), [0], np.eye(3))
