"""The front door: check the options, and hand the model to a method."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from mcmodel.backends import find_backend
from mcmodel.backends.protocol import Backend
from mcmodel.distributed.tasks import as_executor
from mcmodel.engine.callbacks import Callbacks
from mcmodel.engine.deadline import Deadline
from mcmodel.engine.monitor import Monitor
from mcmodel.errors import InputError
from mcmodel.methods import find_method
from mcmodel.models.base import Labels, Model
from mcmodel.models.contradictions import find_contradiction
from mcmodel.models.validation import whole_number
from mcmodel.notice import compilation_notice
from mcmodel.options import Options, non_negative, thread_count
from mcmodel.result import Result


def solve(
    model: Model | Any,
    *,
    method: str = "exact",
    solver: str | Backend = "highs",
    time_limit: float | None = None,
    gap: float = 0.0,
    presolve: bool = True,
    schedule: str | Sequence[str] | None = None,
    callbacks: Iterable[Any] = (),
    initial: Labels | Result | None = None,
    certify: bool = False,
    threads: int | None = None,
    executor: Any = None,
    seed: int = 0,
    verbose: bool = False,
) -> Result:
    """Find the best labels for a model, with a bound on how much better any could be.

    Args:
        model: a model, or an extension of its `to_pyomo()`, whose variables get their values.
        method: "exact" proves an optimum, "relax" stops after the LP and rounds, and
            "heuristic" uses no solver. Each returns a valid bound.
            "annealing" (Potts, MultiwayCut) and "spectral" (MinCut) give only a trivial one.
        solver: "highs", "scip", "pyomo:<name>", or an object that implements `Backend`.
        time_limit: seconds, after which the best labels and bound are returned, as on Ctrl-C.
        gap: stop once the relative gap is this small.
        presolve: shrink the model first, keeping an optimum.
        schedule: the separators and their order, as "MC-CFB-I-CIF" or ["CFB", "I", "CIF"].
        callbacks: objects with the methods `separate`, `round`, `fix` or `watch`.
        initial: labels, or an earlier result, to start from. The result is never worse.
        certify: prove the bound so that `verify` can check it; see `Result.certificate`.
        threads: how many independent parts are solved at once; by default one for each core.
        executor: a Dask client or `concurrent.futures` executor for the independent parts.
        seed: the same seed gives the same result, unless the run is cut short.
        verbose: show objective, bound and gap on standard error.
    """
    deadline = Deadline(None if time_limit is None else non_negative(time_limit, "time_limit"))
    extended = None
    if not isinstance(model, Model):
        from mcmodel.extension.compiler import from_pyomo  # Pyomo is slow to import

        model = extended = from_pyomo(model, deadline)
        if certify:
            raise InputError("a Pyomo model cannot be certified: use add_constraint instead")
    run_method = find_method(method)
    start = initial.labels if isinstance(initial, Result) else initial
    options = Options(
        backend=find_backend(solver),
        gap=non_negative(gap, "gap"),
        presolve=bool(presolve),
        schedule=schedule,
        callbacks=Callbacks.sort(callbacks),
        initial=None if start is None else model.check_labels(start),
        threads=thread_count(threads),
        executor=as_executor(executor),
        seed=whole_number(seed, "seed"),
    )
    monitor = Monitor(deadline, options.callbacks.watchers, verbose)
    with deadline, monitor, compilation_notice():
        contradiction = find_contradiction(model)
        shortcut = contradiction.as_result(model, deadline.elapsed) if contradiction else None
        if certify:
            from mcmodel.certificates.proving import solve_certified

            result = solve_certified(model, method, options, deadline, monitor)
            if shortcut:
                result = replace(result, details={**result.details, **shortcut.details})
        else:
            result = shortcut or run_method(model, options, deadline, monitor)
        if extended is not None:
            extended.load(result.labels)
    return result
