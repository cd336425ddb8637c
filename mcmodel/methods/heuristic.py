"""Local search, with the bound that needs no solver."""

from functools import partial

from mcmodel.pipeline import Depth, run_pipeline

run = partial(run_pipeline, depth=Depth.HEURISTIC)
