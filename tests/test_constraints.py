import networkx as nx
import numpy as np
import pytest

import mcmodel as mc
from tests.constrained import KINDS, all_labels, assert_solved, constrain, random_model


def constrained_models(kind, seed, count, most_rows=2):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        model = random_model(rng, kind)
        values = [(labels, model.evaluate(labels)) for labels in all_labels(model)]
        holds = constrain(rng, model, rng.integers(0, 5), rng.integers(0, most_rows + 1))
        yield model, holds, [value for labels, value in values if holds(labels)]


@pytest.mark.parametrize("kind", KINDS)
def test_matches_enumeration(kind):
    for trial, (model, holds, values) in enumerate(constrained_models(kind, 0, 10)):
        result = mc.solve(model, solver=["highs", "scip"][trial % 2])
        assert_solved(result, values, model.sense)
        assert not values or holds(result.labels)


@pytest.mark.parametrize("kind", KINDS)
def test_heuristics_find_feasible_labels_and_no_others(kind):
    feasible = found = 0
    for trial, (model, holds, values) in enumerate(constrained_models(kind, 1, 6, most_rows=1)):
        result = mc.solve(model, method=["heuristic", "relax"][trial % 2])
        assert result.labels is None or holds(result.labels)
        assert all(model.sense * (value - result.bound) >= -1e-9 for value in values)
        feasible, found = feasible + bool(values), found + (result.labels is not None)
    assert found >= feasible - 1


@pytest.mark.parametrize("kind", ["multicut", "maxcut", "potts"])
def test_hundreds_of_links_are_repaired(kind):
    rng = np.random.default_rng(2)
    edges = np.array(nx.random_regular_graph(4, 400, seed=0).edges)
    costs, planted = rng.normal(size=800), rng.integers(0, 2 if kind == "maxcut" else 4, 400)
    model = {
        "multicut": mc.Multicut(edges, costs),
        "maxcut": mc.MaxCut(edges, costs),
        "potts": mc.Potts(edges, abs(costs), rng.normal(size=(400, 4))),
    }[kind]
    links = rng.integers(0, 400, (500, 2))
    for u, v in links:
        (model.must_link if planted[u] == planted[v] else model.cannot_link)(u, v)
    labels = mc.solve(model, method="heuristic").labels
    assert ((np.diff(labels[links]) == 0) == (np.diff(planted[links]) == 0)).all()


@pytest.mark.parametrize("sides", [(None, 60), (700, None), (300, 300)])
def test_a_budget_of_cut_edges_is_met_without_a_solver(sides):
    edges = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20)).edges)
    model = mc.Multicut(edges, np.random.default_rng(3).normal(size=len(edges)))
    model.add_constraint(dict.fromkeys(map(tuple, edges), 1), *sides)
    result = mc.solve(model, method="heuristic")
    assert (sides[0] or 0) <= np.count_nonzero(np.diff(result.labels[edges])) <= (sides[1] or 760)


def test_the_chain_of_a_contradiction_is_the_shortest():
    model = mc.Multicut.from_edge_list([("a", "b", 1.0)], nodes="abcdef")
    for u, v in ["ae", "ef", "fb", "bc", "ab", "cd"]:
        model.must_link(u, v)
    model.cannot_link("a", "c")
    for method in ("exact", "heuristic"):
        result = mc.solve(model, method=method)
        assert result.status == "infeasible"
        assert result.details["chain"] == [
            ("a", "b", "must_link"),
            ("b", "c", "must_link"),
            ("c", "a", "cannot_link"),
        ]
        assert "must_link('a', 'b'), must_link('b', 'c'), cannot_link('c', 'a')" in str(result)


def test_other_contradictions_are_explained():
    path = [(0, 1), (1, 2), (2, 3)]
    triangle, loop = mc.MaxCut(path, [1, 1, 1]), mc.Multicut(path, [1, 1, 1])
    terminals, pins = (
        mc.MultiwayCut(path, [1, 1, 1], [0, 2, 3]),
        mc.MinCut(path, [1] * 3, 1, [0], [3]),
    )
    for u, v in [(0, 1), (1, 2), (2, 0)]:
        triangle.cannot_link(u, v)
    loop.cannot_link(2, 2)
    terminals.must_link(0, 1)
    terminals.must_link(1, 3)
    pins.cannot_link(0, 1)
    pins.cannot_link(1, 3)
    unreachable = mc.Multicut(path, [1, 1, 1])
    unreachable.add_constraint({(0, 1): 1, (0, 3): 1}, lower=3)
    for model, reason in [
        (triangle, "with two labels, these cannot all hold: cannot_link"),
        (loop, "cannot_link(2, 2)"),
        (terminals, "0 has label 0, must_link(0, 1), must_link(1, 3), 3 has label 2"),
        (pins, "0 has label 0"),
        (pins, "3 has label 1"),
        (unreachable, "constraint 1 asks for a sum from 3"),
    ]:
        assert reason in mc.solve(model).details["reason"]


def test_more_parted_nodes_than_labels(solver):
    model = mc.Potts([], [], np.zeros((4, 3)))
    for u, v in nx.complete_graph(4).edges:
        model.cannot_link(u, v)
    assert mc.solve(model, solver=solver).status == "infeasible"


def test_a_miss_below_the_solver_tolerance_is_still_a_miss(solver):
    model = mc.Multicut([(0, 1), (1, 2)], [-1, -2])
    model.add_constraint({(0, 1): 0.5, (1, 2): 0.5 + 1e-9}, upper=1)
    result = mc.solve(model, solver=solver)
    assert (result.status, result.objective) == ("optimal", -2)


def test_infeasible_initial_labels_are_not_returned():
    model = mc.Multicut([(0, 1)], [5.0])
    model.cannot_link(0, 1)
    assert mc.solve(model, initial=[0, 0], method="heuristic").objective == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.must_link(0, 9), "no node 9"),
        (lambda model: model.cannot_link("a", 1), "no node 'a'"),
        (lambda model: model.add_constraint({(0, 1): 1}), "needs `lower`"),
        (lambda model: model.add_constraint([(0, 1)], 0), "is a mapping"),
        (lambda model: model.add_constraint({0: 1}, 0), "pairs of nodes"),
        (lambda model: model.add_constraint({(0, 1): np.nan}, 0), r"coefficient of \(0, 1\)"),
        (lambda model: model.add_constraint({(0, 1): 1}, upper=np.nan), "upper must be"),
        (lambda model: model.add_factor([0, 1]), "expected a factor"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(call, message):
    model = mc.Multicut([(0, 1)], [1.0])
    with pytest.raises(mc.InputError, match=message):
        call(model)
    assert not model.terms
