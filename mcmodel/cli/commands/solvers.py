"""List the values of --solver that work on this machine."""

from argparse import ArgumentParser, Namespace

from mcmodel.cli.output import print_json


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print them as one JSON object")


def run(options: Namespace) -> None:
    from mcmodel.backends import available_solvers

    solvers = available_solvers()
    if options.json:
        print_json({"solvers": list(solvers)})
    else:
        print("\n".join(f"{name:<14}through {way}" for name, way in solvers.items()))
