import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import mcmodel as mc
from benchmarks.potts_instances import local_polytope
from mcmodel.formulations import potts_start
from tests.potts_support import all_energies, grid_edges, random_multiway, random_potts
from tests.support import (
    DATA,
    needs_data,
    random_edges,
    reference,
    reference_files,
    reference_value,
)

SCHEDULES = [None, "MC-T-MT-CFB-I-TI", "MC-MT-OW-I-CIF-TI", "MC-I-TI", "MC-T-BC"]


def assert_optimal(model, result):
    optimum = all_energies(model)[1].min()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, abs=1e-8)
    assert result.bound <= optimum + 1e-9


@pytest.mark.parametrize("presolve", [True, False])
def test_optima_agree_with_enumeration(solver, presolve):
    rng = np.random.default_rng(presolve)
    for trial in range(25):
        size, count = [(1, 3), (4, 1), (9, 2), (8, 3), (6, 4)][trial % 5]
        models = random_potts(rng, size, count), random_multiway(rng, 7, 2 + trial % 3, trial % 2)
        for model in models:
            schedule = None if presolve else SCHEDULES[trial // 5]
            result = mc.solve(model, solver=solver, presolve=presolve, schedule=schedule)
            assert_optimal(model, result)


def test_the_papers_schedule_serves_two_labels_after_presolve():
    model = random_potts(np.random.default_rng(0), 10, 2, density=1)
    model = mc.Potts(model.edges, -np.abs(model.costs) - 1, np.zeros((10, 2)))
    assert_optimal(model, mc.solve(model, schedule="MC-T-MT-CFB-I-TI"))


@pytest.mark.parametrize("schedule", ["MC-T-MT", "MC-TMT"])
def test_terminal_rows_give_the_local_polytope(solver, schedule):
    """Theorem 7.1 of Kappes et al."""
    rng, fractional = np.random.default_rng(2), 0
    for trial in range(12):
        edges = random_edges(rng, 9, 0.6)
        model = mc.Potts(edges, rng.uniform(-1, 1, len(edges)), rng.random((9, 2 + trial % 5)))
        costs, matrix, sides = local_polytope(model)
        result = mc.solve(model, solver=solver, schedule=schedule, presolve=False)
        assert result.bound == pytest.approx(linprog(costs, A_eq=matrix, b_eq=sides).fun, abs=1e-6)
        fractional += result.status != "optimal"
    assert fractional >= 4


@pytest.mark.parametrize("method", ["heuristic", "relax"])
def test_inexact_methods_bracket_the_optimum(method):
    rng = np.random.default_rng(3)
    for _ in range(30):
        model = random_potts(rng, 7, 3)
        result, optimum = mc.solve(model, method=method), all_energies(model)[1].min()
        assert result.bound - 1e-9 <= optimum <= result.objective + 1e-9 < np.inf


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_extreme_scales(scale):
    rng = np.random.default_rng(4)
    for trial in range(10):
        plain = random_potts(rng, 7, 3)
        model = mc.Potts(plain.edges, plain.costs * scale, plain.unaries * scale)
        result = mc.solve(model, presolve=trial % 2)
        assert result.status == "optimal"
        assert plain.evaluate(result.labels) == pytest.approx(all_energies(plain)[1].min())


def test_a_huge_cost_does_not_drown_the_others():
    rng = np.random.default_rng(5)
    for trial in range(30):
        edges = random_edges(rng, 7, 0.7)
        costs, unaries = rng.normal(size=len(edges)), rng.random((7, 3))
        costs[rng.integers(len(costs), size=2)], unaries[rng.integers(7), 0] = 1e17, 1e17
        model = mc.Potts(edges, costs, unaries)
        result = mc.solve(model, presolve=trial % 2)
        assert result.bound - 1e-9 <= all_energies(model)[1].min()
        if result.status == "optimal":
            assert_optimal(model, result)


def test_a_frustrated_grid_has_one_optimum_on_both_solvers():
    rng, edges = np.random.default_rng(6), grid_edges(10)
    model = mc.Potts(edges, rng.uniform(-1, 1, len(edges)), rng.random((100, 5)))
    first = mc.solve(model)
    second = mc.solve(model, solver="scip", schedule="MC-T-MT-CFB-I-TI", presolve=False)
    assert first.status == second.status == "optimal"
    assert first.objective == pytest.approx(second.objective)


def test_a_run_without_time_still_gives_allowed_labels():
    model = random_potts(np.random.default_rng(7), 8, 3)
    result = mc.solve(model, time_limit=0)
    assert result.bound <= all_energies(model)[1].min() <= result.objective < np.inf


def test_a_bound_whose_rows_are_too_many_still_counts(monkeypatch):
    monkeypatch.setattr(potts_start, "_MAX_ENTRIES", 0)
    rng, proved = np.random.default_rng(8), 0
    for _ in range(30):
        model = random_potts(rng, 7, 3)
        result = mc.solve(model, method="heuristic", presolve=False)
        assert result.bound <= all_energies(model)[1].min() + 1e-9
        proved += result.status == "optimal"
    assert proved >= 10


def test_empty_models():
    assert mc.solve(mc.Potts([], [], np.zeros((0, 3)))).objective == 0
    assert mc.solve(mc.Potts([], [], [[2, 1], [3, 5]]), presolve=False).labels.tolist() == [1, 0]


def test_named_nodes_groups_and_tuples():
    grid = nx.grid_2d_graph(3, 3)
    model = mc.MultiwayCut.from_networkx(grid, [(0, 0), [(2, 2), (2, 1)]])
    result = mc.solve(model)
    assert (result.objective, result.partition[0]) == (2, {(0, 0)})
    named = mc.Potts.from_edge_list([("a", "b", 5)], {"b": [0, 1], "a": [2, 0]})
    assert mc.solve(named).labels.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mc.MultiwayCut([(0, 1)], [1], [0, [1, 0]]), "terminal 0 is listed twice"),
        (lambda: mc.MultiwayCut([(0, 1)], [1], [0, 7]), "terminal 7 is unknown"),
        (lambda: mc.MultiwayCut([(0, 1)], [1], [0, [1, "x"]]), "unknown node.*'x'"),
        (lambda: mc.MultiwayCut([(0, 1)], [1], [0, []]), "empty"),
        (lambda: mc.MultiwayCut([(0, 1)], [1], [0]), "at least 2 terminals"),
        (lambda: mc.MultiwayCut([(0, 1)], [1], "01"), "list of nodes"),
        (lambda: mc.MultiwayCut([(0, 1)], [1], range(600), 10**6), "limit"),
        (lambda: mc.Potts([(0, 1)], [1], [0, 1]), "unaries must have shape"),
        (lambda: mc.Potts([(0, 2)], [1], [[0], [1]]), "a row for each of 3 nodes"),
        (lambda: mc.Potts([(0, 1)], [1], [[0, 1], [np.inf] * 2]), "node 1 has every label forb"),
        (lambda: mc.Potts([(0, 1)], [1], [[0, np.nan], [0, 0]]), r"unaries\[0, 1\] is nan"),
        (lambda: mc.Potts([(0, 1)], [1], [[0, -np.inf], [0, 0]]), "is -inf"),
        (lambda: mc.Potts.from_edge_list([("a", "b", 1)], {"a": [0]}), "'b' has no unaries"),
        (lambda: mc.Potts([(0, 1)], [1], np.eye(2)).evaluate([0, -1]), "labels are 0 to 1"),
    ],
)
def test_bad_input_names_the_cause(build, message):
    with pytest.raises(mc.InputError, match=message):
        build()


@needs_data
def test_reference_optima():
    segmentations = [name for name in reference_files("uai") if "Segmentation" in name]
    for name in [*reference_files("terminals"), *segmentations, "stereo/tsukuba.npz"]:
        terminals = reference()[name]["terminals"]
        result = mc.solve(mc.read(DATA / name, **({"terminals": terminals} if terminals else {})))
        assert result.status == "optimal"
        assert result.objective == pytest.approx(reference_value(name), abs=1e-4)
