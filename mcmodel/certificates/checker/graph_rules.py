"""Rules for rows that follow a structure in the graph. Each says which rows of a batch hold."""

from collections.abc import Iterator

import numpy as np

from mcmodel.certificates.checker.arrays import Ints, Lists, Mask, everywhere
from mcmodel.certificates.checker.columns import inside
from mcmodel.certificates.checker.program import Program
from mcmodel.certificates.checker.rows import Batch


def cycle(program: Program, rows: Batch) -> Mask:
    """A closed walk cannot be cut exactly once, nor an odd number of times given two labels.

    The row forbids that the edges with +1 are cut while those with -1 are not.
    """
    columns, cut = program.columns, rows.values > 0
    count, lifted = rows.sum(cut), inside(rows.columns, columns.lifted)
    holds = rows.all(np.abs(rows.values) == 1) & (rows.sides >= count - 1)
    holds &= _closed(program, rows.owners, rows.columns, len(rows))
    # Nodes with one label need not be connected: only edges and lifted pairs show that they are.
    connects = rows.all(cut | lifted | (rows.columns < len(columns.edges)))
    by_labels = rows.all(~(cut & lifted))
    odd = (count % 2 == 1) & (columns.num_labels == 2)
    return holds & ((count == 1) & (by_labels | connects) | odd & by_labels)


def wheel(program: Program, rows: Batch) -> Mask:
    """Spokes, with -1, alternate with rim edges, with +1, and each rim edge closes a triangle.

    So `rim <= 1` and `rim <= spoke + next spoke`. Add all of these up, halve, and round down.
    """
    starts = Lists.of(rows.lengths).starts[rows.owners]
    position = np.arange(len(starts)) - starts
    rim = np.flatnonzero(position % 2)
    following = starts[rim] + (position[rim] + 1) % rows.lengths[rows.owners[rim]]
    triangles = rows.columns[np.c_[rim - 1, rim, following]].ravel()
    closed = _closed(program, np.repeat(np.arange(len(rim)), 3), triangles, len(rim))
    holds = rows.all(
        (rows.values == position % 2 * 2 - 1) & inside(rows.columns, program.columns.pairs)
    )
    holds &= (rows.lengths % 4 == 2) & (rows.sides >= rows.lengths // 4)
    return holds & everywhere(rows.owners[rim], closed, len(rows))


def clique(program: Program, rows: Batch) -> Mask:
    """The witness lists nodes, each with a whole weight. A pair has the product of its weights.

    If the clusters weigh `s` each and `S` together, the cut pairs add up to
    `(S**2 - sum(s**2)) / 2`, and `s**2 >= s`.
    """
    holds = []
    for columns, values, side, witness in rows:
        weight = dict(zip(witness[::2], witness[1::2], strict=False))
        total, size = sum(weight.values()), len(weight)
        holds.append(
            len(set(columns)) == len(columns) == size * (size - 1) // 2
            and all(column in program.columns.pairs for column in columns)
            and all(
                u in weight and v in weight and value == weight[u] * weight[v]
                for (u, v), value in zip(
                    program.columns.pair_ends[columns].tolist(), values, strict=True
                )
            )
            and side >= total * (total - 1) // 2
        )
    return np.array(holds)


def separator(program: Program, rows: Batch) -> Mask:
    """If every path between a lifted pair, with -1, has an edge with +1, not all of these edges
    can be cut while the pair is connected."""
    columns, cut = program.columns, rows.values > 0
    fits = np.where(cut, rows.columns < len(columns.edges), inside(rows.columns, columns.lifted))
    holds = rows.all(fits & (np.abs(rows.values) == 1)) & (rows.sum(~cut) == 1)
    holds &= rows.sides >= rows.lengths - 2
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(columns.num_nodes)]
    for edge, (u, v) in enumerate(columns.edges.tolist()):
        neighbours[u].append((v, edge))
        neighbours[v].append((u, edge))

    def reach(start: int, removed: set[int]) -> Iterator[int]:
        queue, seen = [start], {start}
        for node in queue:
            yield node
            for other, edge in neighbours[node]:
                if other not in seen and edge not in removed:
                    seen.add(other)
                    queue.append(other)

    for index, (listed, _, _, _) in enumerate(rows):
        if holds[index]:
            (u, v), removed = columns.ends[max(listed)].tolist(), set(listed)
            # Searching from both ends in step costs no more than the smaller side.
            steps = zip(reach(u, removed), reach(v, removed), strict=False)
            holds[index] = not any(from_u == v or from_v == u for from_u, from_v in steps)
    return holds


def tree(program: Program, rows: Batch) -> Mask:
    """In a MinCut, a tree has at least `need` nodes on each side, so its cut edges part as many
    from its centre. An edge parts the smaller of the two pieces that it leaves.

    Each pair after the first joins one new node to the tree.
    """
    if program.statement.problem != "MinCut":
        return np.zeros(len(rows), bool)
    model, holds = program.statement.model, rows.all(inside(rows.columns, program.columns.pairs))
    for index, (columns, values, side, _) in enumerate(rows):
        parts = _smaller_pieces(program.columns.ends[columns].tolist()) if holds[index] else None
        need = model.min_size - (model.num_nodes - len(columns) - 1)
        holds[index] = (
            parts is not None
            and side >= -need
            and need > 0
            and all(-value >= min(part, need) for value, part in zip(values, parts, strict=True))
        )
    return holds


def _smaller_pieces(edges: list[list[int]]) -> list[int] | None:
    """None unless the edges grow a tree."""
    below = {edges[0][0]: 1} if edges else {}
    growth = []
    for u, v in edges:
        if (u in below) == (v in below):
            return None
        parent, child = (u, v) if u in below else (v, u)
        below[child] = 1
        growth.append((parent, child))
    for parent, child in reversed(growth):
        below[parent] += below[child]
    return [min(below[child], len(below) - below[child]) for _, child in growth]


def _closed(program: Program, owners: Ints, columns: Ints, count: int) -> Mask:
    """Whether each owner's columns are edges that meet every node an even number of times."""
    ends, size = program.columns.ends[columns], program.columns.num_nodes + 3
    visits = np.sort((owners[:, None] * size + ends + 1).ravel())
    first, second = visits[::2], visits[1::2]
    return everywhere(first // size, (first == second) & (first % size > 0), count)
