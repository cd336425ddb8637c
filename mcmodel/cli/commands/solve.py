"""Solve a model, and print its objective and bound."""

import sys
from argparse import ArgumentParser, Namespace

from mcmodel.cli.model_options import add_model_arguments, load_model
from mcmodel.cli.output import print_json, write_labels
from mcmodel.files import check_writable


def add_arguments(parser: ArgumentParser) -> None:
    add_model_arguments(parser)
    group = parser.add_argument_group("solving")
    group.add_argument("--solver", default="highs", help="highs (default) or scip")
    group.add_argument("--method", default="exact", help="exact (default), relax or heuristic")
    group.add_argument("--time-limit", type=float, metavar="SECONDS")
    group.add_argument("--gap", type=float, default=0.0, help="stop at this relative gap")
    group.add_argument("--schedule", help="the separators, such as MC-CFB-I-CIF")
    group.add_argument("--no-presolve", action="store_true")
    group.add_argument("--threads", type=int)
    group.add_argument("--seed", type=int, default=0)
    group = parser.add_argument_group("output")
    group.add_argument("-o", "--output", metavar="LABELS", help="write node,label rows as CSV")
    group.add_argument("--json", action="store_true", help="print the result as one JSON object")
    group.add_argument("-v", "--verbose", action="store_true", help="log progress, also to a pipe")


def run(options: Namespace) -> None:
    from mcmodel.solving import solve

    if options.output:
        check_writable(options.output)
    model = load_model(options)
    result = solve(
        model,
        method=options.method,
        solver=options.solver,
        time_limit=options.time_limit,
        gap=options.gap,
        presolve=not options.no_presolve,
        schedule=options.schedule,
        threads=options.threads,
        seed=options.seed,
        verbose=options.verbose or sys.stderr.isatty(),
    )
    if options.json:
        names = ("status", "stop_reason", "objective", "bound", "gap", "verified", "seconds")
        print_json(
            {name: getattr(result, name) for name in names}
            | {
                "nodes": list(result.nodes),
                "labels": None if result.labels is None else result.labels.tolist(),
                "history": [progress._asdict() for progress in result.history],
            }
        )
    else:
        print(result)
    if options.output and result.labels is not None:
        write_labels(options.output, result)
