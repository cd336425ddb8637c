"""How fast files are read, in how much memory, and how fast the package and the command start."""

import gzip
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import mcmodel as mc
from benchmarks.harness import Table, argument_parser, timed
from mcmodel.formats import write

# A fresh process, so that its peak memory is that of one read.
_READ = """
import sys, time, mcmodel, mcmodel.formats.opengm_reader
from benchmarks.harness import peak_megabytes as peak
before, started = peak(), time.perf_counter()
edges = mcmodel.read(sys.argv[1]).num_edges
print(edges, time.perf_counter() - started, peak() - before)
"""
_IMPORT = "import time; t = time.perf_counter(); import mcmodel; print(time.perf_counter() - t)"


def supervoxel_like(num_edges: int) -> mc.Model:
    """Five edges for each node, to nodes with nearby ids, in random order."""
    rng, size = np.random.default_rng(0), num_edges // 5
    first = np.repeat(np.arange(size), 5)
    second = (first + np.tile([1, 7, 50, 300, 1900], size)) % size
    return mc.Multicut(rng.permutation(np.column_stack([first, second])), rng.normal(size=5 * size))


def text(model: mc.Model, row: str, head: str = "") -> bytes:
    """`head` may use the numbers of nodes and edges. Ids are from 1."""
    rows = map(row.format, *(model.edges.T + 1).tolist(), model.costs.tolist())
    return (head.format(model.num_nodes, model.num_edges) + "\n".join(rows)).encode()


def python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def reading(folder: Path, num_edges: int) -> None:
    table = Table("Reading", "File", "Edges", "Size (MB)", "Seconds", "Added memory (MB)")
    model, row = supervoxel_like(num_edges), "{} {} {:.6f}"
    plain = text(model, row)
    banner = "%%MatrixMarket matrix coordinate real general\n{0} {0} {1}\n"

    def measure(name: str, content: Callable[[], bytes] | None, expected: int = num_edges) -> None:
        path = folder / "model"
        write(model, path) if content is None else path.write_bytes(content())
        edges, seconds, memory = map(float, python("-c", _READ, str(path)).split())
        assert edges == expected, name
        table.row(name, f"{expected:,}", path.stat().st_size / 1e6, seconds, memory)

    measure("Edge list", lambda: plain)
    measure("Edge list", lambda: text(supervoxel_like(num_edges // 2), row), num_edges // 2)
    measure("Edge list, gzip", lambda: gzip.compress(plain, 1))
    measure("CSV with names", lambda: text(model, "n{},n{},{:.6f}", "source,target,weight\n"))
    measure("CSV with decimal commas", lambda: plain.replace(b" ", b";").replace(b".", b","))
    measure("MULTICUT", lambda: b"MULTICUT\n" + plain)
    measure("Matrix Market", lambda: text(model, row, banner))
    measure("OpenGM", None)


def starting(folder: Path, repeats: int) -> None:
    table = Table(f"Starting, median of {repeats}", "What", "Seconds", "Target")
    seconds = statistics.median(float(python("-c", _IMPORT)) for _ in range(repeats))
    table.row("`import mcmodel`", seconds, 0.5)
    small = folder / "small.csv"
    small.write_text("a,b,2\nb,c,3\na,c,-4\nc,d,1\nb,d,-1\n")
    for name, arguments, target in (("--help", ["--help"], "-"), ("FILE", [str(small)], 2)):
        command = ("-m", "mcmodel", "solve", *arguments)
        python(*command)  # compiles, if that is still to do
        runs = [timed(lambda command=command: python(*command))[1] for _ in range(repeats)]
        table.row(f"`mcmodel solve {name}`", statistics.median(runs), target)


def main() -> None:
    quick = argument_parser(__doc__).parse_args().quick
    with tempfile.TemporaryDirectory() as folder:
        reading(Path(folder), 50_000 if quick else 1_000_000)
        starting(Path(folder), 1 if quick else 3)


if __name__ == "__main__":
    main()
