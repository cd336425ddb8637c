"""Labels and a bound for a Potts model before any LP: messages, restated as rows."""

from dataclasses import replace

import numpy as np

from mcmodel.formulations.formulation import Start
from mcmodel.heuristics.energy import Energy
from mcmodel.heuristics.isolation import isolating_cuts
from mcmodel.heuristics.message_passing import pass_messages
from separators.arrays import Flag, Floats
from separators.rows import Rows
from separators.terminals import FAMILY, as_difference_rows, as_shared_label_rows, shorter_side

# Where few nodes have unaries, messages need many sweeps to cross the graph.
_PATIENCE = 100
# Rows times labels. Past these, making the rows would take gigabytes, or overrun a deadline.
_MAX_ENTRIES, _MAX_LATE_ENTRIES = 100_000_000, 3_000_000


def start_from_messages(energy: Energy, assignment: Rows, isolate: bool, stop: Flag) -> Start:
    """`assignment` holds the rows that give each node one label."""
    labels, messages, bound, closed = pass_messages(energy, stop, _PATIENCE)
    if isolate and not closed and not stop[0]:
        labels = min(labels, isolating_cuts(energy, stop), key=energy.excess)
    levels = np.sort(messages, axis=1)
    heights = np.diff(levels, axis=1) * (energy.costs > 0)[:, None]
    most = _MAX_LATE_ENTRIES if stop[0] else _MAX_ENTRIES
    if np.count_nonzero(heights) * energy.num_labels > most:
        return Start(labels, bound=bound)
    attractive, pulls = _attractive_rows(energy, messages, levels, heights)
    repulsive, pushes = _repulsive_rows(energy, messages)
    rows, multipliers = Rows.stack([attractive, repulsive]), np.append(pulls, pushes)
    first, unaries = energy.graph.num_edges, energy.unaries
    moved = rows.combine(multipliers, first + unaries.size)[first:].reshape(unaries.shape)
    least = (unaries + moved).min(axis=1)
    rows = replace(Rows.stack([rows, assignment]), family=FAMILY)
    return Start(labels, rows, np.append(multipliers, -least))


def _attractive_rows(
    energy: Energy, messages: Floats, levels: Floats, heights: Floats
) -> tuple[Rows, Floats]:
    """A message is a stack of layers: one row for the labels above each of its levels."""
    edges, layers = np.nonzero(heights)
    above = messages[edges] > levels[edges, layers][:, None]
    rows = as_difference_rows(energy.graph, edges, shorter_side(above, ~above))
    return rows, heights[edges, layers]


def _repulsive_rows(energy: Energy, messages: Floats) -> tuple[Rows, Floats]:
    edges, labels = np.nonzero((messages > 0) & (energy.costs < 0)[:, None])
    rows = as_shared_label_rows(energy.graph, edges, labels, energy.num_labels)
    return rows, messages[edges, labels]
