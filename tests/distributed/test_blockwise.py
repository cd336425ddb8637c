import numpy as np
import pytest

import mcmodel as mc
from mcmodel.examples import mosaic
from tests.distributed.support import read_labels, write_model, write_table
from tests.support import DATA, multicut_optimum, needs_data, random_edges, reference_value


def test_bound_and_status_agree_with_enumeration(tmp_path):
    statuses, proved_merges = set(), 0
    for seed in range(80):
        rng, size = np.random.default_rng(seed), 9
        edges = random_edges(rng, size, rng.uniform(0.25, 0.9))
        edges = np.concatenate([edges, edges[:3, ::-1], [[2, 2]]])
        costs = rng.normal(0.3, 1, len(edges)) ** 3 if seed % 2 else rng.integers(-2, 4, len(edges))
        table = write_table(tmp_path / f"e{seed}", 2, u=edges[:, 0], v=edges[:, 1], cost=costs)
        block = rng.random(size) < 0.25 if seed % 3 else rng.integers(0, 4, size)
        blocks = write_table(tmp_path / f"b{seed}", 1, node=np.arange(size), block=block * 7)
        result = mc.solve_blockwise(table, tmp_path / "labels", blocks=blocks, block_edges=10)
        optimum = multicut_optimum(edges, costs, size)
        assert result.bound <= optimum + 1e-9
        assert result.objective == pytest.approx(
            mc.Multicut(edges, costs, size).evaluate(read_labels(tmp_path / "labels"))
        )
        if result.status == "optimal":
            assert result.objective == pytest.approx(optimum)
        statuses.add(result.status)
        proved_merges += result.details["levels"][0]["proved_merges"]
    assert statuses == {"optimal", "feasible"} and proved_merges


@pytest.mark.parametrize("seed", range(6))
def test_every_level_has_a_valid_bound(tmp_path, seed):
    model = mosaic(18, seed)
    table = write_model(tmp_path / "edges", model)
    result = mc.solve_blockwise(table, tmp_path / "labels", block_edges=10 + 8 * seed)
    optimum = mc.solve(model).objective
    bounds = [level["bound"] for level in result.details["levels"]]
    assert len(bounds) > 1 and np.diff(bounds).min() >= -1e-9 and bounds[-1] <= optimum + 1e-9
    assert result.objective == pytest.approx(model.evaluate(result.labels))
    assert result.status != "optimal" or result.objective == pytest.approx(optimum)


def test_derived_blocks_need_no_order_in_ids_or_rows(tmp_path):
    model, rng = mosaic(50), np.random.default_rng(0)
    names = rng.integers(0, 2**64, model.num_nodes, np.uint64)
    rows = rng.permutation(model.num_edges)
    first, second = names[model.edges[rows]].T
    table = write_table(tmp_path / "edges", a=first, b=second, w=model.costs[rows])
    result = mc.solve_blockwise(
        table, tmp_path / "labels", columns=["a", "b", "w"], block_edges=600
    )
    labels = read_labels(tmp_path / "labels")
    assert result.details["levels"][0]["blocks"] >= 8
    assert result.objective == pytest.approx(model.evaluate([labels[n] for n in names.tolist()]))
    assert result.objective == pytest.approx(mc.solve(model).objective, rel=2e-3)
    assert dict(zip(result.nodes.tolist(), result.labels.tolist(), strict=True)) == labels


def test_proved_merges_alone_give_a_proved_optimum(tmp_path):
    """A path, whose ends repel by less than its weakest link."""
    nodes, costs = np.arange(400), np.append(np.linspace(2, 3, 399), -1.0)
    table = write_table(tmp_path / "edges", u=nodes, v=np.roll(nodes, -1), cost=costs)
    result = mc.solve_blockwise(table, tmp_path / "labels", block_edges=40)
    first = result.details["levels"][0]
    assert (result.status, result.objective, result.bound) == ("optimal", 0, 0)
    assert first["blocks"] >= 8 and first["proved_merges"] > 300 and first["other_merges"] == 0


def test_a_huge_cost_does_not_pass_for_a_closed_gap(tmp_path):
    model = mosaic(30)
    huge = mc.Multicut([*model.edges, (900, 901)], [*model.costs, -1e30])
    result = mc.solve_blockwise(
        write_model(tmp_path / "e", huge), tmp_path / "labels", block_edges=20
    )
    assert result.status == "feasible"


def test_a_hub_with_more_edges_than_a_block(tmp_path):
    costs = np.random.default_rng(0).normal(size=3000)
    table = write_table(tmp_path / "e", u=np.zeros(3000, int), v=np.arange(1, 3001), cost=costs)
    result = mc.solve_blockwise(table, tmp_path / "labels", block_edges=200)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(costs.clip(max=0).sum())


def test_a_graph_without_locality_ends_with_useful_labels(tmp_path):
    rng = np.random.default_rng(0)
    edges, truth = rng.integers(0, 300, (3000, 2)), rng.integers(0, 3, 300)
    model = mc.Multicut(edges, np.where(np.equal(*truth[edges].T), 1.0, -1.0))
    result = mc.solve_blockwise(
        write_model(tmp_path / "e", model), tmp_path / "out", block_edges=100
    )
    assert result.objective == model.evaluate(truth)


@pytest.mark.parametrize("edges", [[], [(4, 4)]])
def test_a_graph_without_proper_edges(tmp_path, edges):
    first, second = np.array(edges, int).reshape(-1, 2).T
    table = write_table(tmp_path / "edges", 1, u=first, v=second, cost=np.ones(len(edges)))
    result = mc.solve_blockwise(table, tmp_path / "labels")
    assert (result.status, result.objective) == ("optimal", 0)
    assert read_labels(tmp_path / "labels") == {node: 0 for node, _ in edges}


def test_after_the_time_limit_heuristics_finish_and_a_second_run_does_better(tmp_path):
    table = write_model(tmp_path / "edges", mosaic(40))
    hurried = mc.solve_blockwise(table, tmp_path / "labels", time_limit=0)
    assert (hurried.status, hurried.stop_reason) == ("feasible", "time_limit")
    patient = mc.solve_blockwise(table, tmp_path / "labels")
    assert patient.status == "optimal"
    assert hurried.bound <= patient.objective <= hurried.objective < 0.95 * patient.objective


@needs_data
def test_a_real_graph_in_eight_blocks(tmp_path):
    name = "em-large/CREMI-C-test.txt.gz"
    model, optimum = mc.read(DATA / name), reference_value(name)
    table = write_model(tmp_path / "edges", model)
    result = mc.solve_blockwise(table, tmp_path / "labels", block_edges=model.num_edges // 8)
    assert result.details["levels"][0]["blocks"] >= 8
    assert result.bound <= optimum + 0.01 and result.gap < 0.01
    assert result.objective == pytest.approx(optimum, rel=1e-3)
