"""Tree inequalities, for a split in two with at least `min_size` nodes on each side.

The cut edges of a tree must part enough of its nodes from the rest. These are the truncated
knapsack tree inequalities of Ferreira, Martin, de Souza, Weismantel and Wolsey, "Formulations and
valid inequalities for the node capacitated graph partitioning problem".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from separators.arrays import Flag, Floats, Ints, starts_of
from separators.compiled import kernel, stop_flag
from separators.graph import Graph, edge_values
from separators.heap import Heap, clear, new_heap, pop, push
from separators.rows import Rows

# Among equally short paths, the one with the fewest edges gives the smallest coefficients.
_HOP = 1e-6


class _Tree(NamedTuple):
    """`order` lists the nodes as they join, each by the edge `entry[node]`."""

    heap: Heap
    key: Floats
    order: Ints
    entry: Ints
    below: Ints


def tree_rows(
    graph: Graph,
    x: ArrayLike,
    min_size: int,
    roots: ArrayLike,
    *,
    guide: ArrayLike | None = None,
    depth_weight: float = 1.0,
    tolerance: float = 1e-4,
    stop: Flag | None = None,
) -> Rows:
    """Rows `sum(min(part, need) * x[edge]) >= need` that `x` violates, at most one for a root.

    The edges form a tree, and `part` counts the smaller piece left without the edge. `need` is
    `min_size` less the number of nodes outside the tree. Trees grow by the lengths `guide`, or `x`:
    along shortest paths at a `depth_weight` of 1, and as minimum spanning trees at 0.
    """
    point, stop, size = edge_values(graph, x), stop_flag(stop), graph.num_nodes
    lengths = np.clip(point if guide is None else edge_values(graph, guide, "guide"), 0, 1) + _HOP
    starts = np.asarray(roots, np.int64).ravel()
    if ((starts < 0) | (starts >= size)).any():
        raise ValueError(f"roots must lie between 0 and {size - 1}")
    order, entry, below = np.zeros((3, size), np.int32)
    tree = _Tree(new_heap(size), np.zeros(size), order, entry, below)
    columns, values, needs = [np.zeros(0, np.int32)], [np.zeros(0)], []
    for root in starts.tolist():
        if stop[0]:
            break
        count = _grow(graph, lengths, root, float(depth_weight), tree)
        need, nodes = min_size - (size - count), order[1:count]
        parts = np.minimum(np.minimum(below[nodes], count - below[nodes]), need).astype(float)
        if need > 0 and parts @ point[entry[nodes]] < need * (1 - tolerance):
            columns.append(entry[nodes])
            values.append(parts)
            needs.append(need)
    return Rows(
        starts_of(np.array([len(row) for row in columns[1:]], np.int64)),
        np.concatenate(columns),
        np.concatenate(values),
        np.array(needs, float),
        np.full(len(needs), np.inf),
        "tree",
    ).distinct()


@kernel
def _grow(graph: Graph, lengths: Floats, root: int, depth_weight: float, tree: _Tree) -> int:
    """Returns the number of nodes. One at a distance of 1 or more is better left outside."""
    heap, key, count = tree.heap, tree.key, 0
    for node in range(len(key)):
        key[node], tree.below[node] = 1.0, 0
    clear(heap)
    key[root] = 0.0
    push(heap, np.int32(root), 0.0)  # type: ignore[arg-type]
    while heap.size[0] > 0:
        node = pop(heap)
        tree.order[count], tree.below[node] = node, 1
        count += 1
        for slot in range(graph.starts[node], graph.starts[node + 1]):
            other, edge = graph.neighbours[slot], graph.edge_ids[slot]
            far = depth_weight * key[node] + lengths[edge]
            if tree.below[other] == 0 and far < key[other]:
                key[other], tree.entry[other] = far, edge
                push(heap, other, far)
    for index in range(count - 1, 0, -1):
        node = tree.order[index]
        edge = tree.entry[node]
        tree.below[graph.ends[edge, 0] + graph.ends[edge, 1] - node] += tree.below[node]
    return count
