import numpy as np
import pytest
import scipy.io
import scipy.sparse

import mcmodel as mc

BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "none"])
def test_what_scipy_writes_is_read_as_the_matrix(tmp_path, layout, symmetry):
    rng = np.random.default_rng(0)
    matrix = rng.integers(-2, 3, (6, 6)).astype(float)
    matrix = matrix if symmetry == "none" else matrix + matrix.T
    path = tmp_path / "matrix.mtx"
    scipy.io.mmwrite(path, layout(matrix), symmetry=symmetry.replace("none", "general"))
    model, qubo = mc.read(path), mc.read(path, problem="qubo")
    assert list(model.nodes) == [1, 2, 3, 4, 5, 6]
    for labels in rng.integers(0, 2, (10, 6)):
        cut = matrix[labels[:, None] != labels].sum()
        assert model.evaluate(labels) == (cut if symmetry == "none" else cut / 2)
        assert qubo.evaluate(labels) == labels @ matrix @ labels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{BANNER}2 2 2\n1 2 1\n", "line 2: the header announces 2 entries, but 1 follow"),
        (f"{BANNER}2 3 1\n1 2 1\n", "square"),
        (f"{BANNER}% note\n2 2 1\n1 3 1\n", "line 4: node id 3"),
        (f"{BANNER}2 2 1\n1 2 nan\n", "line 3"),
        (f"{BANNER}1000000000 1000000000 1\n1 2 1\n", "limit"),
        (BANNER.replace("real", "complex"), "line 1.*complex"),
    ],
)
def test_faults_have_their_line(tmp_path, text, message):
    (tmp_path / "bad.mtx").write_text(text)
    with pytest.raises(mc.InputError, match=message):
        mc.read(tmp_path / "bad.mtx")
