"""Values on the edges of a complete graph as a symmetric matrix, which dense kernels scan."""

import numpy as np
from numpy.typing import ArrayLike

from separators.arrays import Ints, owners, starts_of
from separators.graph import Graph, edge_values


def is_complete(graph: Graph) -> bool:
    return 2 * graph.num_edges == graph.num_nodes * (graph.num_nodes - 1)


def pairs_within(starts: Ints) -> Ints:
    """Every pair of positions `i < j` that lie in the same run, ordered by `i`."""
    later = np.repeat(starts[1:], np.diff(starts)) - np.arange(starts[-1]) - 1
    pair_starts = starts_of(later)
    first = owners(pair_starts)
    return np.column_stack([first, first + 1 + np.arange(len(first)) - pair_starts[first]])


def as_matrix(graph: Graph, values: np.ndarray, diagonal: float = 0) -> np.ndarray:
    """`values[e]` at both positions of edge `e`."""
    if not is_complete(graph):
        raise ValueError("the graph must have an edge between every two nodes")
    matrix = np.full((graph.num_nodes, graph.num_nodes), diagonal, values.dtype)
    first, second = graph.ends.T
    matrix[first, second] = matrix[second, first] = values
    return matrix


def column_matrix(graph: Graph) -> np.ndarray:
    """The edge between each two nodes."""
    return as_matrix(graph, np.arange(graph.num_edges, dtype=np.int32), -1)


def together_matrix(graph: Graph, x: ArrayLike) -> np.ndarray:
    """How far each two nodes share a cluster: `1 - x`, and 1 on the diagonal."""
    return as_matrix(graph, 1 - np.clip(edge_values(graph, x), 0.0, 1.0), 1)
