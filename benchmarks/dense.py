"""Modularity, clique partitioning, cluster editing and the lifted multicut.

The instance sets run two at a time, in two single-threaded processes. They get what is left of the
budget: first a short limit each, then the full one for those still open. Each row gives its limit.
"""

import multiprocessing
import os
import random
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

import mcmodel as mc
from benchmarks.harness import (
    DATA,
    Table,
    argument_parser,
    instances,
    matches_reference,
    reference,
    timed,
)
from mcmodel.heuristics.greedy_contraction import greedy_contraction

SETS = ("cp-lib-easy", "cp-lib-hard", "pace")
OPEN_NETWORKS = ("modularity/adjnoun.gml", "modularity/jazz.net", "modularity/netscience.gml")
FIRST_LIMIT = 6.0


class Outcome(NamedTuple):
    name: str
    proved: bool
    objective: float
    bound: float
    gap: float
    seconds: float
    limit: float


def solve_file(name: str, limit: float) -> Outcome:
    result = mc.solve(mc.read(DATA / name), time_limit=limit, threads=1)
    proved = result.status == "optimal"
    if name in reference():
        optimum = float(reference()[name]["value"])
        low, high = sorted([result.objective, result.bound])
        if not low - 1e-6 <= optimum <= high + 1e-6 or (
            proved and not matches_reference(name, result.objective)
        ):
            raise SystemExit(f"{name} contradicts its reference {optimum}:\n{result}")
    return Outcome(name, proved, result.objective, result.bound, result.gap, result.seconds, limit)


def warm_up() -> None:
    solve_file("cp-lib-hard/sul_91.txt", 60)


def as_igraph(model: mc.Model) -> Any:
    import igraph

    return igraph.Graph(model.num_nodes, model.edges.tolist())


def run_igraph(name: str, pipe: Any) -> None:
    graph = as_igraph(mc.read(DATA / name))
    pipe.send("started")
    pipe.send(timed(graph.community_optimal_modularity)[1])


def igraph_seconds(name: str, limit: float) -> float | None:
    """None if it needs longer than the limit."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=run_igraph, args=(name, theirs))
    process.start()
    theirs.close()
    ours.recv()
    seconds = ours.recv() if ours.poll(limit) else None
    process.kill()
    process.join()
    return seconds


def proved_networks(quick: bool) -> None:
    columns = "network", "status", "modularity", "seconds", "igraph seconds", "ratio"
    table = Table("Modularity: median of three runs, beside community_optimal_modularity", *columns)
    for stem in ("karate", "dolphins", "lesmis", "football", "polbooks")[: 2 if quick else None]:
        name = f"modularity/{stem}.gml"
        runs = [solve_file(name, 60) for _ in range(3)]
        seconds, peer = statistics.median(run.seconds for run in runs), ["", ""]
        if stem in ("dolphins", "lesmis"):
            cap = 1.0 if quick else min(150 * seconds, 20.0)
            theirs = igraph_seconds(name, cap)
            prefix = "" if theirs else "at least "
            peer = [f"{prefix}{theirs or cap:.3g}", f"{prefix}{(theirs or cap) / seconds:.0f}"]
        status = "optimal" if runs[0].proved else "open"
        table.row(stem, status, f"{runs[0].objective:.6f}", seconds, *peer)


def long_range_edges(model: mc.Model, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Two tries a node at a pair that a walk of 2 to 4 edges joins, but no edge.

    As from a classifier, a cost tends to agree with a rough segmentation, and is wrong one time
    in six. Its size is that of a typical edge's.
    """
    rng, size = np.random.default_rng(seed), model.num_nodes
    arcs = np.concatenate([model.edges, model.edges[:, ::-1]]).astype(np.int64)
    arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
    starts = np.searchsorted(arcs[:, 0], np.arange(size + 1))
    first = last = np.repeat(np.unique(arcs[:, 0]), 2)
    hops = rng.integers(2, 5, len(first))
    for hop in range(4):
        last = np.where(hop < hops, arcs[rng.integers(starts[last], starts[last + 1]), 1], last)
    pairs = np.unique(np.sort(np.column_stack([first, last])), axis=0)
    pairs = pairs[(pairs[:, 0] != pairs[:, 1]) & ~np.isin(pairs @ [size, 1], arcs @ [size, 1])]
    labels = greedy_contraction(model.edges, model.costs, size)
    signs = np.where(labels[pairs[:, 0]] == labels[pairs[:, 1]], 1.0, -1.0)
    return pairs, rng.normal(signs) * np.median(np.abs(model.costs))


def lifted_kernighan_lin(model: mc.Model, pairs: np.ndarray, costs: np.ndarray) -> np.ndarray:
    from bioimage_cpp import graph

    peer = graph.lifted_multicut
    base = graph.UndirectedGraph.from_edges(model.num_nodes, model.edges.astype(np.uint64))
    objective = peer.LiftedMulticutObjective(
        base, model.costs.copy(), lifted_uvs=pairs.astype(np.uint64), lifted_costs=costs
    )
    solvers = [peer.LiftedGreedyAdditiveMulticut(), peer.LiftedKernighanLinMulticut()]
    return np.asarray(peer.LiftedChainedSolvers(solvers).optimize(objective))


def lifted(quick: bool) -> None:
    columns = "instance", "lifted edges", "status", "objective", "seconds", "heuristic"
    title = "Lifted knott-150, 60 s each, beside bioimage-cpp: greedy, then Kernighan-Lin"
    table = Table(title, *columns, "peer", "peer seconds")
    for seed, name in enumerate(instances("knott-150")[: 1 if quick else None]):
        model = mc.read(DATA / name)
        pairs, costs = long_range_edges(model, seed)
        model.add_lifted_edges(pairs, costs)
        guess = mc.solve(model, method="heuristic")
        result = mc.solve(model, time_limit=2 if quick else 60)
        labels, seconds = timed(lambda m=model, p=pairs, c=costs: lifted_kernighan_lin(m, p, c))
        values = [
            f"{each:.2f}" for each in (result.objective, guess.objective, model.evaluate(labels))
        ]
        table.row(name, len(pairs), result.status, values[0], result.seconds, *values[1:], seconds)


def leiden(name: str) -> float:
    """The best of ten runs to convergence."""
    model = mc.read(DATA / name)
    graph, weights = as_igraph(model), model.costs.tolist()
    random.seed(0)
    runs = (graph.community_leiden("modularity", weights, n_iterations=-1) for _ in range(10))
    return max(model.evaluate(run.membership) for run in runs)


def open_networks(outcomes: Iterator[Outcome]) -> None:
    columns = "network", "limit", "seconds", "modularity", "bound", "Leiden, best of 10"
    table = Table("Larger networks, two at a time", *columns)
    for each in outcomes:
        values = (f"{value:.6f}" for value in (each.objective, each.bound, leiden(each.name)))
        table.row(each.name, each.limit, each.seconds, *values)


def solve_until(name: str, limit: float, end: float) -> Outcome | None:
    """Within the limit and before the end of the budget; None if too little of that is left."""
    left = float(int(end - time.time()))
    return solve_file(name, min(limit, left)) if left > FIRST_LIMIT else None


def report_sets(outcomes: dict[str, Outcome]) -> None:
    table = Table("Instance sets, two at a time", "set", "proved", "of", "share", "slowest proof")
    for folder in SETS:
        own = [each for name, each in outcomes.items() if name.startswith(f"{folder}/")]
        seconds = [each.seconds for each in own if each.proved]
        share = f"{len(seconds) / len(own):.0%}"
        table.row(folder, len(seconds), len(own), share, max(seconds, default=0.0))
    table = Table("Not proved", "instance", "limit", "objective", "bound", "gap", "optimum")
    for name, each in outcomes.items():
        if not each.proved:
            values = f"{each.objective:g}", f"{each.bound:g}", f"{each.gap:.2%}"
            table.row(name, each.limit, *values, reference()[name]["value"])


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for an instance")
    parser.add_argument("--budget", type=float, default=590.0, help="seconds for the whole script")
    options = parser.parse_args()
    end, quick = time.time() + options.budget, options.quick
    limit = 1.0 if quick else options.limit
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    warm_up()
    proved_networks(quick)
    lifted(quick)
    names = [name for folder in SETS for name in instances(folder)[: 1 if quick else None]]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), warm_up) as pool:
        networks = pool.map(solve_file, OPEN_NETWORKS[: 1 if quick else None], [limit] * 3)
        first = pool.map(solve_file, names, [min(FIRST_LIMIT, limit)] * len(names))
        open_networks(networks)
        outcomes = {each.name: each for each in first}
        left = [each for each in outcomes.values() if not each.proved and each.limit < limit]
        left.sort(key=lambda each: each.gap)
        for job in [pool.submit(solve_until, each.name, limit, end) for each in left]:
            if (outcome := job.result()) is not None:
                outcomes[outcome.name] = outcome
    report_sets(outcomes)


if __name__ == "__main__":
    main()
