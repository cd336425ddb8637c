import bz2
import csv
import gzip
import io
import lzma
import random
import sys

import numpy as np
import pytest

import mcmodel as mc
from tests.support import DATA, needs_data

EDGES = {("Zoë", "Bob"): 1.5, ("Bob", "Al"): -2.25, ("Al", "Zoë"): 3.0, ("Di", "Al"): -0.5}
PLAIN = "Zoë,Bob,1.5\nBob,Al,-2.25\nAl,Zoë,3\nDi,Al,-0.5\n"
HEADED = f"source,target,weight\n{PLAIN}"
LINES = PLAIN.splitlines()
PLACES = ["New York", "Route 66", "Lee, A", "a;b", "東京", "Oslo"]
ROUNDS = 400


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "edges.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mc.read(path, **options)

    return load


def costs_of(model):
    pairs = zip(model.edges.tolist(), model.costs.tolist(), strict=True)
    return {frozenset((model.nodes[u], model.nodes[v])): cost for (u, v), cost in pairs}


def each_line(template):
    return "".join(template.format(*line.split(",")) + "\n" for line in LINES)


SAME = {
    "plain": PLAIN,
    "header": HEADED,
    "unknown header": f"gene one,gene two,log odds\n{PLAIN}",
    "title": f"Friends and foes, 2024\n\n{HEADED}",
    "title without header": f"Friends and foes\n{PLAIN}",
    "title over spaces": f"Friends and foes\n{PLAIN.replace(',', ' ')}",
    "padded title": f"Friends and foes,,\n,,\n{HEADED}",
    "export details": f"Exported,2024-01-02\nBy,me\nRows,4\n\n{HEADED}",
    "units": f"source,target,weight\nname,name,kg\n{PLAIN}",
    "tabs": HEADED.replace(",", "\t"),
    "aligned": each_line("  {:8} {:8}\t{:>8} "),
    "bars": HEADED.replace(",", "|"),
    "decimal commas": HEADED.replace(",", ";").replace(".", ","),
    "decimal commas between spaces": PLAIN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": each_line('{}|{}|"{}"').replace(".", ",").replace("|", ","),
    "quotes": each_line('"{}", "{}", "{}"'),
    "spaces after commas": HEADED.replace(",", ", "),
    "trailing commas": HEADED.replace("\n", ",\n") + ",,,\n",
    "columns by name": "Weight,Time,To,From\n" + each_line("{2},17,{1},{0}"),
    "pandas index": ",u,v,cost\n" + each_line("7,{},{},{}"),
    "commented header": "# cost u v\n" + each_line("{2} {0} {1}"),
    "notes": each_line("{},{},{},seen"),
    "comments": f"# a, b\n% c\n{LINES[0]} # strong\n\n   \n#,\n" + "\n".join(LINES[1:]),
    "networkx": each_line("{} {} {{'weight': {}}}"),
    "typographic minus": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "decomposed accent": PLAIN.replace("Al,Zoë", "Al,Zoe\u0308"),
    "excel": f"sep=;\n{HEADED.replace(',', ';')}".replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": HEADED.replace("\n", "\r"),
    "utf-16": HEADED.encode("utf-16"),
    "utf-16 without a mark": HEADED.encode("utf-16-be"),
    "gzip": gzip.compress(HEADED.encode()),
    "bzip2": bz2.compress(HEADED.encode()),
    "xz": lzma.compress(HEADED.encode()),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_model(load, name):
    model = load(SAME[name])
    assert costs_of(model) == {frozenset(pair): cost for pair, cost in EDGES.items()}
    assert model.nodes == ["Zoë", "Bob", "Al", "Di"]


def test_a_western_code_page_is_read_with_a_warning_and_others_must_be_named(load):
    with pytest.warns(UserWarning, match="cp1252"):
        assert load(PLAIN.encode("cp1252")).nodes[0] == "Zoë"
    russian = PLAIN.replace("Zoë", "Ира").encode("cp1251")
    with pytest.raises(mc.InputError, match=r"line 1.*--encoding"):
        load(russian)
    assert load(russian, encoding="cp1251").nodes[0] == "Ира"
    with pytest.raises(mc.InputError, match="line 5"):
        load(PLAIN.encode() + "Zoë,Di,1".encode("cp1252"))


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("2 1 1\n1 0 -1\n", [0, 1, 2]),
        ("10 1 1\n1 700 -1\n", [1, 10, 700]),
        (f"{2**63 - 1} {2**63 - 2} 1\n{2**64 - 1} 5 1\n", [5, 2**63 - 2, 2**63 - 1, 2**64 - 1]),
        ("007,7,1\n7,8,1\n", ["007", "7", "8"]),
        ("+4917 +4918 1\n", ["+4917", "+4918"]),
        ("1.000e+00 1.200e+01 5.0e-01\n", [1, 12]),
        ('"Lee, A",東京,1\n"say ""hi""",東京,2\n', ["Lee, A", "東京", 'say "hi"']),
        ('"New York" Oslo 1\nOslo C# 2\n', ["New York", "Oslo", "C#"]),
        ("New York\tRoute 66\t1\nNA\tNew York\t2\n", ["New York", "Route 66", "NA"]),
    ],
)
def test_names_are_kept(load, text, nodes):
    assert load(text).nodes == nodes


def test_both_directions_add_up_and_are_counted(load):
    model = load("a b 1\nb a 2\na a 5\nb c -1\n")
    assert costs_of(model) == {frozenset("ab"): 3, frozenset("bc"): -1}
    assert (model.num_repeats, model.num_self_loops) == (1, 1)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(HEADED.encode("utf-16"))))
    assert mc.read("-").num_edges == 4


@pytest.mark.parametrize(
    ("text", "message", "options", "costs"),
    [
        ("1 2\n2 3\n3 4\n", "weight is missing.*--columns", {"columns": "1,2"}, [1, 1, 1]),
        ("9 9\n1 2 5\n2 3 6\n", "line 1.*size header.*--skip 1", {"skip": 1}, [5, 6]),
        ("3 3 2\n1 2 5\n2 3 6\n", "line 1.*size header.*--skip 1", {"skip": 1}, [5, 6]),
        ("Test run 3\n1 2 5\n2 3 6\n", "line 1.*title.*--no-header", {"header": False}, [3, 5, 6]),
        ("0 1 2 5\n1 2 3 6\n", "4 columns.*--columns", {"columns": [2, 3, 4]}, [5, 6]),
        ("u,v,cost,weight\n1,2,3,4\n", "--columns", {"columns": "u,v,Weight"}, [4]),
        ("u,v,year\n1,2,1999\n", "--columns", {"columns": "u,v"}, [1]),
        ("0.5 1 2\n1.5 2 3\n", "wrong column", {"columns": "2,3,1"}, [0.5, 1.5]),
        ("a\tb\t1,234\n", "line 1.*--decimal", {"decimal": ","}, [1.234]),
        ("a,b,1\n#tag,a,2\n", "line 2.*--comments", {"comments": ""}, [1, 2]),
        ("a,b,x\na,b,1\n", "line 1.*--header", {"header": True}, [1]),
        ("a:b:1\n", "--delimiter", {"delimiter": ":"}, [1]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(load, text, message, options, costs):
    with pytest.raises(mc.InputError, match=message):
        load(text, format="edge-list")
    assert load(text, **options).costs.tolist() == costs


@pytest.mark.parametrize("line", [1, 2, 5])
@pytest.mark.parametrize(
    "row", ["Al,Bob,nan", "Al,Bob,-inf", "Al,Bob,", "Al,Bob", "Al,Bob,n/a", "Al,Bob,1,5", ",Bob,1"]
)
def test_a_damaged_row_is_refused_with_its_line(load, row, line):
    lines = [*LINES[: line - 1], row, *LINES[line - 1 :]]
    with pytest.raises(mc.InputError, match=f"line {line + 2}:"):
        load("# note\n\n" + "\n".join(lines))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no edges"),
        ("source,target,weight\n", "no edges"),
        ("1,2,1\nNA,2,1\n", "line 2: a node is missing"),
        ("a;b;1,5\nb;c;1.234,5\n", "line 2.*thousands"),
        ('a,b,1,"open\nb,c,1,x\nc,d,1,y\n', "line 1"),
        ("a,b,1e200\n", "line 1.*finite"),
        (b"PK\x03\x04" + bytes(40), "CSV|NumPy|archive"),
        (gzip.compress(HEADED.encode(), mtime=0)[:-9], "damaged"),
    ],
)
def test_other_faults_name_their_cause(load, text, message):
    with pytest.raises(mc.InputError, match=message):
        load(text)


def test_a_file_that_expands_without_end_is_refused(load):
    with pytest.raises(mc.InputError, match="limit of 128 MiB"):
        load(gzip.compress(b"0 1 1\n" * 10**6) * 1000)


def test_a_fault_past_the_sample_has_its_line(load):
    rng = np.random.default_rng(0)
    lines = [f"{u} {v} {rng.normal()}" for u, v in rng.integers(0, 999, (5000, 2))]
    for fault in ("1 2", "1 2 x", "1 2 nan", "1 2 3 4"):
        with pytest.raises(mc.InputError, match="line 4001:"):
            load("\n".join([*lines[:4000], fault, *lines[4000:]]))


@needs_data
def test_the_signed_network_with_a_fourth_column():
    path = DATA / "signed" / "soc-sign-bitcoinotc.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    model = mc.read(path)
    assert model.nodes == np.unique(table[:, :2]).tolist()
    assert model.costs.sum() == table[:, 2].sum()
    assert model.num_edges + model.num_repeats == len(table)


def test_names_that_look_alike_stay_apart_with_a_warning(load):
    with pytest.warns(UserWarning, match="'Bob' and 'BOB' look alike"):
        assert load(f"{PLAIN}BOB,Al,1").num_nodes == 5


def random_table(rng):
    """Rows of an edge list, and one of the ways to write them."""
    names = rng.choice([range(9), range(1, 7), range(10**18, 10**18 + 9), "abcdefg", PLACES])
    numbers = rng.choice([[1], [-1, 1], range(-9, 10), [0.5, -1.25, 3.0, 1e-05]])
    rows = [(*rng.sample(names, 2), rng.choice(numbers)) for _ in range(rng.choice([3, 5, 6, 40]))]
    delimiter = rng.choice(",;\t ")
    mark = "." if delimiter == "," else rng.choice("..,")
    text = io.StringIO()
    text.write(rng.choice(["", "", "My graph\n", "Signed network, 2024 edition\n\n", "# 7 9\n"]))
    writer = csv.writer(text, delimiter=delimiter, quoting=rng.choice([0, 0, csv.QUOTE_ALL]))
    writer.writerows(rng.choice([[], [], [("from", "to", "cost")], [("one", "other", "odds")]]))
    writer.writerows((u, v, str(cost).replace(".", mark)) for u, v, cost in rows)
    return rows, text.getvalue()


def test_random_tables_are_never_misread_and_seldom_refused(load):
    rng, refused = random.Random(0), []
    for _ in range(ROUNDS):
        rows, text = random_table(rng)
        try:
            model = load(text)
        except mc.InputError as error:
            refused.append((text, str(error)))
        else:
            assert type(model) is mc.Multicut, text
            assert costs_of(model) == costs_of(mc.Multicut.from_edge_list(rows)), text
    assert len(refused) < ROUNDS / 100, refused[:5]
