"""Places in the plane for the nodes of a graph."""

import numpy as np

from mcmodel.models.base import Model
from separators.arrays import Floats, Ints

_SPRING_NODES, _PIVOTS = 300, 30


def place(model: Model, labels: Ints) -> Floats:
    """Springs gather the clusters of a small graph; a large one is unfolded by its distances."""
    if model.num_nodes <= _SPRING_NODES:
        return _springs(model, labels)
    return _unfold(model)


def _springs(model: Model, labels: Ints) -> Floats:
    import networkx as nx

    inside = labels[model.edges[:, 0]] == labels[model.edges[:, 1]]
    graph = nx.empty_graph(model.num_nodes)
    lengths = np.where(inside, 1.0, 2.5).tolist()
    graph.add_weighted_edges_from(zip(*model.edges.T.tolist(), lengths, strict=True))
    distances = nx.floyd_warshall_numpy(graph)
    apart = np.isinf(distances)
    distances[apart] = distances[~apart].max(initial=0) + 1
    between = {node: dict(enumerate(row)) for node, row in enumerate(distances.tolist())}
    rng = np.random.default_rng(0)
    start = _scale(distances) + rng.normal(0, 0.1, (model.num_nodes, 2))
    places = nx.kamada_kawai_layout(graph, between, dict(enumerate(start)))
    return np.array([places[node] for node in graph]).reshape(-1, 2)


def _unfold(model: Model) -> Floats:
    """Brandes and Pich's pivot MDS, from "Eigensolver methods for progressive multidimensional
    scaling of large data"."""
    from scipy.sparse import coo_array, csgraph

    size = model.num_nodes
    graph = coo_array((np.ones(model.num_edges), tuple(model.edges.T)), (size, size)).tocsr()
    pivot = int(np.bincount(model.edges.ravel(), minlength=1).argmax())
    nearest, columns = np.full(size, np.inf), []
    for _ in range(_PIVOTS):
        hops = csgraph.dijkstra(graph, directed=False, indices=pivot, unweighted=True)
        reached = np.isfinite(hops)
        nearest = np.minimum(nearest, np.where(reached, hops, -1))
        columns.append(hops[reached])
        pivot = int(nearest.argmax())
    places = np.empty((size, 2))
    places[reached] = _scale(np.column_stack(columns))
    places[reached] /= np.linalg.norm(places[reached], axis=1).max() or 1
    # The other components go on a ring around it.
    others = csgraph.connected_components(graph, directed=False)[1][~reached]
    angles = 2 * np.pi * others.argsort(kind="stable").argsort() / max(len(others), 1)
    places[~reached] = 1.1 * np.column_stack([np.cos(angles), np.sin(angles)])
    return places


def _scale(distances: Floats) -> Floats:
    """Classical scaling: two coordinates for each row of distances."""
    squares = distances**2 - (distances**2).mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(squares, full_matrices=False)
    places = (vectors * np.sqrt(values))[:, :2]
    return np.pad(places, ((0, 0), (0, 2 - places.shape[1])))
