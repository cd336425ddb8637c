import os
import stat

import pytest

from mcmodel.files import check_writable, replacing


def test_a_failure_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_link_and_the_permissions_survive(tmp_path):
    path, link = tmp_path / "labels.csv", tmp_path / "link.csv"
    path.touch(0o600)
    link.symlink_to(path)
    with replacing(link) as draft:
        draft.write_text("new")
    assert link.is_symlink()
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o600)


def test_a_pipe_is_written_in_place():
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe:
        check_writable(f"/dev/fd/{writing}")
        with replacing(f"/dev/fd/{writing}") as draft:
            draft.write_text("labels")
        os.close(writing)
        assert pipe.read() == b"labels"
