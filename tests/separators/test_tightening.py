from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from separators import Graph, Rows, cycle_rows, odd_wheel_rows, zero_half_rows
from tests.support import cut_vectors, dense_matrix, partitions, random_edges

SIZE = 7


def cycle_optima(seed, count):
    """Vertices of the cycle relaxation, many of them fractional, with the rows that define them."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        edges = random_edges(rng, SIZE, 0.85)
        hub = (edges < rng.integers(1, 3)).sum(axis=1) == 1
        costs = np.where(hub, 1.0, -0.8) * rng.uniform(0.3, 1.3, len(edges))
        graph, rows, x = Graph.from_edges(edges, SIZE), Rows.empty(), 1.0 * (costs < 0)
        while len(more := cycle_rows(graph, x)):
            rows = Rows.stack([rows, more])
            x = linprog(costs, dense_matrix(rows, len(edges)), rows.upper, bounds=(0, 1)).x
        yield edges, graph, rows, x


def worst_wheel(edges, x):
    value = {frozenset(pair): v for pair, v in zip(edges.tolist(), x, strict=True)}
    worst = 0.0
    for centre, *rim in (*permutations(range(SIZE), 4), *permutations(range(SIZE), 6)):
        if rim[0] == min(rim):
            around = [value.get(frozenset(p), -9) for p in zip(rim, rim[1:] + rim[:1], strict=True)]
            spokes = [value.get(frozenset((centre, node)), 9) for node in rim]
            worst = max(worst, sum(around) - sum(spokes) - len(rim) // 2)
    return worst


def assert_valid_and_violated(cuts, edges, x):
    feasible = cut_vectors(edges, partitions(SIZE))
    assert (feasible @ dense_matrix(cuts, len(edges)).T <= cuts.upper).all()
    assert (cuts.violation(x) > 1e-6).all()


def test_the_most_violated_odd_wheel_is_found():
    sizes = set()
    for edges, graph, _, x in cycle_optima(0, 40):
        wheels = odd_wheel_rows(graph, x)
        assert_valid_and_violated(wheels, edges, x)
        assert wheels.violation(x).max(initial=0) == pytest.approx(worst_wheel(edges, x), abs=1e-6)
        sizes.update(np.diff(wheels.starts))
    assert 6 in sizes


def test_a_wheel_of_five():
    edges = np.array([[0, node] for node in range(1, 6)] + [[n, n % 5 + 1] for n in range(1, 6)])
    wheels = odd_wheel_rows(Graph.from_edges(edges), [0.5] * 5 + [1] * 5)
    assert dense_matrix(wheels, 10).tolist() == [[-1] * 5 + [1] * 5]
    assert wheels.upper.tolist() == [2]


def test_zero_half_cuts_are_rounded_sums_of_their_witnesses():
    found = 0
    for edges, _, rows, x in cycle_optima(1, 40):
        cuts = zero_half_rows(rows, x)
        assert_valid_and_violated(cuts, edges, x)
        for index, cut in enumerate(dense_matrix(cuts, len(edges))):
            summands = cuts.witness.items[
                cuts.witness.starts[index] : cuts.witness.starts[index + 1]
            ]
            bounds = 2 * cut - dense_matrix(rows, len(edges))[summands].sum(axis=0)
            assert np.abs(bounds).max() <= 1
            assert cuts.upper[index] == (rows.upper[summands].sum() + (bounds > 0).sum()) // 2
        found += len(cuts)
    assert found > 20


def test_zero_half_cuts_hold_for_any_integer_rows():
    rng, found = np.random.default_rng(2), 0
    corners = np.array(list(product([0, 1], repeat=6)))
    for _ in range(60):
        matrix, upper = rng.integers(-2, 4, (5, 6)), rng.integers(0, 4, 5)
        rows = Rows.from_terms([dict(enumerate(row)) for row in matrix], upper=upper)
        cuts = zero_half_rows(rows, linprog(-rng.random(6), matrix, upper, bounds=(0, 1)).x)
        feasible = corners[(corners @ matrix.T <= upper).all(axis=1)]
        assert (feasible @ dense_matrix(cuts, 6).T <= cuts.upper).all()
        found += len(cuts)
    assert found > 10
