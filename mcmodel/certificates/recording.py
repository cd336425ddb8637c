"""Running the engine so that all it concludes can be proved."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcmodel.backends.protocol import Ending
from mcmodel.engine.branching import Multipliers, Node, branch_and_cut
from mcmodel.engine.callbacks import Callbacks, Separator, State, is_required
from mcmodel.engine.deadline import Deadline
from mcmodel.engine.objective import Dual
from mcmodel.engine.relaxation import LinearPoint, Relaxation
from mcmodel.engine.run import Run
from mcmodel.engine.schedule import Schedule
from mcmodel.formulations.formulation import Formulation
from mcmodel.options import Options
from separators.rows import Rows


class RecordedRun(Run):
    """It fixes no column, and keeps its tree and the best multipliers found before that."""

    def __init__(self, formulation: Formulation, options: Options, deadline: Deadline) -> None:
        formulation.fixers = []
        separators: list[Separator] = [_Unproved(each) for each in options.callbacks.separators]
        callbacks: Callbacks = replace(options.callbacks, separators=separators, fixers=[])
        super().__init__(formulation, options.backend, callbacks, deadline, options.seed)
        self._root = _Root(formulation, self.objective, options.backend, options.seed)
        self.relaxation = self._root
        self._tree: Node | None = None

    def use_dual(self, dual: Dual) -> None:
        self._root.offer(dual.bound, dual)
        super().use_dual(dual)

    def branch(self, schedule: Schedule) -> None:
        if schedule.finish is not None and not self.done:
            self._root.is_branching = True
            self._tree = branch_and_cut(self, schedule, record=True)

    @property
    def tree(self) -> Node:
        if self._tree is not None and (self._tree.children or self._tree.bound > self._root.bound):
            return self._tree
        return Node(self._root.bound, self._root.multipliers)


class _Root(Relaxation):
    """The engine keeps neither the multipliers of an LP that was stopped, nor a ray."""

    is_branching, bound = False, -math.inf
    multipliers: Multipliers | None = None

    def solve(
        self, deadline: Deadline, cutoff: float = math.inf, iteration_limit: int | None = None
    ) -> LinearPoint:
        point = super().solve(deadline, cutoff, iteration_limit)
        if point.dual is not None:
            self.offer(
                math.inf if point.ending is Ending.INFEASIBLE else point.dual.bound, point.dual
            )
        return point

    def offer(self, bound: float, dual: Dual) -> None:
        if bound > self.bound and not self.is_branching:
            used = np.flatnonzero(dual.multipliers)
            self.bound = bound
            self.multipliers = Multipliers(
                dual.row_ids[used], dual.multipliers[used], bound == math.inf
            )


@dataclass(frozen=True)
class _Unproved:
    """A user's separator. Whatever family its rows claim, they start out as assumptions."""

    separator: Separator

    @property
    def required(self) -> bool:
        return is_required(self.separator)

    def separate(self, state: State) -> Rows | None:
        rows = self.separator.separate(state)
        return replace(rows, family="user", witness=None) if isinstance(rows, Rows) else rows
