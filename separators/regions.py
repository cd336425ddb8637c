"""Rows that tie a column to whether a region, a connected set of nodes, is split.

A region is split if any edge in it is cut, and only if each of its spanning trees has a cut edge.
"""

from typing import NamedTuple

import numpy as np

from separators.arrays import Floats, Ints, Mask, starts_of
from separators.compiled import kernel
from separators.cycles import TOLERANCE
from separators.rows import Rows
from separators.union_find import find

FAMILY = "region"


class Regions(NamedTuple):
    """Entry `i` says that the edge with the column `edges[i]` lies in region `owner[i]`.

    `ends` numbers the nodes so that no two regions share a number, and `columns[r]` is 1 if
    region `r` is split. Owners ascend.
    """

    owner: Ints
    edges: Ints
    ends: Ints
    columns: Ints


def region_rows(regions: Regions, x: Floats, *, tolerance: float = TOLERANCE) -> Rows:
    """The violated rows of both kinds; none only if none is violated."""
    split, cut = x[regions.columns], x[regions.edges]
    tree = lightest_trees(regions, cut)
    lengths = np.bincount(regions.owner[tree], cut[tree], len(split))
    too_low = edge_rows(regions, cut - split[regions.owner] > tolerance)
    return Rows.stack([too_low, cover_rows(regions, split - lengths > tolerance, tree)])


def edge_rows(regions: Regions, entries: Mask) -> Rows:
    """`x[edge] - x[region] <= 0` for these entries."""
    owner = regions.owner[entries]
    columns = np.column_stack([regions.edges[entries], regions.columns[owner]]).ravel()
    starts, values = np.arange(0, len(columns) + 1, 2), np.tile([1.0, -1.0], len(owner))
    return Rows.at_most(starts, columns, values, np.zeros(len(owner)), FAMILY)


def cover_rows(regions: Regions, chosen: Mask, entries: Mask) -> Rows:
    """`x[region] - x[edges].sum() <= 0` for the chosen regions, which the entries connect."""
    entries = entries & chosen[regions.owner]
    starts = starts_of(np.bincount(regions.owner[entries], minlength=len(chosen))[chosen] + 1)
    leading = np.zeros(starts[-1], bool)
    leading[starts[:-1]] = True
    columns = np.empty(len(leading), np.int64)
    columns[leading], columns[~leading] = regions.columns[chosen], regions.edges[entries]
    values = np.where(leading, 1.0, -1.0)
    return Rows.at_most(starts, columns, values, np.zeros(len(starts) - 1), FAMILY)


def lightest_trees(regions: Regions, lengths: Floats) -> Mask:
    """The entries of a minimum spanning tree of each region."""
    tree, ends = np.zeros(len(lengths), bool), regions.ends.astype(np.int32)
    parent = np.arange(ends.max(initial=-1) + 1, dtype=np.int32)
    _join_in_order(ends, np.argsort(lengths, kind="stable"), parent, tree)
    return tree


@kernel
def _join_in_order(ends: Ints, order: Ints, parent: Ints, tree: Mask) -> None:
    for entry in order:
        first, second = find(parent, ends[entry, 0]), find(parent, ends[entry, 1])
        if first != second:
            parent[first], tree[entry] = second, True
