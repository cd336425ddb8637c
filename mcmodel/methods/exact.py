"""Cutting planes, then a tree: a proved optimum."""

from functools import partial

from mcmodel.pipeline import Depth, run_pipeline

run = partial(run_pipeline, depth=Depth.TREE)
