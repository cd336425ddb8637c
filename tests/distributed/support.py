import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def write_table(directory, files=3, **columns):
    directory.mkdir()
    table = pa.table(columns)
    for index, rows in enumerate(np.array_split(np.arange(len(table)), files)):
        pq.write_table(table.take(rows), directory / f"part.{index}.parquet")
    return directory


def write_model(directory, model, files=3):
    return write_table(directory, files, u=model.edges[:, 0], v=model.edges[:, 1], cost=model.costs)


def read_labels(directory):
    table = pq.read_table(directory)
    labels = dict(zip(table["node"].to_pylist(), table["label"].to_pylist(), strict=True))
    assert len(labels) == len(table)
    return labels


class StopAfter:
    """Presses Ctrl-C once this many levels have been reported."""

    def __init__(self, levels):
        self.left = levels

    def watch(self, progress):
        self.left -= 1
        if not self.left:
            raise KeyboardInterrupt
