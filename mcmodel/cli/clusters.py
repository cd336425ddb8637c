"""The parts of `mcmodel solve` that use Dask: its workers, and Parquet edge tables."""

from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from mcmodel.cli.model_options import flag
from mcmodel.cli.output import print_json, print_lines
from mcmodel.distributed.extra import needs_dask
from mcmodel.errors import InputError

_TABLE_ONLY = ("blocks", "checkpoint", "block_edges", "block_time_limit")
_PASSED_ON = (*_TABLE_ONLY, "time_limit", "solver", "seed")
_HANDLED = ("file", "output", "columns", "json", "verbose", "scheduler", "workers", "memory_limit")


def add_cluster_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("on Dask").add_argument
    add("--scheduler", metavar="ADDRESS", help="work on the cluster of this scheduler")
    add("--workers", type=int, metavar="N", help="start N local workers, on loopback only")
    add("--memory-limit", metavar="SIZE", help="for each of those workers, such as 2GB")
    add = parser.add_argument_group(
        "block by block",
        "If FILE is a directory of Parquet files, or one such file, it holds the columns u, v and "
        "cost of a multicut. -o then names a directory, by default FILE-labels.",
    ).add_argument
    add("--blocks", metavar="DIR", help="Parquet columns node and block; by default derived")
    add("--checkpoint", metavar="DIR", help="keep it here; by default with the labels, until done")
    add("--block-edges", type=int, metavar="N", help="the size of the first derived blocks")
    add("--block-time-limit", type=float, metavar="SECONDS", help="for each solve in a block")
    parser.set_defaults(default_of=parser.get_default)


def names_a_table(options: Namespace) -> bool:
    """Whether FILE is for the block-wise solver. If not, none of its options may be given."""
    path = Path(options.file) if options.file else None
    if path is not None and (path.is_dir() or path.suffix.lower() == ".parquet"):
        return True
    for name in _TABLE_ONLY:
        if getattr(options, name) is not None:
            raise InputError(f"{flag(name)} applies to a directory of Parquet files")
    return False


def workers_of(options: Namespace) -> AbstractContextManager[Any]:
    """A Dask client, or None if the options ask for none."""
    if options.scheduler is not None and options.workers is not None:
        raise InputError("give either --scheduler or --workers")
    if options.memory_limit is not None and options.workers is None:
        raise InputError("--memory-limit applies to the workers that --workers starts")
    if options.scheduler is None and options.workers is None:
        return nullcontext()
    with needs_dask():
        from mcmodel.distributed.cluster import local_client, remote_client

    if options.scheduler is not None:
        return remote_client(options.scheduler)
    return local_client(options.workers, options.memory_limit)


def solve_table(options: Namespace) -> None:
    from mcmodel.distributed.blockwise import solve_blockwise

    for name, value in vars(options).items():
        implied = value == options.default_of(name) or (name, value) == ("problem", "multicut")
        if not implied and name not in (*_PASSED_ON, *_HANDLED):
            raise InputError(f"{flag(name)} does not apply to a directory of Parquet files")
    given = {name: value for name in _PASSED_ON if (value := getattr(options, name)) is not None}
    if options.columns is not None:
        given["columns"] = options.columns.split(",")
    output = options.output or f"{Path(options.file).resolve()}-labels"
    with workers_of(options) as client:
        result = solve_blockwise(options.file, output, executor=client, verbose=True, **given)
    if options.json:
        names = ("status", "stop_reason", "objective", "bound", "gap", "verified", "seconds")
        history = [progress._asdict() for progress in result.history]
        fields = {name: getattr(result, name) for name in names}
        in_files = dict.fromkeys(["nodes", "labels", "partition", "certificate"])
        print_json({**fields, **in_files, "history": history, **result.details})
    else:
        print_lines(result.summary() | {"labels": result.details["output"]})
