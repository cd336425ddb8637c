import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mcmodel as mc
from mcmodel.distributed import edges, labels, tables
from mcmodel.examples import mosaic
from tests.distributed.support import read_labels, write_table

GOOD = {"u": [0, 1, 2], "v": [1, 2, 0], "cost": [2.0, 3.0, -1.0]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [1.0, np.nan, 1.0]}, "part.0.parquet, row 2: cost is nan"),
        ({"cost": [1.0, 1.0, 1e200]}, "row 3: cost is 1e.200"),
        ({"u": [0, None, 2]}, "row 2: u .* needs a value"),
        ({"u": [0, -1, 2]}, "row 2: u is -1"),
        ({"v": [1.0, 2.5, 0.0]}, "row 2: v is 2.5"),
        ({"v": [1.0, 2.0**60, 0.0]}, "holds exactly"),
        ({"v": ["a", "b", "c"]}, "column 'v' must hold numbers"),
        ({"v": [[1], [2], [0]]}, "column 'v' must hold numbers"),
    ],
)
def test_bad_rows_are_named(tmp_path, change, message):
    with pytest.raises(mc.InputError, match=message):
        mc.solve_blockwise(write_table(tmp_path / "edges", 1, **GOOD | change), tmp_path / "labels")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["u", "v", "w"]}, "needs one column 'w', and has 'u', 'v', 'cost'"),
        ({"columns": "uvw"}, "three different names"),
        ({"block_edges": 0}, "block_edges"),
        ({"time_limit": -1}, "time_limit"),
        ({"solver": "none"}, "solver"),
        ({"executor": "tcp"}, "executor"),
        ({"blocks": [0, 0, 1]}, "blocks must be a path"),
        ({"checkpoint": 3}, "must be paths"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.solve_blockwise(write_table(tmp_path / "edges", **GOOD), tmp_path / "labels", **options)


@pytest.mark.parametrize(
    ("nodes", "message"),
    [([0, 1], "node 2 has an edge but no"), ([0, 1, 2, 1], "node 1 is in two")],
)
@pytest.mark.parametrize("files", [1, 2])
def test_bad_blocks(tmp_path, nodes, message, files):
    blocks = write_table(tmp_path / "blocks", files, node=nodes, block=np.arange(len(nodes)))
    with pytest.raises(mc.InputError, match=message):
        mc.solve_blockwise(
            write_table(tmp_path / "edges", **GOOD), tmp_path / "labels", blocks=blocks
        )


def test_missing_and_broken_files(tmp_path):
    with pytest.raises(mc.InputError, match="no Parquet file"):
        mc.solve_blockwise(tmp_path / "edges", tmp_path / "labels")
    table = write_table(tmp_path / "edges", **GOOD)
    (table / "part.1.parquet").write_bytes(b"")
    with pytest.raises(mc.InputError, match=r"part\.1\.parquet as Parquet"):
        mc.solve_blockwise(table, tmp_path / "labels")


def test_labels_never_mix_with_other_files(tmp_path):
    table = write_table(tmp_path / "edges", **GOOD)
    for output, message in [(table / "labels", "cannot go inside"), (tmp_path, "holds edges")]:
        with pytest.raises(mc.InputError, match=message):
            mc.solve_blockwise(table, output)
    assert len(list(table.iterdir())) == 3


def test_many_row_groups_shards_and_label_files(tmp_path, monkeypatch):
    for module, name in [(tables, "SHARD_EDGES"), (edges, "SHARD_EDGES"), (labels, "_FILE_NODES")]:
        monkeypatch.setattr(module, name, 150)
    model = mosaic(20)
    table = pa.table({"u": model.edges[:, 0], "v": model.edges[:, 1], "cost": model.costs})
    (tmp_path / "edges" / "z=1").mkdir(parents=True)
    (tmp_path / "edges" / "_SUCCESS").touch()
    pq.write_table(table[:400], tmp_path / "edges" / "z=1" / "no-suffix", row_group_size=60)
    pq.write_table(table[400:], tmp_path / "edges" / "rest.parquet")
    result = mc.solve_blockwise(tmp_path / "edges", tmp_path / "labels", block_edges=100)
    assert len(list((tmp_path / "labels").iterdir())) == 3
    assert result.objective == pytest.approx(model.evaluate(read_labels(tmp_path / "labels")))
    assert result.bound <= mc.solve(model).objective + 1e-9

    mc.solve_blockwise(write_table(tmp_path / "small", **GOOD), tmp_path / "labels")
    assert read_labels(tmp_path / "labels") == {0: 0, 1: 0, 2: 0}
