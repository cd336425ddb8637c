"""Annealing beside the exact cut, on graphs and images, and tracking beside frame by frame."""

from functools import partial

import networkx as nx
import numpy as np

import mcmodel as mc
from benchmarks.harness import DATA, Table, instances, reference, timed

SMOOTHNESS = 50


def report(quick):
    terminals()
    tracking(quick)
    images(["llama"] if quick else ["flower", "llama"], stride=8 if quick else 2)


def terminals():
    edges = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 4), (2, 5)]
    figure = mc.MultiwayCut(edges, np.repeat([1, 1.98], 3), [3, 4, 5])
    models = {"Figure 4(d)": (figure, mc.solve(figure).objective)}
    for name in instances("terminals"):
        row = reference()[name]
        chosen = [int(node) for node in row["terminals"].split(",")]
        model = mc.read(DATA / name, problem="multiway", terminals=chosen)
        models[name.split("/")[1]] = model, float(row["value"])
    mc.solve(figure, method="annealing")
    table = Table(
        "Annealing on multiway cuts",
        *("graph", "optimum", "isolating cuts", "annealing", "excess", "seconds"),
    )
    for name, (model, optimum) in models.items():
        result = mc.solve(model, method="annealing")
        assert result.bound <= optimum <= result.objective, name
        values = (f"{value:g}" for value in (optimum, isolation(model), result.objective))
        table.row(name, *values, f"{result.objective / optimum - 1:.1%}", result.seconds)


def isolation(model):
    """Each terminal's cheapest cut from the others; the dearest one takes what is left."""
    graph, cuts = nx.Graph(), []
    graph.add_weighted_edges_from(
        zip(*model.edges.T.tolist(), model.costs, strict=True), "capacity"
    )
    chosen = [int(group[0]) for group in model.terminals]
    for label, terminal in enumerate(chosen):
        graph.add_edges_from(("others", other) for other in chosen if other != terminal)
        value, (_, side) = nx.minimum_cut(graph, "others", terminal)
        cuts.append((value, label, list(side)))
        graph.remove_node("others")
    *cheapest, dearest = sorted(cuts)
    labels = np.full(model.num_nodes, dearest[1])
    for _, label, side in cheapest:
        labels[side] = label
    return model.evaluate(labels)


def tracking(quick):
    table = Table(
        "Tracking a changing graph without control, against solving each frame",
        *("graph", "frames", "tracking, ms", "annealing each, ms", "speed-up", "exact each, ms"),
        *("mean excess: tracking", "annealing each"),
    )
    growth = 5 / 6 * np.exp([0.5, 1.8, 1.5, -1.5, -1, 3.5])
    small = mc.MultiwayCut(list(nx.complete_graph(4).edges), [3, 1.5, 2.2, 1, 1, 1.2], [1, 3])
    cases = [("four nodes", small, growth, np.arange(0, 0.075, 0.01))]
    if not quick:
        cases.append(("four nodes", small, growth, np.linspace(0, 0.075, 76)))
        email = mc.read(
            DATA / "terminals/email.graph", problem="multiway", terminals=[105, 333, 42]
        )
        rates = np.random.default_rng(0).normal(0, 0.5, email.num_edges)
        cases.append(("email", email, rates, np.linspace(0, 1, 50)))
    for name, model, rates, times in cases:
        arguments = model, lambda time, weights, control, rates=rates: rates * weights, times
        (tracked, fast), (annealed, slow), (exact, slowest) = (
            min((timed(partial(run, *arguments)) for _ in range(2)), key=lambda pair: pair[1])
            for run in (mc.track_cut, mc.frame_by_frame, partial(mc.frame_by_frame, method="exact"))
        )
        excess = (f"{np.mean(run.cuts / exact.cuts - 1):.1%}" for run in (tracked, annealed))
        speed_up = f"{slow / fast:.1f}x"
        table.row(name, len(times), 1e3 * fast, 1e3 * slow, speed_up, 1e3 * slowest, *excess)


def images(names, stride):
    from PIL import Image

    table = Table(
        f"Foreground extraction on every {stride} pixels in each direction: annealing, then exact",
        *("image", "hint", "pixels", "accuracy", "energy", "seconds", "accuracy", "energy"),
        "seconds",
    )
    for name in names:
        image, truth, scribbles = (
            np.array(Image.open(DATA / f"grabcut/{name}{ending}"))[::stride, ::stride]
            for ending in (".jpg", "-truth.png", "-scribbles.png")
        )
        left, top, right, bottom = np.loadtxt(DATA / f"grabcut/{name}-box.txt", int) // stride
        box = np.zeros(truth.shape, bool)
        box[top : bottom + 1, left : right + 1] = True
        # A box says little about the foreground's colours, so they are fitted again to each cut.
        hints = {
            "box": ([~box, box], [~box, box & False], 3),
            "scribbles": ([scribbles == 2, scribbles == 1],) * 2 + (1,),
        }
        for hint, (samples, certain, rounds) in hints.items():
            for _ in range(rounds):
                model = foreground_model(image, samples, certain)
                annealed = mc.solve(model, method="annealing")
                samples = [annealed.labels.reshape(truth.shape) == label for label in (0, 1)]
            exact = mc.solve(model, time_limit=10)
            cells = [cell for result in (annealed, exact) for cell in scores(result, truth.ravel())]
            table.row(name, hint, f"{truth.size:,}", *cells)


def foreground_model(image, samples, certain):
    """Colour mixtures for the background and the foreground, fitted to the masks `samples`."""
    from sklearn.mixture import GaussianMixture

    unaries = np.empty((*image.shape[:2], 2))
    for label, mask in enumerate(samples):
        colours = image[mask][:: max(mask.sum() // 4000, 1)].astype(float)
        mixture = GaussianMixture(5, reg_covar=1.0, random_state=0).fit(colours)
        unaries[..., label] = -mixture.score_samples(image.reshape(-1, 3)).reshape(mask.shape)
        unaries[certain[1 - label], label] = np.inf
    return mc.images.grid_potts(unaries, SMOOTHNESS, image, diagonals=True)


def scores(result, truth):
    """The truth leaves grey pixels undecided."""
    right = (result.labels == (truth == 255))[np.isin(truth, (0, 255))].mean()
    energy = f"{result.objective:,.1f}{' (proved)' * (result.status == 'optimal')}"
    return f"{right:.2%}", energy, result.seconds
