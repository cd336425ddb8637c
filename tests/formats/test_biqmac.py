import pytest

import mcmodel as mc


@pytest.fixture
def read(tmp_path):
    def read(text, name="graph", **options):
        (tmp_path / name).write_bytes(text.encode())
        return mc.read(tmp_path / name, **options)

    return read


def test_a_max_cut_keeps_isolated_nodes_and_zero_weights(read):
    model = read("4 3 \r\n1 2 5\r\n2 3 -1.5\r\n1 3 0\r\n")
    assert (type(model), list(model.nodes)) == (mc.MaxCut, [1, 2, 3, 4])
    assert model.costs.tolist() == [5, -1.5, 0]


@pytest.mark.parametrize("options", [{"name": "q.sparse"}, {"problem": "qubo"}])
def test_a_qubo_counts_entries_off_the_diagonal_twice(read, options):
    model = read("2 3\n1 1 -3\n1 2 5\n2 2 1\n", **options)
    assert [model.evaluate(x) for x in ([0, 0], [1, 0], [0, 1], [1, 1])] == [0, -3, 1, 8]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("3 3\n1 2 1\n2 3 1\n", {}, "line 1: the header announces 3 entries, but 2"),
        ("3 2\n1 2 1\n2 4 1\n", {}, "line 3: node id 4"),
        ("3 2\n1 2 1\n0 2 1\n", {}, "line 3: node id 0"),
        ("3 2\n1 2 1\n2 3 nan\n", {}, "line 3: 'nan'"),
        ("3 2\n1 2 1\n2 2 1\n", {}, "line 3: .* qubo or maxcut"),
        ("3 2\n1 2 1\n2 1 1\n", {"problem": "qubo"}, "line 3: .* one triangle"),
        ("999999999999 1\n1 2 1\n", {}, "the limit"),
        ("1 2 1\n", {"format": "biqmac"}, "line 1: expected the numbers"),
        ("2 1\n1 2 1\n# mcmodel 2: new\n", {}, "line 3: .* later version"),
    ],
)
def test_faults_name_their_line(read, text, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        read(text, **options)
