"""The `mcmodel` command."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from mcmodel import __version__
from mcmodel.discovery import module_names
from mcmodel.errors import CertificateError, InputError, SolverError

_COMMANDS = f"{__name__}.commands"
_EXIT_STATUS = {CertificateError: 1, InputError: 2, SolverError: 3}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="mcmodel", description="Exact graph partitioning.")
    parser.add_argument("--version", action="version", version=f"mcmodel {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in module_names(_COMMANDS):
        module = importlib.import_module(f"{_COMMANDS}.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)
    try:
        options.run(options)
    except (CertificateError, InputError, SolverError) as error:
        print(f"mcmodel: {error}", file=sys.stderr)
        return next(status for kind, status in _EXIT_STATUS.items() if isinstance(error, kind))
    except KeyboardInterrupt:
        return 130
    return 0
