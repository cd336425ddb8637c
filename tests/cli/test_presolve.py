import csv
import json
from pathlib import Path

import numpy as np
import pytest

import mcmodel as mc
from mcmodel.cli import main
from tests.support import random_edges


@pytest.fixture(autouse=True)
def graph_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(3)
    edges = np.concatenate([random_edges(rng, 9, 0.8), [(0, 9), (1, 10), (2, 11), (10, 11)]]) + 1
    rows = [f"{u} {v} {rng.choice([-3, -2, 2, 3])}" for u, v in edges]
    Path("graph").write_text("\n".join([f"12 {len(rows)}", *rows]))


def lift_by_map(reduced, labels):
    """As the manual tells the user of another solver to."""
    label_of = dict(zip(map(str, reduced.nodes), labels.tolist(), strict=True)) | {"": 0}
    rows = list(csv.DictReader(Path("map.csv").read_text().splitlines()))
    if "group" in rows[0]:
        return [100 * int(row["group"]) + label_of[row["reduced"]] for row in rows]
    sides = [label_of[row["reduced"]] ^ int(row["flip"]) for row in rows]
    return sides if rows[-1]["node"] else [side ^ sides[-1] for side in sides[:-1]]


@pytest.mark.parametrize("criteria", ["all", "components,node"])
@pytest.mark.parametrize("problem", ["multicut", "maxcut", "qubo"])
def test_the_written_model_and_map_give_the_optimum(problem, criteria, capsys):
    arguments = f"presolve graph --problem {problem} --criteria {criteria} -o small --map map.csv"
    assert main([*arguments.split(), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    model, reduced = mc.read("graph", problem=problem), mc.read("small")
    assert report["reduced"]["num_nodes"] == reduced.num_nodes < model.num_nodes
    result = mc.solve(reduced)
    assert result.objective == mc.solve(model, presolve=False).objective
    assert model.evaluate(lift_by_map(reduced, result.labels)) == result.objective


def test_labels_are_judged(capsys):
    Path("path").write_text("3 2\n1 2 4\n2 3 1\n")
    Path("labels.csv").write_text("node,label\n1,0\n2,1\n3,1\n")
    assert main(["presolve", "path", "--labels", "labels.csv"]) == 0
    assert "1 of 2 edges" in capsys.readouterr().out


@pytest.mark.parametrize("arguments", [["-o", "graph"], ["--criteria", "magic"]])
def test_bad_arguments_lose_nothing(arguments):
    before = Path("graph").read_text()
    assert main(["presolve", "graph", *arguments]) == 2
    assert Path("graph").read_text() == before
