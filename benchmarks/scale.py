"""The block-wise solver on a local Dask cluster: quality, time, memory, and failures."""

import multiprocessing
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from os import getpid
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import mcmodel as mc
from benchmarks.harness import DATA, Table, argument_parser, instances, peak_megabytes, reference
from benchmarks.supervoxels import write_supervoxel_graph
from mcmodel.distributed.cluster import local_client

_MEMORY_LIMIT = "2GB"
_CONNECTOME_EDGES = 650_000_000


class Measurement(NamedTuple):
    edges: int
    nodes: int
    workers: int
    seconds: float
    objective: float
    bound: float
    gap: float
    levels: int
    client_bytes: int
    client_growth: int
    worker_bytes: int
    disk_bytes: int
    deaths: int


@contextmanager
def warm_cluster(workers: int, scratch: Path) -> Iterator[Any]:
    """Imports and kernels are loaded before anything is timed."""
    with local_client(workers, _MEMORY_LIMIT) as client:
        client.run(_warm_up, scratch)
        _warm_up(scratch)
        yield client


def _warm_up(scratch: Path) -> None:
    mc.solve_blockwise(scratch / "tiny", scratch / f"warm-{getpid()}", block_edges=1000)


def real_graphs(client: Any, names: list[str], scratch: Path, seconds: float) -> None:
    table = Table(
        f"Real graphs in derived blocks, two workers, {seconds:g} s for each block",
        *("instance", "edges", "blocks by level", "objective above optimum"),
        *("bound below optimum", "gap", "status", "seconds"),
    )
    for name in names:
        model, optimum = mc.read(DATA / name), float(reference()[name]["value"])
        columns = {"u": model.edges[:, 0], "v": model.edges[:, 1], "cost": model.costs}
        pq.write_table(pa.table(columns), scratch / "real.parquet")
        result = mc.solve_blockwise(
            scratch / "real.parquet",
            scratch / "real-labels",
            executor=client,
            block_edges=model.num_edges // 8,
            block_time_limit=seconds,
        )
        blocks = [level["blocks"] for level in result.details["levels"]]
        assert blocks[0] >= 8 and result.bound <= optimum + 0.01, name
        assert np.isclose(model.evaluate(result.labels), result.objective), name
        table.row(
            *(name, f"{model.num_edges:,}", ", ".join(map(str, blocks))),
            f"{max(result.objective - optimum, 0) / -optimum:.4%}",
            f"{max(optimum - result.bound, 0) / -optimum:.4%}",
            *(f"{result.gap:.4%}", result.status, result.seconds),
        )


def measure(edges: Path, workers: int, scratch: Path) -> Measurement:
    """Called in a fresh process, which is both client and scheduler."""
    output, finished = scratch / f"{edges.name}-{workers}", threading.Event()
    with warm_cluster(workers, scratch) as client:
        pids, idle = set(client.run(getpid).values()), psutil.Process().memory_info().rss
        disk = [0]

        def watch_disk() -> None:
            while not finished.wait(1.0):
                with suppress(FileNotFoundError):
                    disk.append(sum(path.stat().st_size for path in output.rglob("*")))

        threading.Thread(target=watch_disk, daemon=True).start()
        result = mc.solve_blockwise(edges, output, executor=client)
        finished.set()
        worker_bytes = max(client.run(_peak_bytes).values())
        deaths = len(pids - set(client.run(getpid).values()))
    levels = result.details["levels"]
    return Measurement(
        *(levels[0]["edges"], levels[0]["nodes"], workers, result.seconds),
        *(result.objective, result.bound, result.gap, len(levels)),
        *(_peak_bytes(), _peak_bytes() - idle, worker_bytes, max(disk), deaths),
    )


def _peak_bytes() -> int:
    return round(1e6 * peak_megabytes())


def scaling(runs: list[tuple[Path, int]], scratch: Path) -> list[Measurement]:
    table = Table(
        f"Generated supervoxel graphs, workers limited to {_MEMORY_LIMIT}",
        *("edges", "workers", "seconds", "levels", "gap"),
        *("client MB", "worker MB", "disk MB", "workers lost"),
    )
    found = []
    for edges, workers in runs:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            run = fresh.submit(measure, edges, workers, scratch).result()
        sizes = (run.client_bytes, run.worker_bytes, run.disk_bytes)
        table.row(
            *(f"{run.edges:,}", workers, run.seconds, run.levels, f"{run.gap:.4%}"),
            *(*(size / 1e6 for size in sizes), run.deaths),
        )
        found.append(run)
    return found


def estimate(small: Measurement, large: Measurement) -> None:
    ratio, factor = large.edges / small.edges, _CONNECTOME_EDGES / large.edges
    print(f"\n{ratio:.1f} times the edges took {large.seconds / small.seconds:.1f} times as long.")
    table = Table(
        f"Estimate for {_CONNECTOME_EDGES:,} edges, in proportion to {large.edges:,}",
        *("core hours", "minutes on 32 workers, at best", "client GB", "disk GB"),
    )
    core_seconds = large.seconds * large.workers * factor
    client = large.client_bytes + large.client_growth * (factor - 1)
    table.row(
        core_seconds / 3600, core_seconds / 32 / 60, client / 1e9, large.disk_bytes * factor / 1e9
    )


def failures(client: Any, edges: Path, scratch: Path, block_edges: int) -> None:
    table = Table("Failures, two workers", "run", "objective", "bound", "same labels", "seconds")

    def solve(name: str) -> mc.Result:
        return mc.solve_blockwise(edges, scratch / name, executor=client, block_edges=block_edges)

    def report(title: str, name: str, result: mc.Result) -> None:
        same = pq.read_table(scratch / name).equals(pq.read_table(scratch / "undisturbed"))
        table.row(title, f"{result.objective:.3f}", f"{result.bound:.3f}", same, result.seconds)

    undisturbed = solve("undisturbed")
    report("undisturbed", "undisturbed", undisturbed)

    command = [sys.executable, "-m", "mcmodel", "solve", str(edges), "-o", str(scratch / "resumed")]
    command += ["--scheduler", client.scheduler.address, "--block-edges", str(block_edges)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as stopped:
        assert stopped.stderr and any("level 1: " in x and "left" in x for x in stopped.stderr)
        stopped.send_signal(signal.SIGKILL)
    report("client killed after level 1, resumed", "resumed", solve("resumed"))

    victim = psutil.Process(next(iter(client.run(getpid).values())))
    threading.Timer(undisturbed.seconds / 3, victim.kill).start()
    survived = solve("survived")
    assert not victim.is_running()
    report("worker killed a third of the way", "survived", survived)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--minutes", type=float, default=8, help="the last run must fit in these")
    options, started = parser.parse_args(), time.perf_counter()
    names = instances("knott-450") + instances("em-large")
    sizes = (30_000, 60_000, 120_000) if options.quick else (1_000_000, 2_000_000, 20_000_000)
    with tempfile.TemporaryDirectory() as directory:
        scratch = Path(directory)
        graphs = dict(zip(("tiny", "failing", "small", "large"), (5000, *sizes), strict=True))
        for name, size in graphs.items():
            write_supervoxel_graph(scratch / name, size)
        with warm_cluster(2, scratch) as client:
            real_graphs(client, names[-4:-3] if options.quick else names, scratch, 5.0)
            failures(client, scratch / "failing", scratch, sizes[0] // 16)
        small, large = scratch / "small", scratch / "large"
        runs = [(small, 2), (large, 2)] if options.quick else [(small, 2), (large, 2), (small, 1)]
        found = scaling(runs, scratch)
        estimate(*found[:2])
        if not options.quick:
            expected = found[1].seconds * found[2].seconds / found[0].seconds
            if time.perf_counter() - started + expected < 60 * options.minutes:
                scaling([(large, 1)], scratch)
            else:
                print(f"\nNot run for lack of time: {found[1].edges:,} edges on one worker.")


if __name__ == "__main__":
    main()
