"""The problems that can be stated on a file's weighted edges."""

from typing import Any

from mcmodel.errors import InputError
from mcmodel.models.base import Model
from mcmodel.models.multicut import Multicut
from mcmodel.models.sources import NamedEdges


def build_model(problem: str, graph: NamedEdges, **options: Any) -> Model:
    if problem != "multicut":
        raise InputError(f"unknown problem {problem!r}: choose multicut")
    if options:
        raise InputError(f"a {problem} takes no option {next(iter(options))!r}")
    return Multicut(graph.edges, graph.costs, nodes=graph.nodes)
