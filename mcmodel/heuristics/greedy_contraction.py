"""Greedy additive edge contraction: join the most attractive pair of clusters, while any is.

Keuper, Levinkov, Bonneel, Lavoué, Brox and Andres, "Efficient decomposition of image and mesh
graphs by lifted multicuts".
"""

from typing import NamedTuple

import numpy as np

from separators.arrays import Flag, Floats, Ints, Mask
from separators.compiled import kernel, leaf, stop_flag
from separators.heap import Heap, discard, new_heap, pop, push
from separators.union_find import components


class _Clusters(NamedTuple):
    """A graph under contraction. Edge e has the half-edges 2e and 2e + 1, at the nodes `at`.

    `first` and `following` chain the half-edges of a node, dead ones too. `buckets` and
    `collisions` chain the live edges by a hash of their ends.
    """

    at: Ints
    costs: Floats
    alive: Mask
    connects: Mask
    degree: Ints
    first: Ints
    following: Ints
    buckets: Ints
    collisions: Ints


def greedy_contraction(
    ends: Ints,
    costs: Floats,
    num_nodes: int,
    stop: Flag | None = None,
    connects: Mask | None = None,
) -> Ints:
    """Labels for a graph without loops. Repeated edges add up.

    Edges outside `connects` are lifted: they add their cost, but never join clusters.
    """
    count = len(ends)
    clusters = _Clusters(
        at=np.array(ends, np.int32, order="C").ravel(),
        costs=np.array(costs, np.float64),
        alive=np.ones(count, bool),
        connects=np.ones(count, bool) if connects is None else np.array(connects, bool),
        degree=np.zeros(num_nodes, np.int32),
        first=np.full(num_nodes, -1, np.int32),
        following=np.empty(2 * count, np.int32),
        buckets=np.full(1 << count.bit_length(), -1, np.int32),
        collisions=np.empty(count, np.int32),
    )
    contracted = np.zeros(count, bool)
    _contract(clusters, new_heap(count), contracted, stop_flag(stop))
    return components(ends, num_nodes, contracted)


@kernel
def _contract(clusters: _Clusters, heap: Heap, contracted: Mask, stop: Flag) -> None:
    at = clusters.at
    for half in range(len(at)):
        _attach(clusters, half, at[half])
    for index in range(len(clusters.costs)):
        if stop[0]:
            return
        _insert(clusters, heap, np.int32(index))  # type: ignore[arg-type]
    while heap.size[0] > 0 and not stop[0]:
        edge = pop(heap)
        contracted[edge], clusters.alive[edge] = True, False
        _unlink(clusters, edge)
        kept, merged = at[2 * edge], at[2 * edge + 1]
        if clusters.degree[kept] < clusters.degree[merged]:
            kept, merged = merged, kept
        half = np.int64(clusters.first[merged])  # type: ignore[assignment]
        while half >= 0:
            moved, following = np.int32(half >> 1), clusters.following[half]
            if clusters.alive[moved]:
                _unlink(clusters, moved)  # type: ignore[arg-type]
                _attach(clusters, half, kept)
                _insert(clusters, heap, moved)  # type: ignore[arg-type]
            half = following


@leaf
def _attach(clusters: _Clusters, half: int, node: int) -> None:
    clusters.at[half], clusters.following[half] = node, clusters.first[node]
    clusters.first[node] = half
    clusters.degree[node] += 1


@leaf
def _insert(clusters: _Clusters, heap: Heap, edge: int) -> None:
    """Enter an edge under its ends, or add it to the edge that they already have."""
    at, bucket = clusters.at, _bucket(clusters, edge)
    first, second = at[2 * edge], at[2 * edge + 1]
    twin = clusters.buckets[bucket]
    while twin >= 0 and not (
        (at[2 * twin] == first and at[2 * twin + 1] == second)
        or (at[2 * twin] == second and at[2 * twin + 1] == first)
    ):
        twin = clusters.collisions[twin]
    if twin < 0:
        clusters.collisions[edge], clusters.buckets[bucket] = clusters.buckets[bucket], edge
        twin = edge
    else:
        clusters.costs[twin] += clusters.costs[edge]
        clusters.connects[twin] |= clusters.connects[edge]
        clusters.alive[edge] = False
        discard(heap, edge)
    if clusters.costs[twin] > 0 and clusters.connects[twin]:
        push(heap, twin, -clusters.costs[twin])
    else:
        discard(heap, twin)


@leaf
def _unlink(clusters: _Clusters, edge: int) -> None:
    bucket = _bucket(clusters, edge)
    before = clusters.buckets[bucket]
    if before == edge:
        clusters.buckets[bucket] = clusters.collisions[edge]
        return
    while clusters.collisions[before] != edge:
        before = clusters.collisions[before]
    clusters.collisions[before] = clusters.collisions[edge]


@leaf
def _bucket(clusters: _Clusters, edge: int) -> int:
    first, second = np.int64(clusters.at[2 * edge]), np.int64(clusters.at[2 * edge + 1])
    mixed = ((first + 1) * (second + 1) + first + second) * 0x2545F4914F6CDD1D
    return (mixed >> 30) & (len(clusters.buckets) - 1)  # type: ignore[return-value]
