import json
import zlib

import numpy as np
import pytest

import mcmodel as mc
from mcmodel.distributed.checkpoint import open_checkpoint
from mcmodel.examples import mosaic
from tests.distributed.support import StopAfter, read_labels, write_model, write_table

MODEL = mosaic(24)


@pytest.fixture
def run(tmp_path):
    """Solves with a checkpoint that holds one level."""
    table = write_model(tmp_path / "edges", MODEL)

    def solve(edges=table, checkpoint=tmp_path / "saved", **options):
        options |= {"checkpoint": checkpoint, "block_edges": 60}
        return mc.solve_blockwise(edges, tmp_path / "labels", **options)

    with pytest.raises(KeyboardInterrupt):
        solve(callbacks=[StopAfter(1)])
    return solve


def test_a_resumed_run_skips_finished_levels_and_ends_the_same(run, tmp_path):
    resumed, fresh = run(), run(checkpoint=None)
    assert len(resumed.history) == len(fresh.history) - 1
    assert np.array_equal(resumed.labels, fresh.labels) and resumed.bound == fresh.bound
    assert [path.name for path in (tmp_path / "labels").iterdir()] == ["labels-00000.parquet"]
    assert len(run().history) == 1


def test_the_same_rows_in_another_order_resume(run, tmp_path, capsys):
    second, first = MODEL.edges[::-1].T
    run(write_table(tmp_path / "other", 2, u=first, v=second, cost=MODEL.costs[::-1]), verbose=True)
    assert "resuming after level 1" in capsys.readouterr().err


def test_other_input_is_refused_and_the_checkpoint_kept(run, tmp_path):
    before = sorted((tmp_path / "saved").rglob("*"))
    swapped = MODEL.costs[[1, 0, *range(2, MODEL.num_edges)]]
    with pytest.raises(mc.InputError, match="other edges or blocks"):
        run(write_model(tmp_path / "other", mc.Multicut(MODEL.edges, swapped)))
    nodes = np.arange(MODEL.num_nodes)
    with pytest.raises(mc.InputError, match="other edges or blocks"):
        run(blocks=write_table(tmp_path / "blocks", node=nodes, block=nodes // 100))
    assert sorted((tmp_path / "saved").rglob("*")) == before


def test_a_damaged_array_is_refused(run, tmp_path):
    path = max((tmp_path / "saved" / "arrays").iterdir(), key=lambda each: each.stat().st_size)
    path.write_bytes(path.read_bytes()[:-8] + bytes(8))
    with pytest.raises(mc.InputError, match="missing or damaged"):
        run()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "damaged"),
        ("[]", "damaged"),
        ('{"format": "other"}', "no checkpoint"),
        ('{"format": "mcmodel-checkpoint", "version": 2}', "newer mcmodel"),
    ],
)
def test_a_strange_manifest_is_refused(run, tmp_path, text, message):
    (tmp_path / "saved" / "checkpoint.json").write_text(text)
    with pytest.raises(mc.InputError, match=message):
        run()


def test_a_directory_in_other_use_is_refused(run, tmp_path):
    with pytest.raises(mc.InputError, match="neither empty nor a checkpoint"):
        run(checkpoint=tmp_path / "edges")
    with open_checkpoint(tmp_path / "saved"), pytest.raises(mc.InputError, match="another run"):
        run()


def test_version_1_as_documented(tmp_path):
    """Nodes 10 and 20 were merged by a bad guess. Without time for polishing, it shows."""
    table = write_table(tmp_path / "edges", u=[10, 20, 10], v=[20, 30, 30], cost=[-1.0, 2.0, -4.0])
    (tmp_path / "saved" / "arrays").mkdir(parents=True)

    def stored(values, dtype):
        array = np.array(values, dtype)
        name = f"{'0' * 16}-{zlib.crc32(array.tobytes()):08x}.npy"
        np.save(tmp_path / "saved" / "arrays" / name, array)
        return name

    record = [("u", "<i4"), ("v", "<i4"), ("cost", "<f8"), ("share", "<f8")]
    graph = {
        "fingerprint": "3:5562b5a40674a08e/0:0000000000000000",
        "nodes": stored([10, 20, 30], "<u8"),
        "shards": [[stored([(0, 1, -1, -1), (1, 2, 2, 2), (0, 2, -4, -4)], record), 3]],
        "blocks": None,
        "magnitude": 7.0,
        "typical_cost": 2.0,
    }
    level = {"nodes": 3, "edges": 3, "blocks": 2, "hold": 0.75, "bound": -5.0}
    state = {
        "shards": [[stored([(0, 1, -2, -4)], record), 1]],
        "alive": stored([0, 2], "<i4"),
        "owners": stored([0, 0, 2], "<i4"),
        "settled": -1.0,
        "pristine": False,
        "solved": True,
        "levels": [level | {"proved_merges": 0, "other_merges": 1}],
    }
    manifest = {"format": "mcmodel-checkpoint", "version": 1, "input": graph, "state": state}
    (tmp_path / "saved" / "checkpoint.json").write_text(json.dumps(manifest))
    result = mc.solve_blockwise(
        table, tmp_path / "labels", checkpoint=tmp_path / "saved", time_limit=0
    )
    assert (result.status, result.objective, result.bound) == ("feasible", -2, pytest.approx(-5))
    assert read_labels(tmp_path / "labels") == {10: 0, 20: 0, 30: 1}
