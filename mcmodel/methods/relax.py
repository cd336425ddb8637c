"""Cutting planes and rounding, without a tree."""

from functools import partial

from mcmodel.pipeline import Depth, run_pipeline

run = partial(run_pipeline, depth=Depth.CUTS)
