"""The spectral matrix flow on a `MinCut`. `spectral_cut` describes `Result.details`."""

from mcmodel.engine.deadline import Deadline
from mcmodel.engine.monitor import Monitor
from mcmodel.heuristics.incumbent import refuse_callbacks
from mcmodel.models.base import Model
from mcmodel.options import Options
from mcmodel.result import Result
from mcmodel.spectral.solving import run_flow


def run(model: Model, options: Options, deadline: Deadline, monitor: Monitor) -> Result:
    refuse_callbacks(options, "spectral")
    return run_flow(model, deadline, monitor, options.seed, options.initial)
