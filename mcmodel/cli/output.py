"""What the commands print and write."""

import csv
import json
import math
from collections.abc import Hashable, Mapping
from typing import Any

from mcmodel.files import replacing
from mcmodel.result import Result


def print_json(fields: Mapping[str, Any]) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_strict(fields), allow_nan=False, default=str))


def write_labels(path: str, result: Result) -> None:
    """A CSV file of node names and labels."""
    assert result.labels is not None
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["node", "label"])
        writer.writerows(zip(map(_as_text, result.nodes), result.labels.tolist(), strict=True))


def _as_text(node: Hashable) -> Hashable:
    """An apostrophe keeps a spreadsheet from reading a name as a formula."""
    risky = isinstance(node, str) and node.startswith(("=", "+", "-", "@", "\t", "\r", "'"))
    return f"'{node}" if risky else node


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
