"""What certificates prove, what they cost beside a plain solve, and their size."""

import statistics
from typing import NamedTuple

import mcmodel as mc
from benchmarks.harness import (
    DATA,
    Table,
    argument_parser,
    instances,
    matches_reference,
    reference,
    timed,
)

# Each set with its time limit. A plain solve gets half, which can only overstate the ratios.
SETS = {
    "image-seg": 5,
    "image-seg-text": 5,
    "knott-150": 5,
    "knott-300": 10,
    "torus-2d": 5,
    "terminals": 20,
    "knott-450": 180,
}


class Measurement(NamedTuple):
    name: str
    plain: float
    certified: float
    checking: float
    size: int
    leaves: int
    verdict: mc.Verdict
    stopped: bool

    @property
    def gap(self) -> float:
        objective, bound = self.verdict.exact_objective, self.verdict.exact_bound
        assert objective is not None and bound is not None
        return float(abs(objective - bound))


def measure(name: str, limit: float) -> Measurement:
    row = reference()[name]
    options = {"terminals": row["terminals"]} if row["terminals"] else {}
    model = mc.read(DATA / name, problem=row["problem"], **options)
    plain, plain_seconds = timed(lambda: mc.solve(model, time_limit=limit / 2))
    result, seconds = timed(lambda: mc.solve(model, time_limit=limit, certify=True))
    data, packing = timed(result.certificate.to_bytes)
    verdict, checking = timed(lambda: mc.verify(model, data))
    assert not verdict.assumptions, name
    assert result.status != "optimal" or matches_reference(name, verdict.objective), name
    stopped = "time_limit" in (plain.stop_reason, result.stop_reason)
    leaves = len(result.certificate.leaf_lengths)
    return Measurement(
        name, plain_seconds, seconds + packing, checking, len(data), leaves, verdict, stopped
    )


def summarise(table: Table, title: str, found: list[Measurement]) -> None:
    table.row(
        title,
        len(found),
        sum(each.gap == 0 for each in found),
        max(each.gap for each in found),
        max(each.verdict.gap for each in found),
        statistics.median(each.plain for each in found),
        statistics.median(each.certified / each.plain for each in found),
        statistics.median(each.checking / each.plain for each in found),
        statistics.median(each.size for each in found) / 1000,
        max(each.size for each in found) / 1000,
        max(each.leaves for each in found),
    )


def main() -> None:
    quick = argument_parser(__doc__).parse_args().quick
    for folder in ("knott-150", "torus-2d", "terminals"):  # load the compiled code
        measure(instances(folder)[0], 600)
    table = Table(
        "Certificates: times are medians; certifying includes one check and compression",
        *("set", "models", "gap exactly 0", "largest gap", "largest relative gap", "plain s"),
        *("certify / plain", "verify / plain", "median kB", "largest kB", "most leaves"),
    )
    everything = []
    for folder, limit in list(SETS.items())[: -1 if quick else None]:
        found = [measure(name, limit) for name in instances(folder)[: 1 if quick else None]]
        summarise(table, folder, found)
        everything += found
    summarise(table, "all", everything)
    if stopped := [each for each in everything if each.stopped]:
        table = Table(
            "Runs that met their time limit", "model", "plain s", "certified s", "verified gap"
        )
        for each in stopped:
            table.row(each.name, each.plain, each.certified, each.gap)


if __name__ == "__main__":
    main()
