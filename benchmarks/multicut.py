"""Exact multicut against the standard method and against Kernighan-Lin, and the fixed costs."""

import contextlib
import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from typing import Any

import numpy as np

import mcmodel as mc
from benchmarks.harness import (
    DATA,
    SHARED,
    Table,
    argument_parser,
    geometric_mean,
    instances,
    matches_reference,
    timed,
)

# The standard method is stopped at this multiple of its target, which can only lower a ratio.
TARGETS, PATIENCE = {"image-seg": 20, "knott-150": 15, "knott-300": 40}, 2.5
PEAK_SCRIPT = """
import sys, mcmodel as mc
from benchmarks.harness import peak_megabytes
assert mc.solve(mc.read(sys.argv[1])).status == "optimal"
print(peak_megabytes())
"""


def proved(name: str, model: mc.Model, **options: Any) -> float:
    """The seconds that it takes to prove the reference value."""
    result, seconds = timed(lambda: mc.solve(model, **options))
    if result.status != "optimal" or not matches_reference(name, result.objective):
        raise SystemExit(f"{name} was not reproduced:\n{result}")
    return seconds


def against_textbook(count: int | None) -> None:
    sys.path.insert(0, str(SHARED / "baseline"))
    textbook = importlib.import_module("textbook")
    table = Table(
        "Against the standard method (geometric means)",
        *("Set", "Instances", "Standard method, s", "Stopped early", "mcmodel, s"),
        *("Ratio", "mcmodel on SCIP, s"),
    )
    for folder, target in TARGETS.items():
        ours, on_scip, theirs, stopped = [], [], [], 0
        for name in instances(folder)[:count]:
            model = mc.read(DATA / name)
            ours.append(statistics.median(proved(name, model) for _ in range(3)))
            on_scip.append(proved(name, model, solver="scip"))
            limit, finished = PATIENCE * target * ours[-1], False
            for solver in ("scip", "highs"):
                run = textbook.solve(model.edges.astype(np.int64), model.costs, solver, limit)
                limit, finished = min(limit, run["seconds"]), finished or run["optimal"]
            theirs.append(limit)
            stopped += not finished
        slow, fast = geometric_mean(theirs), geometric_mean(ours)
        table.row(folder, len(ours), slow, stopped, fast, slow / fast, geometric_mean(on_scip))


def against_kernighan_lin(count: int | None) -> None:
    from bioimage_cpp import graph as peer

    table = Table(
        "knott-450 against Kernighan-Lin in bioimage-cpp",
        *("Instance", "Kernighan-Lin, s", "Its excess", "Exact, s", "Ratio"),
        *("Heuristic, s", "Its excess"),
    )
    ratios, excesses = [], []
    for name in instances("knott-450")[:count]:
        model = mc.read(DATA / name)
        graph = peer.UndirectedGraph.from_edges(model.num_nodes, model.edges.astype(np.uint64))
        problem = peer.multicut.MulticutObjective(graph, model.costs.copy())
        labels, theirs = timed(partial(peer.multicut.KernighanLinMulticut().optimize, problem))
        exact, quick = mc.solve(model), mc.solve(model, method="heuristic")
        if exact.status != "optimal" or not matches_reference(name, exact.objective):
            raise SystemExit(f"{name} was not reproduced:\n{exact}")
        ratios.append(exact.seconds / theirs)
        excess = [model.evaluate(each) - exact.objective for each in (labels, quick.labels)]
        excesses.append(excess)
        table.row(
            name[-7:-4], theirs, excess[0], exact.seconds, ratios[-1], quick.seconds, excess[1]
        )
    theirs, ours = np.mean(excesses, axis=0)
    print(f"\nMedian ratio {statistics.median(ratios):.2f}, worst {max(ratios):.1f}.", end=" ")
    print(f"Mean excess over the optimum: Kernighan-Lin {theirs:.1f}, the heuristic {ours:.1f}.")


def other_sets(count: int | None) -> None:
    table = Table("Other multicuts, proved", "Instance", "Edges", "Seconds")
    for name in (instances("signed") + instances("em-large"))[:count]:
        model = mc.read(DATA / name)
        table.row(name, f"{model.num_edges:,}", proved(name, model))


def fixed_costs(count: int | None) -> None:
    table = Table("Limits and fixed costs", "Measure", "Value")
    model = mc.read(DATA / instances("knott-450")[-1])
    for solver in ("highs", "scip"):
        limits = [0.2, 1.0, 4.0][:count]
        overrun = max(mc.solve(model, solver=solver, time_limit=t).seconds - t for t in limits)
        table.row(f"Largest overrun of limits of {limits} s on knott 103, {solver}, s", overrun)
    largest = max(instances("knott-450")[:count], key=lambda name: (DATA / name).stat().st_size)
    peak = subprocess.check_output([sys.executable, "-c", PEAK_SCRIPT, DATA / largest])
    table.row("Peak memory on the largest knott-450 instance, MB", float(peak))
    command = [sys.executable, "-m", "mcmodel", "solve", "--json"]
    with tempfile.TemporaryDirectory() if count is None else contextlib.nullcontext("") as cache:
        run = partial(subprocess.check_output, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        for what, name in (
            ("First command, with compilation, on knott-300", instances("knott-300")[0]),
            ("Later command on knott-150", instances("knott-150")[1]),
        ):
            output, seconds = timed(partial(run, [*command, DATA / name]))
            table.row(f"{what} ({json.loads(output)['status']}), s", seconds)


if __name__ == "__main__":
    parts = (against_kernighan_lin, against_textbook, other_sets, fixed_costs)
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=[part.__name__ for part in parts], help="one table")
    options = parser.parse_args()
    for solver in ("highs", "scip"):
        mc.solve(mc.read(DATA / instances("knott-150")[0]), solver=solver, time_limit=600)
    for part in parts:
        if options.only in (None, part.__name__):
            part(1 if options.quick else None)
