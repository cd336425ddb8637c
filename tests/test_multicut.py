import numpy as np
import pytest

import mcmodel as mc
from tests.support import multicut_optimum, random_edges

SCHEDULES = [
    None,
    "MC-BC",
    "MC-CFB-BC",
    "MC-I-CIF",
    "MC-C-I-CI",
    "MC-CFB-I-CIF",
    "MC-CFB-OW-I",
    ["CF", "ZH", "I", "CIF"],
]


def messy_instance(rng):
    """With ties, zeros, repeats, loops and isolated nodes."""
    size = int(rng.integers(1, 9))
    edges = rng.integers(0, max(size - 1, 1), (rng.integers(0, 40), 2))
    costs = rng.integers(-3, 4, len(edges)) if rng.random() < 0.6 else rng.normal(size=len(edges))
    return edges, costs.astype(float), size


def frustrated_instance(rng, size=8):
    """Attractive stars in a repulsive clique, on which the cycle relaxation is fractional."""
    edges = random_edges(rng, size, 0.95)
    hub = (edges < 2).sum(axis=1) == 1
    return edges, np.where(hub, 1.0, -1.0) * rng.uniform(0.7, 1.3, len(edges)), size


def assert_proved(result, model, optimum, scale=1.0):
    assert result.status == "optimal"
    assert result.objective == model.evaluate(result.labels)
    assert result.objective == pytest.approx(optimum, abs=1e-9 * scale)
    assert optimum - 1e-7 * scale <= result.bound <= optimum + 1e-12 * scale


@pytest.mark.parametrize("scale", [1.0, 1e-9, 1e12])
def test_matches_enumeration(solver, scale):
    rng = np.random.default_rng(0)
    for trial in range(90):
        edges, costs, size = (frustrated_instance if trial % 3 == 0 else messy_instance)(rng)
        model = mc.Multicut(edges, costs * scale, size)
        schedule = SCHEDULES[rng.integers(len(SCHEDULES))]
        result = mc.solve(model, solver=solver, schedule=schedule, presolve=trial % 2)
        assert_proved(result, model, multicut_optimum(edges, costs * scale, size), scale)


@pytest.mark.parametrize("huge", [1e7, 1e12, 1e30])
def test_huge_costs_do_not_hide_small_ones(solver, huge):
    rng = np.random.default_rng(1)
    for trial in range(20):
        edges, costs, size = frustrated_instance(rng)
        costs[rng.choice(len(costs), 2, replace=False)] = huge
        model = mc.Multicut(edges, costs, size)
        result = mc.solve(model, solver=solver, schedule=SCHEDULES[trial % 6], presolve=False)
        assert_proved(result, model, multicut_optimum(edges, costs, size))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "relax"},
        {"method": "heuristic"},
        {"schedule": "MC-CFB"},
        {"time_limit": 0},
        {"gap": 0.2},
    ],
)
def test_bound_and_objective_enclose_the_optimum(options):
    rng = np.random.default_rng(2)
    statuses = set()
    for trial in range(60):
        edges, costs, size = (frustrated_instance if trial % 2 else messy_instance)(rng)
        model, optimum = mc.Multicut(edges, costs, size), multicut_optimum(edges, costs, size)
        result = mc.solve(model, **options)
        assert result.bound - 1e-9 <= optimum <= result.objective + 1e-9
        assert result.objective == model.evaluate(result.labels)
        assert result.status == "feasible" or result.objective == pytest.approx(optimum)
        statuses.add(result.status)
    assert "optimal" in statuses


@pytest.mark.parametrize("size", [0, 3])
def test_no_edges(solver, size):
    result = mc.solve(mc.Multicut([], [], size, offset=2.5), solver=solver)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 2.5, 2.5, 0)
    assert result.partition == [{node} for node in range(size)]
