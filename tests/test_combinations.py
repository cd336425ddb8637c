"""Models, additions and options drawn together, since faults hide where features meet."""

from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import mcmodel as mc
from tests.constrained import KINDS, all_labels, constrain, random_model, random_pair
from tests.support import random_edges

LARGER_KINDS = ["multicut", "potts", "multiway", "maxcut", "mincut", "modularity", "cliques"]


class Bystander:
    """Has every callback, so the engine takes its paths for users' callbacks."""

    def separate(self, state):
        return None

    def round(self, state):
        return None

    def fix(self, state):
        return None


def add_terms(rng, model):
    def nodes(count):
        return rng.choice(model.num_nodes, count, replace=False).tolist()

    def reduction():
        return str(rng.choice(["tight", "tight", "disaggregated", "aggregated"]))

    if rng.random() < 0.3:
        table = dict(zip([(0, 0, 0), (0, 1, 0), (0, 1, 2)], rng.normal(size=3), strict=True))
        model.add_factor(mc.LPIFactor(nodes(3), table, reduction=reduction()))
    if rng.random() < 0.3:
        costs = rng.integers(-3, 4, 2)
        model.add_factor(mc.HigherOrderPotts(nodes(4), *costs, reduction=reduction()))
    if rng.random() < 0.2:
        model.add_factor(mc.JunctionFactor(nodes(4), rng.normal()))
    if rng.random() < 0.3:
        model.add_lifted_edges([random_pair(rng, model) for _ in range(3)], rng.normal(size=3))
    constrain(rng, model, rng.choice([0, 0, 1, 3]), rng.choice([0, 0, 1]))


def random_options(rng, executor):
    choices = {
        "method": ["exact", "exact", "exact", "relax", "heuristic"],
        "solver": ["highs", "scip"],
        "presolve": [True, False],
        "certify": [False, False, True],
        "gap": [0, 0, 0, 0.2],
        "time_limit": [None, None, None, None, 0, 0.003],
        "callbacks": [(), (), (), [Bystander()]],
        "executor": [None, None, None, executor],
        "seed": range(100),
    }
    return {name: values[rng.integers(len(values))] for name, values in choices.items()}


def check(model, result, options, optimum):
    """`optimum` is None for a model without feasible labels."""
    sense = model.sense
    complete = (options["method"], options["gap"], options["time_limit"]) == ("exact", 0, None)
    if optimum is None:
        assert result.labels is None
        assert result.status == "infeasible" or not complete
        return
    slack = 1e-7 * max(1, abs(optimum))
    assert sense * (result.bound - optimum) <= slack
    assert result.status == "optimal" or not complete
    if result.labels is not None:
        assert model.is_feasible(result.labels)
        assert result.objective == model.evaluate(result.labels)
    if result.status == "optimal":
        assert abs(result.objective - optimum) <= slack
    if options["certify"]:
        assert sense * (mc.verify(model, result.certificate).bound - optimum) <= slack


def small_case(seed, executor):
    rng = np.random.default_rng(seed)
    model = random_model(rng, KINDS[seed % len(KINDS)])
    add_terms(rng, model)
    feasible = all_labels(model)
    optimum = min(map(model.evaluate, feasible), key=lambda v: model.sense * v, default=None)
    for _ in range(3):
        options = random_options(rng, executor)
        start = feasible[rng.integers(len(feasible))] if feasible and rng.random() < 0.3 else None
        result = mc.solve(model, initial=start, **options)
        check(model, result, options, optimum)
        if start is not None:
            assert model.sense * (result.objective - model.evaluate(start)) <= 1e-9


def larger_model(rng, kind):
    """Too large to enumerate, and frustrated enough to need cuts, fixing and branching."""
    size = int(rng.integers(14, 24))
    edges = np.vstack([[0, 1], random_edges(rng, size, rng.uniform(0.15, 0.6))])
    costs = rng.integers(-2, 4, len(edges)) if rng.random() < 0.6 else rng.normal(size=len(edges))
    return {
        "multicut": lambda: mc.Multicut(edges, costs, size),
        "potts": lambda: mc.Potts(edges, costs, rng.integers(0, 4, (size, rng.integers(2, 5)))),
        "multiway": lambda: mc.MultiwayCut(edges, abs(costs), [0, 5, 7, 11], size),
        "maxcut": lambda: mc.MaxCut(edges, costs, size),
        "mincut": lambda: mc.MinCut(edges, abs(costs), rng.integers(1, 8), num_nodes=size),
        "modularity": lambda: mc.modularity(nx.from_edgelist(np.sort(edges).tolist())),
        "cliques": lambda: mc.clique_partitioning(np.triu(rng.integers(-3, 4, (size, size)))),
    }[kind]()


def larger_case(seed, executor):
    rng = np.random.default_rng(seed)
    model = larger_model(rng, LARGER_KINDS[seed % len(LARGER_KINDS)])
    verdict = mc.verify(model, mc.solve(model, certify=True).certificate)
    assert abs(verdict.objective - verdict.bound) <= 1e-7
    for _ in range(3):
        options = random_options(rng, executor)
        check(model, mc.solve(model, **options), options, verdict.objective)


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_against_enumeration(first):
    with ThreadPoolExecutor(2) as executor:
        for seed in range(first, first + 40):
            small_case(seed, executor)


def test_links_alone_can_be_the_proof():
    with ThreadPoolExecutor(2) as executor:
        small_case(1734, executor)


def test_against_a_verified_optimum():
    with ThreadPoolExecutor(2) as executor:
        for seed in range(14):
            larger_case(seed, executor)
