"""Linear rows in compressed sparse form, each with the reason why it is valid."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from separators.arrays import Floats, Ints, lengths_of, run_sums, select_runs, starts_of


class Witness(NamedTuple):
    """Integers for each row, `items[starts[i]:starts[i + 1]]`. Their meaning is the family's."""

    starts: Ints
    items: Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """`lower[i] <= values[s] @ x[columns[s]] <= upper[i]`, where `s = starts[i]:starts[i + 1]`.

    No column appears twice in a row. `family` names the kind of inequality; `witness` is None
    where the columns alone show that a row belongs to it.
    """

    starts: Ints
    columns: Ints
    values: Floats
    lower: Floats
    upper: Floats
    family: str = "user"
    witness: Witness | None = None

    @classmethod
    def at_most(
        cls,
        starts: Ints,
        columns: Ints,
        values: Floats,
        upper: Floats,
        family: str = "user",
        witness: Witness | None = None,
    ) -> "Rows":
        """Rows without a lower side."""
        return cls(starts, columns, values, np.full(len(upper), -np.inf), upper, family, witness)

    @classmethod
    def from_terms(
        cls,
        terms: Iterable[Mapping[int, float]],
        lower: float | Sequence[float] = -np.inf,
        upper: float | Sequence[float] = np.inf,
        family: str = "user",
    ) -> "Rows":
        """One row for each `{column: coefficient}`. A side given as one number serves all rows."""
        rows = list(terms)
        return cls(
            starts_of(np.array([len(row) for row in rows], np.int64)),
            np.array([column for row in rows for column in row] or np.zeros(0, np.int64)),
            np.array([value for row in rows for value in row.values()], float),
            np.full(len(rows), lower, float),
            np.full(len(rows), upper, float),
            family,
        )

    @classmethod
    def empty(cls, family: str = "user") -> "Rows":
        return cls.from_terms([], family=family)

    @classmethod
    def stack(cls, batches: Sequence["Rows"]) -> "Rows":
        """All rows in order. Family and witnesses are kept if the batches agree on the family."""
        if len(batches) <= 1:
            return batches[0] if batches else cls.empty()
        families = {rows.family for rows in batches}
        witnesses = [rows.witness for rows in batches if rows.witness is not None]
        witness = None
        if len(families) == 1 and len(witnesses) == len(batches):
            witness = Witness(
                starts_of(np.concatenate([np.diff(each.starts) for each in witnesses])),
                np.concatenate([each.items for each in witnesses]),
            )
        return cls(
            starts_of(np.concatenate([lengths_of(rows.starts) for rows in batches])),
            np.concatenate([rows.columns for rows in batches]),
            np.concatenate([rows.values for rows in batches]),
            np.concatenate([rows.lower for rows in batches]),
            np.concatenate([rows.upper for rows in batches]),
            families.pop() if len(families) == 1 else "mixed",
            witness,
        )

    def __len__(self) -> int:
        return len(self.upper)

    def __iter__(self) -> Iterator[tuple[Ints, Floats, float, float]]:
        """Each row as `(columns, values, lower, upper)`."""
        starts = self.starts.tolist()
        for begin, end, lower, upper in zip(
            starts[:-1], starts[1:], self.lower.tolist(), self.upper.tolist(), strict=True
        ):
            yield self.columns[begin:end], self.values[begin:end], lower, upper

    def activity(self, x: Floats) -> Floats:
        """Each row's value at `x`."""
        return run_sums(self.starts, self.values * x.take(self.columns))

    def violation(self, x: Floats) -> Floats:
        """By how much `x` breaks each row; negative where there is slack."""
        activity = self.activity(x)
        return np.maximum(activity - self.upper, self.lower - activity)

    def combine(self, multipliers: Floats, num_columns: int) -> Floats:
        """The coefficients of the rows' weighted sum."""
        terms = self.values * multipliers.repeat(lengths_of(self.starts))
        return np.bincount(self.columns, terms, num_columns).astype(float, copy=False)

    def take(self, rows: Ints) -> "Rows":
        """The rows at these positions."""
        starts, entries = select_runs(self.starts, rows)
        witness = None
        if self.witness is not None:
            witness_starts, items = select_runs(self.witness.starts, rows)
            witness = Witness(witness_starts, self.witness.items[items])
        columns, values = self.columns[entries], self.values[entries]
        return Rows(
            starts, columns, values, self.lower[rows], self.upper[rows], self.family, witness
        )

    def fingerprints(self) -> Ints:
        """A 64-bit hash of each row that ignores the order of its terms."""
        terms = _scramble(_scramble(self.columns.astype(np.uint64)) + _bits(self.values))
        sides = _scramble(_scramble(_bits(self.lower)) + _bits(self.upper))
        return (run_sums(self.starts, terms) + sides).view(np.int64)

    def distinct(self) -> "Rows":
        """Without repeated rows."""
        first = np.unique(self.fingerprints(), return_index=True)[1]
        return self if len(first) == len(self) else self.take(np.sort(first))


def _bits(numbers: Floats) -> np.ndarray:
    return (numbers + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0


def _scramble(keys: np.ndarray) -> np.ndarray:
    mixed = (keys + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    scrambled: np.ndarray = mixed ^ (mixed >> np.uint64(29))
    return scrambled
