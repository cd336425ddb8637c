"""Graphs like those of supervoxels in brain tissue, of any size, written slab by slab.

Nodes lie on a body-centred cubic lattice, so each has 14 neighbours. The true segments are
elongated Voronoi cells, and costs are the clipped log-odds of a noisy classifier. As in em-large,
the attractive edges connect most nodes, and the optimum is about 1% above the sum of the negative
costs. Half of the edges attract, which is between em-large and knott-450.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.spatial import KDTree

# In doubled coordinates, where all three of a node's are even or all are odd.
_STEPS = np.array([(2, 0, 0), (0, 2, 0), (0, 0, 2), (1, 1, 1), (1, 1, -1), (1, -1, 1), (1, -1, -1)])
_SEGMENT_SHAPE = np.array([3.0, 3.0, 16.0])
_SIGNAL, _NOISE, _CLIP = 6.0, 3.0, 6.91
_FILE_EDGES = 500_000


def write_supervoxel_graph(directory: Path, num_edges: int, seed: int = 0) -> int:
    """Write at least `num_edges` edges as Parquet files, and say how many there are."""
    rng = np.random.default_rng(seed)
    side = 2
    while 3 * 2 * side**2 * (side - 1) + (2 * side - 1) ** 3 < num_edges:
        side += 1
    extent = 2 * side / _SEGMENT_SHAPE
    centres = KDTree(rng.uniform(0, extent, (int(extent.prod()) + 1, 3)))
    segment = centres.query(_places(np.arange(2 * side**3), side) / _SEGMENT_SHAPE)[1]
    directory.mkdir(parents=True)
    total, per_file = 0, _FILE_EDGES // len(_STEPS)
    for index, start in enumerate(range(0, len(segment), per_file)):
        nodes = np.arange(start, min(start + per_file, len(segment)))
        targets = (_places(nodes, side)[:, None] + _STEPS).reshape(-1, 3)
        inside = ((targets >= 0) & (targets < 2 * side)).all(axis=1)
        first, (x, y, z) = np.repeat(nodes, len(_STEPS))[inside], targets[inside].T
        second = (x * side + y // 2) * side + z // 2
        signal = np.where(segment[first] == segment[second], _SIGNAL, -_SIGNAL)
        costs = rng.normal(signal, _NOISE).clip(-_CLIP, _CLIP)
        table = pa.table({"u": first, "v": second, "cost": costs})
        pq.write_table(table, directory / f"edges-{index:05}.parquet", use_dictionary=False)
        total += len(costs)
    return total


def _places(nodes: np.ndarray, side: int) -> np.ndarray:
    x, y, z = np.unravel_index(nodes, (2 * side, side, side))
    return np.column_stack([x, 2 * y + x % 2, 2 * z + x % 2])
