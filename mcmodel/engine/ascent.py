"""Branch-and-cut on rough LP solutions (see `proximal`), without a solver.

It suits dense models, whose degenerate LPs take thousands of pivots after each batch of cuts.
What it cannot settle is left to the later stages, with the rows that it found.
"""

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcmodel.engine.callbacks import Separator, is_required
from mcmodel.engine.objective import Dual
from mcmodel.engine.proximal import Iterate
from mcmodel.engine.run import Run
from separators.arrays import Floats
from separators.rows import Rows

_SWEEPS = 60
# Steps, in units of one over the mean cost.
_FIRST_STEP, _STEP, _LONG_STEP, _GROWTH = 0.02, 0.3, 2.0, 1.03
_VIOLATION, _FRACTIONAL = 0.02, 0.05
_ROUNDS_OF_REQUIRED_ROWS = 4
# The share of the gap by which the bound may trail the value of the point.
_LAG = 0.7
# Past this many coefficients in open nodes, the search goes depth first.
_STORED_ENTRIES = 20_000_000


class _Patience(NamedTuple):
    """A node is split when this many rounds have closed less than this share of its gap."""

    rounds: int
    share: float


_AT_ROOT, _IN_TREE = _Patience(15, 0.08), _Patience(4, 0.15)


class _Node(NamedTuple):
    bound: float
    iterate: Iterate
    lower: Floats
    upper: Floats


def ascend(run: Run, separators: Sequence[Separator], may_branch: bool) -> None:
    """Raise the run's bound. Without `may_branch`, nothing is fixed either.

    A formulation without fixers wants a proof of every step, which this tree does not keep.
    """
    relaxation = run.relaxation
    bounded = np.isfinite(relaxation.lower).all() and np.isfinite(relaxation.upper).all()
    if run.done or not separators or not bounded or run.has_user_callbacks:
        return
    run.round(run.point)
    if run.labels is not None and not run.done:
        _Search(run, separators, may_branch and bool(run.formulation.fixers)).explore()


class _Search:
    def __init__(self, run: Run, separators: Sequence[Separator], may_branch: bool) -> None:
        self._run, self._may_branch = run, may_branch
        self._required = [each for each in separators if is_required(each)]
        self._all = [*self._required, *(each for each in separators if not is_required(each))]
        sizes = np.abs(run.objective.costs[run.objective.costs != 0])
        self._unit = 1 / float(np.minimum(sizes, 1000 * run.objective.typical_cost).mean())
        self._rng = np.random.default_rng(run.seed)
        self._rounds, self._next_rounding = 0, 4
        self._found: list[Rows] = []

    def explore(self) -> None:
        run, relaxation = self._run, self._run.relaxation
        rows, multipliers = relaxation.rows, np.zeros(len(relaxation.rows))
        multipliers[np.searchsorted(relaxation.row_ids, run.dual.row_ids)] = run.dual.multipliers
        idle = np.zeros(len(rows), np.int64)
        first = Iterate(
            rows, rows.fingerprints(), multipliers, idle, run.point, run.dual.reduced_costs
        )
        root = self._tighten(_Node(run.bound, first, relaxation.lower, relaxation.upper), True)
        run.point = root.iterate.x
        self._hand_over(root.iterate)
        if self._may_branch and not run.done:
            self._branch(root)

    def _branch(self, root: _Node) -> None:
        """Best bound first. A leaf that is neither pruned nor fractional keeps its bound."""
        run, order = self._run, itertools.count()
        waiting: list[tuple[float, int, _Node]] = []
        stack, least_leaf, node = list[_Node](), math.inf, root
        while True:
            children = [] if run.prunes(node.bound) else self._split(node)
            if not children:
                least_leaf = min(least_leaf, node.bound)
            size = len(node.iterate.rows.columns) + 4 * len(node.lower)
            if stack or len(waiting) * size > _STORED_ENTRIES:
                stack += children
            else:
                for child in children:
                    heapq.heappush(waiting, (child.bound, next(order), child))
            bounds = [each.bound for each in stack] + [each[0] for each in waiting[:1]]
            run.raise_bound(min([least_leaf, *bounds]))
            if run.done or not bounds:
                return
            node = self._tighten(stack.pop() if stack else heapq.heappop(waiting)[2], False)

    def _split(self, node: _Node) -> list[_Node]:
        """On a fractional column that many rows with large multipliers press on."""
        x, rows = node.iterate.x, node.iterate.rows
        distance = np.where(self._run.formulation.integer, np.abs(x - np.round(x)), 0.0)
        distance[(distance < _FRACTIONAL) | (node.lower == node.upper)] = 0.0
        if not distance.any():
            return []
        pressure = replace(rows, values=np.abs(rows.values)).combine(
            np.abs(node.iterate.multipliers), len(x)
        )
        column = int(np.argmax(distance * (pressure + 1e-9 / self._unit)))
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = math.ceil(x[column]), math.floor(x[column])
        return [node._replace(lower=lower), node._replace(upper=upper)]

    def _tighten(self, node: _Node, is_root: bool) -> _Node:
        """Alternate between cuts and sweeps until the node is pruned or stalls."""
        run, (bound, iterate, lower, upper) = self._run, node
        if not is_root:
            lower, upper = lower.copy(), upper.copy()
        patience, step = (_AT_ROOT, _FIRST_STEP) if is_root else (_IN_TREE, _STEP)
        levels: list[float] = []
        lagging = not is_root
        while not run.prunes(bound) and not run.done:
            iterate = iterate.with_rows(self._cuts(iterate.x, lagging, is_root))
            order = self._rng.permutation(len(iterate.rows))
            iterate = iterate.advance(
                lower, upper, step * self._unit, _SWEEPS, order, run.deadline.flag
            )
            dual = run.objective.dual(iterate.rows, order, iterate.multipliers, lower, upper)
            iterate = replace(iterate, reduced_costs=dual.reduced_costs)
            bound = max(bound, dual.bound)
            if is_root:
                run.raise_bound(bound)
            self._round(iterate.x)
            if self._may_branch:
                self._fix(dual, lower, upper)
            # The point's value estimates the LP's. If it is high, the bound only has to catch up.
            estimate = run.objective.excess(iterate.x)
            lagging = estimate - dual.bound > _LAG * (run.cutoff - dual.bound)
            usual = min(_FIRST_STEP * _GROWTH**min(len(levels), 1000), _STEP) if is_root else _STEP
            step = min(2 * step, _LONG_STEP) if lagging else max(step / 2, usual)
            levels.append(bound)
            if len(levels) > patience.rounds:
                earlier = levels[-1 - patience.rounds]
                if levels[-1] - earlier <= patience.share * (run.cutoff - earlier):
                    break
        return _Node(bound, iterate, lower, upper)

    def _cuts(self, x: Floats, only_required: bool, is_root: bool) -> list[Rows]:
        run = self._run
        only_required |= self._rounds < _ROUNDS_OF_REQUIRED_ROWS
        found = run.separate(x, self._required if only_required else self._all)
        found = [rows.take(np.flatnonzero(rows.violation(x) > _VIOLATION)) for rows in found]
        found += run.formulation.rows
        if (np.abs(x - run.snap(x)) < _FRACTIONAL).all():
            found += run.enforce(x)
        if is_root:
            self._found += found
        return found

    def _round(self, x: Floats) -> None:
        self._rounds += 1
        if self._rounds >= self._next_rounding:
            self._next_rounding = 2 * self._rounds
            self._run.round(x)

    def _fix(self, dual: Dual, lower: Floats, upper: Floats) -> None:
        run, reduced = self._run, dual.reduced_costs
        costly = run.formulation.integer & (
            np.abs(reduced) > run.cutoff + run.tolerance - dual.bound
        )
        np.copyto(upper, lower, where=costly & (reduced > 0))
        np.copyto(lower, upper, where=costly & (reduced < 0))

    def _hand_over(self, iterate: Iterate) -> None:
        """Give the relaxation the rows that have multipliers, with their families and witnesses."""
        run, relaxation = self._run, self._run.relaxation
        used = np.flatnonzero(iterate.multipliers)
        prints = relaxation.rows.fingerprints()
        for rows in reversed(self._found):
            missing = np.setdiff1d(iterate.fingerprints[used], prints)
            if run.deadline.passed or not len(missing):
                break
            found = rows.fingerprints()
            wanted = np.flatnonzero(np.isin(found, missing))
            relaxation.add(rows.take(wanted))
            prints = np.append(prints, found[wanted])
        self._found = []
        _, mine, theirs = np.intersect1d(iterate.fingerprints, prints, return_indices=True)
        multipliers = np.zeros(len(prints))
        multipliers[theirs] = iterate.multipliers[mine]
        bounds = relaxation.lower, relaxation.upper
        run.use_dual(run.objective.dual(relaxation.rows, relaxation.row_ids, multipliers, *bounds))
