"""Small random models of every kind with random constraints, and their optima by enumeration."""

import itertools

import networkx as nx
import numpy as np

import mcmodel as mc
from tests.support import partitions, random_edges

KINDS = [
    *("multicut", "potts", "multiway", "maxcut", "qubo", "mincut"),
    *("modularity", "editing", "cliques", "lifted", "factors"),
]
ALL_SOLVERS = ["highs", "scip", "pyomo:cbc", "pyomo:glpk", "pyomo:gurobi", "pyomo:cplex"]


def random_model(rng, kind, size=6):
    edges = np.vstack([[0, 1], random_edges(rng, size, rng.uniform(0.2, 0.8))])
    costs = rng.integers(-3, 4, len(edges)) if rng.random() < 0.5 else rng.normal(size=len(edges))
    graph = nx.empty_graph(size)
    graph.add_edges_from(edges.tolist())
    if kind in ("multicut", "lifted", "factors"):
        model = mc.Multicut(edges, costs, size, offset=1.5)
        if kind == "lifted":
            model.add_lifted_edges([(0, 5), (1, 4), (2, 5)], rng.normal(size=3))
        if kind == "factors":
            model.add_factor(mc.HigherOrderPotts([0, 2, 4], *rng.normal(size=2)))
        return model
    pinned = rng.permutation(size).tolist()
    return {
        "potts": lambda: mc.Potts(edges, costs, rng.normal(size=(size, rng.integers(2, 4)))),
        "multiway": lambda: mc.MultiwayCut(edges, abs(costs), pinned[: rng.integers(2, 4)], size),
        "maxcut": lambda: mc.MaxCut(edges, costs, size),
        "qubo": lambda: mc.MaxCut.from_qubo(rng.integers(-3, 4, (size, size))),
        "mincut": lambda: mc.MinCut(
            edges,
            abs(costs) if rng.random() < 0.8 else costs,
            int(rng.choice([1, 1, 2, size // 2])),
            pinned[: rng.choice([0, 0, 1, 2])],
            pinned[2 : rng.choice([2, 2, 3, 4])],
            num_nodes=size,
        ),
        "modularity": lambda: mc.modularity(graph),
        "editing": lambda: mc.cluster_editing(graph),
        "cliques": lambda: mc.clique_partitioning(np.triu(rng.normal(size=(size, size)))),
    }[kind]()


def all_labels(model):
    """The feasible ones."""
    count = getattr(model, "num_labels", None)
    size = model.num_nodes
    every = itertools.product(range(count), repeat=size) if count else partitions(size)
    return [labels for labels in map(np.array, every) if model.is_feasible(labels)]


def random_pair(rng, model):
    return tuple(rng.choice(model.num_nodes, 2, replace=False).tolist())


def constrain(rng, model, links, rows):
    """Adds constraints, and returns a check of them that owes nothing to the model."""
    checks = []
    for _ in range(links):
        pair, apart = random_pair(rng, model), int(rng.random() < 0.5)
        (model.cannot_link if apart else model.must_link)(*pair)
        checks.append(({pair: 1}, apart, apart))
    for _ in range(rows):
        terms = {random_pair(rng, model): int(rng.integers(-2, 4)) for _ in range(5)}
        side, scale = int(rng.integers(0, 4)), rng.choice([1, 1, 0.1, 1e-9, 1e9])
        sides = [(side, np.inf), (-np.inf, side), (side, side), (side - 1, side)][rng.integers(4)]
        scaled = {pair: scale * value for pair, value in terms.items()}
        model.add_constraint(scaled, scale * sides[0], scale * sides[1])
        checks.append((terms, *sides))
    return lambda labels: all(
        lower <= sum(value for (u, v), value in terms.items() if labels[u] != labels[v]) <= upper
        for terms, lower, upper in checks
    )


def assert_solved(result, values, sense):
    """`values` are the objectives of all feasible solutions."""
    if not values:
        assert (result.status, result.labels, result.bound) == ("infeasible", None, sense * np.inf)
        return
    optimum = sense * min(sense * value for value in values)
    assert result.status == "optimal"
    assert abs(result.objective - optimum) <= 1e-7
    assert -1e-9 <= sense * (optimum - result.bound) <= 1e-6
