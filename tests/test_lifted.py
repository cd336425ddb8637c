import networkx as nx
import numpy as np
import pytest

import mcmodel as mc
from mcmodel.models.dense import ClusterEditing
from tests.support import cut_vectors, partitions, random_edges


def disconnected(edges, lifted, labelings):
    """For each labelling, which lifted pairs no path within one label joins."""
    size = labelings.shape[1]
    reach = np.tile(np.eye(size), (len(labelings), 1, 1))
    reach[:, edges[:, 0], edges[:, 1]] = reach[:, edges[:, 1], edges[:, 0]] = 1 - cut_vectors(
        edges, labelings
    )
    return np.linalg.matrix_power(reach, size)[:, lifted[:, 0], lifted[:, 1]] == 0


def instance(rng, size=7):
    """Lifted pairs may repeat, be loops, or be edges as well."""
    edges, lifted = (
        random_edges(rng, size, rng.uniform(0.15, 0.6)),
        rng.integers(size, size=(10, 2)),
    )
    return edges, rng.integers(-3, 4, len(edges)), lifted, rng.normal(0.5, 3, len(lifted))


def lifted_multicut(rng):
    edges, costs, lifted, prices = instance(rng)
    model = mc.Multicut(edges, costs, 7)
    model.add_lifted_edges(lifted[:4], prices[:4])
    model.add_lifted_edges(lifted[4:], prices[4:])
    labelings = partitions(7)
    values = cut_vectors(edges, labelings) @ costs + disconnected(edges, lifted, labelings) @ prices
    return model, values


def test_matches_enumeration(solver):
    rng = np.random.default_rng(0)
    for trial in range(40):
        model, values = lifted_multicut(rng)
        schedule = [None, "LP-LC-BC", "MC-I", "CFB-I-CIF"][trial % 4]
        result = mc.solve(model, solver=solver, schedule=schedule)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(values.min())


def test_pairs_of_other_terms_connect_nothing(solver):
    rng, labelings = np.random.default_rng(1), partitions(7)
    for trial in range(24):
        model, values = lifted_multicut(rng)
        a, b, c, d = rng.permutation(7)[:4].tolist()
        model.must_link(a, b)
        allowed = labelings[:, a] == labelings[:, b]
        if trial % 2:
            model.add_constraint({(b, c): 1, (c, d): 1}, lower=1)
            allowed &= cut_vectors([(b, c), (c, d)], labelings).any(axis=1)
        if trial % 3 == 0:
            model.add_factor(mc.HigherOrderPotts([a, c, d], unequal=2.5))
            values = values + 2.5 * cut_vectors([(a, c), (c, d)], labelings).any(axis=1)
        result = mc.solve(model, solver=solver)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(values[allowed].min())


@pytest.mark.parametrize("kind", ["potts", "maxcut", "editing"])
def test_other_models(kind):
    rng = np.random.default_rng(2)
    for _ in range(8):
        edges, costs, lifted, prices = instance(rng, 6)
        labelings = np.array(list(np.ndindex((2,) * 6)))
        if kind == "potts":
            model = mc.Potts(edges, costs, rng.normal(size=(6, 2)))
        elif kind == "maxcut":
            model = mc.MaxCut(edges, costs, 6)
        else:
            model, labelings = ClusterEditing(edges, None, 6), partitions(6)
        values = np.array([model.evaluate(labels) for labels in labelings])
        values += disconnected(edges, lifted, labelings) @ prices
        model.add_lifted_edges(lifted, prices)
        result = mc.solve(model)
        assert result.status == "optimal"
        assert model.sense * result.objective == pytest.approx((model.sense * values).min())


def test_heuristic_clusters_are_connected_and_good():
    rng, optimal = np.random.default_rng(3), 0
    for _ in range(40):
        model, values = lifted_multicut(rng)
        result = mc.solve(model, method="heuristic")
        graph = nx.empty_graph(7)
        graph.add_edges_from(model.edges.tolist())
        assert all(nx.is_connected(graph.subgraph(cluster)) for cluster in result.partition)
        assert result.bound - 1e-9 <= values.min() <= result.objective + 1e-9
        optimal += result.objective == pytest.approx(values.min())
    assert optimal >= 28


def test_certificates():
    rng = np.random.default_rng(4)
    for _ in range(6):
        edges, lifted = random_edges(rng, 25, 0.15), rng.integers(25, size=(40, 2))
        model = mc.Multicut(edges, rng.normal(-0.3, 1, len(edges)), 25)
        model.add_lifted_edges(lifted, rng.normal(0.5, 1, 40))
        verdict = mc.verify(model, mc.solve(model, certify=True).certificate)
        assert float(verdict.bound) == pytest.approx(mc.solve(model).objective, abs=1e-6)


def test_named_nodes_and_bad_input():
    model = mc.Multicut.from_edge_list([("a", "b", -1), ("b", "c", -1)])
    model.add_lifted_edges([("a", "c")], [5])
    assert model.evaluate([0, 1, 0]) == 3
    assert mc.solve(model).partition == [set("abc")]
    for edges, costs, message in [
        ([("a", "z")], [1], "no node 'z'"),
        ([("a", "b", "c")], [1], "pairs of nodes"),
        ([("a", "c")], [1, 2], "shape"),
        ([("a", "c")], [np.inf], "finite"),
    ]:
        with pytest.raises(mc.InputError, match=message):
            model.add_lifted_edges(edges, costs)
