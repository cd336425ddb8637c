"""On a real cluster of two worker processes."""

import json
import os
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest

import mcmodel as mc
from mcmodel.cli import main
from mcmodel.distributed.cluster import local_client
from mcmodel.examples import mosaic
from tests.distributed.support import read_labels, write_model

MODEL = mosaic(30)


@pytest.fixture(scope="module")
def client():
    with local_client(2) as started:
        yield started


@pytest.fixture(scope="module")
def islands():
    models = [mosaic(56, seed) for seed in range(2)]
    edges = [model.edges + index * model.num_nodes for index, model in enumerate(models)]
    model = mc.Multicut(np.concatenate(edges), np.concatenate([each.costs for each in models]))
    return model, mc.solve(model, presolve=False)


@pytest.fixture
def table(tmp_path):
    return write_model(tmp_path / "edges", MODEL)


class Counting(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *arguments):
        self.tasks += 1
        return super().submit(*arguments)


def same(first, second):
    fields = [(each.status, each.objective, each.bound, *each.labels) for each in (first, second)]
    return fields[0] == fields[1]


def test_parts_give_the_local_result(client, islands):
    model, local = islands
    assert same(mc.solve(model, presolve=False, executor=client), local)
    with Counting(2) as pool:
        assert same(mc.solve(model, presolve=False, executor=pool), local)
    assert pool.tasks >= 2


def test_parts_meet_a_gap(client, islands):
    model, local = islands
    result = mc.solve(model, presolve=False, gap=0.005, executor=client)
    assert result.gap <= 0.005 and result.bound <= local.objective + 1e-9


def test_an_executor_that_never_answers_does_not_outlast_the_time_limit(islands):
    class Busy(Executor):
        def submit(self, *arguments):
            return Future()

    result = mc.solve(islands[0], time_limit=0.5, executor=Busy())
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")


@pytest.mark.parametrize(
    ("error", "message"), [(BrokenExecutor(), "workers die"), (CancelledError(), "shut down")]
)
def test_a_failing_executor_is_a_solver_error(table, tmp_path, error, message):
    class Failing(Executor):
        def submit(self, *arguments):
            future = Future()
            future.set_exception(error)
            return future

    with pytest.raises(mc.SolverError, match=message):
        mc.solve_blockwise(table, tmp_path / "labels", executor=Failing())


def test_a_batch_gives_the_local_results(client):
    ring = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]
    models = [mosaic(12, 1), mc.MaxCut(ring, [1, 2, 3, 4, 5]), mosaic(12, 2)]
    results = mc.solve_many(iter(models), executor=client, seed=3)
    assert all(same(r, mc.solve(model, seed=3)) for r, model in zip(results, models, strict=True))
    with pytest.raises(mc.InputError, match="unknown method"):
        mc.solve_many(models, executor=client, method="none")
    with pytest.raises(mc.InputError, match=r"models\[1\]"):
        mc.solve_many([models[0], "model"], executor=client)


def test_a_dask_dataframe_gives_the_result_of_its_files(client, table, tmp_path):
    local = mc.solve_blockwise(table, tmp_path / "local", block_edges=200)
    frame = dd.read_parquet(table)
    assert same(mc.solve_blockwise(frame, tmp_path / "a", executor=client, block_edges=200), local)
    nodes = np.arange(MODEL.num_nodes)
    blocks = dd.from_pandas(pd.DataFrame({"node": nodes, "block": nodes // 300}), npartitions=2)
    with ThreadPoolExecutor(2) as pool:
        result = mc.solve_blockwise(frame, tmp_path / "b", executor=pool, blocks=blocks)
    assert result.details["levels"][0]["blocks"] == 3 and result.bound <= local.objective


def test_the_command_on_a_scheduler(client, table, tmp_path, capsys):
    address = client.scheduler.address
    assert main(["solve", str(table), "--scheduler", address, "--block-edges=200", "--json"]) == 0
    out, err = capsys.readouterr()
    objective = MODEL.evaluate(read_labels(tmp_path / "edges-labels"))
    assert json.loads(out)["objective"] == pytest.approx(objective) and "level 1:" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "relax"], "--method does not apply"),
        (["--workers", "0"], "at least 1"),
        (["--workers", "1", "--scheduler", "unused"], "either"),
        (["--workers", "1", "--memory-limit", "much"], "such as 2GB"),
    ],
)
def test_the_command_refuses(table, capsys, arguments, message):
    assert main(["solve", str(table), *arguments]) == 2
    assert message in capsys.readouterr().err


def test_a_local_cluster_listens_on_loopback_only(client):
    pids = {os.getpid(), *client.run(os.getpid).values()}
    sockets = [each for pid in pids for each in psutil.Process(pid).net_connections()]
    assert len(pids) == 3
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def _work_and_die_once(marker, function, item):
    answer = function(item)
    if hasattr(answer, "findings"):
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return answer
        psutil.Process().kill()
    return answer


def test_a_killed_worker_changes_nothing(client, table, tmp_path):
    class Fatal(Executor):
        inner = client.get_executor(pure=False)

        def submit(self, function, item):
            return self.inner.submit(_work_and_die_once, tmp_path / "died", function, item)

    result = mc.solve_blockwise(table, tmp_path / "labels", executor=Fatal(), block_edges=200)
    assert (tmp_path / "died").exists()
    assert same(result, mc.solve_blockwise(table, tmp_path / "local", block_edges=200))
    client.wait_for_workers(2)
