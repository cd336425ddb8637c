"""Seeded Potts models and higher-order factors, after the sets of Kappes et al."""

import networkx as nx
import numpy as np
from scipy import sparse

import mcmodel as mc

SIDE = 32
PIXELS = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
EDGES = np.concatenate(
    [
        np.column_stack([PIXELS[:, :-1].ravel(), PIXELS[:, 1:].ravel()]),
        np.column_stack([PIXELS[:-1].ravel(), PIXELS[1:].ravel()]),
    ]
)
SQUARES = np.column_stack(
    [
        block.ravel()
        for block in (PIXELS[:-1, :-1], PIXELS[:-1, 1:], PIXELS[1:, 1:], PIXELS[1:, :-1])
    ]
)


def synthetic_potts(seed: int) -> mc.Potts:
    """10 labels, unaries uniform in [0, 1] and couplings uniform in [-1, 1]."""
    rng = np.random.default_rng(seed)
    return mc.Potts(EDGES, rng.uniform(-1, 1, len(EDGES)), rng.random((PIXELS.size, 10)))


def inclusion(seed: int, junction_cost: float) -> tuple[mc.Potts, np.ndarray]:
    """The model and the true labels of a noisy image of three nested discs on a background.

    The paper gives no generator. Here the grey values 0 to 3 go to the regions in random order,
    the rings are 3 to 5 pixels wide, the noise is Gaussian with a deviation of 0.7, unaries are
    absolute differences, and an edge costs 0.4.
    """
    rng = np.random.default_rng(seed)
    distance = np.hypot(
        *(np.indices(PIXELS.shape).reshape(2, -1) - rng.uniform(14.5, 16.5, (2, 1)))
    )
    radii = 14 - np.cumsum([0, *rng.uniform(3, 5, 2)])
    truth = rng.permutation(4)[(distance[:, None] < radii).sum(axis=1)]
    image = truth + rng.normal(0, 0.7, truth.shape)
    model = mc.Potts(EDGES, np.full(len(EDGES), 0.4), np.abs(image[:, None] - np.arange(4)))
    if junction_cost:
        model.add_factor(mc.LPIFactors(SQUARES, lambda blocks: junction_cost * (max(blocks) > 1)))
    return model, truth


def with_triangle_factors(model: mc.Model, seed: int, reduction: str) -> mc.Model:
    """Each triangle prefers one way for a boundary to run on, and dislikes a junction.

    The strengths are uniform up to the median edge cost.
    """
    rng, graph = np.random.default_rng(seed), nx.Graph(model.edges.tolist())
    triangles = [
        (u, v, w) for u, v in graph.edges for w in graph[u].keys() & graph[v] if w > max(u, v)
    ]
    weights = rng.uniform(0, np.median(np.abs(model.costs)), len(triangles))
    table = {(0, 0, 1): -0.5, (0, 1, 0): 0.25, (0, 1, 1): 0.25, (0, 1, 2): 1.0}
    nodes = rng.permuted(np.array(triangles), axis=1)
    model.add_factor(mc.LPIFactors(nodes, table, weights, reduction=reduction))
    return model


def with_region_factors(model: mc.Model, seed: int, reduction: str) -> mc.Model:
    """A factor for every tenth node, on the 5 to 300 nodes nearest to it, log-uniform in number.

    Splitting a region costs between -1 and 2 median edge costs times the root of its size.
    """
    rng, graph = np.random.default_rng(seed), nx.Graph(model.edges.tolist())
    typical = np.median(np.abs(model.costs))
    for centre in rng.permutation(model.num_nodes)[: model.num_nodes // 10].tolist():
        size = round(5 * 60 ** rng.random())
        region = list(nx.single_source_shortest_path_length(graph, centre))[:size]
        cost = rng.uniform(-1, 2) * typical * np.sqrt(len(region))
        model.add_factor(mc.HigherOrderPotts(region, unequal=cost, reduction=reduction))
    return model


def local_polytope(model: mc.Potts) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
    """Costs, matrix and right-hand side of the equations on marginals of nodes and edges."""
    size, count, edges = model.num_nodes, model.num_labels, model.num_edges
    ones, same = np.ones((1, count)), sparse.eye_array(count)
    blocks = [[sparse.kron(sparse.eye_array(size), ones), None]]
    for side, marginal in enumerate([sparse.kron(same, ones), sparse.kron(ones, same)]):
        entries = np.ones(edges), (np.arange(edges), model.edges[:, side])
        ends = sparse.coo_array(entries, shape=(edges, size))
        blocks.append([-sparse.kron(ends, same), sparse.kron(sparse.eye_array(edges), marginal)])
    matrix = sparse.block_array(blocks, format="csr")
    matrix.eliminate_zeros()
    costs = np.append(model.unaries, np.outer(model.costs, 1 - np.eye(count)))
    return costs, matrix, (np.arange(matrix.shape[0]) < size).astype(float)
