"""The spectral flow beside its paper's results and the exact optimum."""

import math

import networkx as nx
import numpy as np

import mcmodel as mc
from benchmarks.harness import DATA, Table


def report(quick):
    mc.solve(example_2(8), method="spectral")
    table = Table(
        "Spectral flow: epsilon of the cut, and of the best one that needed no repair",
        *("case", "paper", "returned", "unrepaired", "flow converged", "seconds", "exact"),
    )
    for name, published, model in cases(quick):
        result = mc.solve(model, method="spectral", time_limit=60)
        assert model.is_feasible(result.labels), name
        own = np.fmin.reduce(result.details["trace"]["objective"])
        table.row(
            *(name, published, epsilon(result.objective), epsilon(own)),
            *("yes" if result.details["converged"] else "no", result.seconds),
            exact_epsilon(model, result, 1 if quick else 15),
        )


def epsilon(cut):
    return "none" if math.isnan(cut) else f"{math.sqrt(2 * cut):.2f} (cut {cut:g})"


def exact_epsilon(model, start, seconds):
    if model.num_nodes > 1000:
        return "not run"
    exact = mc.solve(model, initial=start, time_limit=seconds)
    return f"{'' if exact.status == 'optimal' else 'at least '}{epsilon(exact.bound)}"


def example_2(size):
    steps = [(node, node + step) for step in (1, 2) for node in range(2, size + 1 - step)]
    return mc.MinCut.from_networkx(nx.Graph([(1, 2), *steps]))


def cases(quick):
    karate = nx.convert_node_labels_to_integers(nx.karate_club_graph(), 1)
    yield "karate, 17 a side", "14.95", mc.MinCut.from_networkx(karate, 17, squared=True)
    for sources, sinks, published in (
        ([1, 9], [34], "16.95"),
        ([1], [14, 34], "19.82"),
        ([1], [20, 34], "26.39"),
        ([1, 32], [34], "19.85"),
    ):
        model = mc.MinCut.from_networkx(karate, 1, sources, sinks, squared=True)
        yield f"karate, {sources} against {sinks}", published, model
    football = nx.read_gml(DATA / "modularity/football.gml", label="id")
    yield "football", "13.63", mc.MinCut.from_networkx(football)
    yield "football, 57 a side", "17.89", mc.MinCut.from_networkx(football, 57)
    for size, published in (8, "optimal"), (12, "not optimal"), (20, "2.45"):
        yield f"Example 2, {size} nodes", published, example_2(size)
    if not quick:
        mesh = mc.read(DATA / "terminals/3elt.graph", problem="mincut", min_size=2360)
        yield "3elt, 2,360 a side", "none", mesh
