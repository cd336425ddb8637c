"""What the benchmark scripts share: the data, timing, and Markdown tables.

Run a script from the project's root, on an idle machine: `python -m benchmarks.multicut`.
"""

import argparse
import csv
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

Value = TypeVar("Value")
SHARED = Path(os.environ.get("MCMODEL_SHARED", Path(__file__).resolve().parents[2] / "shared"))
DATA = SHARED / "data"


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a smoke run on a few instances")
    return parser


@cache
def reference() -> dict[str, dict[str, str]]:
    """The rows of reference.tsv, by the file's path within the data."""
    with (DATA / "reference.tsv").open() as file:
        return {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def instances(folder: str) -> list[str]:
    """The files of a folder that have a reference value."""
    return [name for name in reference() if name.startswith(f"{folder}/")]


def matches_reference(name: str, objective: float | None) -> bool:
    """To the digits that the reference shows, give or take one in the last decimal."""
    shown = reference()[name]["value"]
    decimals = len(shown.partition(".")[2])
    allowed = 1.001 * 10.0**-decimals if decimals else 0.01
    return objective is not None and abs(objective - float(shown)) <= allowed


def timed(call: Callable[[], Value]) -> tuple[Value, float]:
    """The call's value and its wall time in seconds."""
    started = time.perf_counter()
    return call(), time.perf_counter() - started


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)


def peak_megabytes() -> float:
    """The peak resident memory of this process."""
    # Linux's own high-water mark, since that of `getrusage` is inherited from the parent.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


class Table:
    """Prints its title and header at once, and each row as it comes."""

    def __init__(self, title: str, *columns: str) -> None:
        print(f"\n### {title}\n")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        """Floats get three significant digits: pass a string for more."""
        print("| " + " | ".join(map(_cell, cells)) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    return str(value)
