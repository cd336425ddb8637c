"""Published optima. The slow instances are checked by benchmarks/multicut.py."""

import pytest

import mcmodel as mc
from tests.support import DATA, needs_data, reference_files, reference_value

pytestmark = needs_data


def assert_reproduced(name, solver):
    result = mc.solve(mc.read(DATA / name), solver=solver)
    assert result.status == "optimal", name
    assert result.objective == pytest.approx(reference_value(name), abs=0.011), name


@pytest.mark.parametrize("folder", ["image-seg", "image-seg-text", "knott-150", "signed"])
def test_whole_sets(folder, solver):
    assert reference_files(folder)
    for name in reference_files(folder):
        assert_reproduced(name, solver)


def test_knott_300(solver):
    for name in reference_files("knott-300")[:3]:
        assert_reproduced(name, solver)


@pytest.mark.parametrize("name", ["knott-450/gm_knott_3d_096.txt", "em-large/CREMI-C-test.txt.gz"])
def test_large_volumes(name):
    assert_reproduced(name, "highs")
