"""Labels as a CSV file of `node,label` rows."""

import csv
import io
import sys
from collections.abc import Hashable

from mcmodel.files import replacing
from mcmodel.formats.source import Source
from mcmodel.models.base import Model
from mcmodel.result import Result
from separators.arrays import Ints

STANDARD_OUTPUT = ("-", "/dev/stdout")
_HEADER = ["node", "label"]


def write_labels(path: str, result: Result) -> None:
    assert result.labels is not None
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_HEADER)
    writer.writerows(zip(map(cell_text, result.nodes), result.labels.tolist(), strict=True))
    if path in STANDARD_OUTPUT:
        sys.stdout.buffer.write(text.getvalue().encode())
    else:
        with replacing(path) as draft:
            draft.write_bytes(text.getvalue().encode())


def read_labels(path: str, model: Model) -> Ints:
    """As `write_labels` stores them, with the rows in any order."""
    source = Source(path)
    nodes = {text: node for node in model.nodes for text in (str(node), cell_text(node))}
    reader, labels = csv.reader(io.StringIO(source.text)), {}
    try:
        for row in reader:
            if row and row != _HEADER:
                name, label = row
                if name not in nodes or nodes[name] in labels:
                    raise KeyError(name)
                labels[nodes[name]] = int(label)
    except KeyError as error:
        raise source.error(f"node {error} is unknown or listed twice", reader.line_num) from None
    except (ValueError, csv.Error):
        raise source.error("expected a node, a comma and a label", reader.line_num) from None
    return model.check_labels(labels)


def cell_text(node: Hashable) -> str:
    """An apostrophe keeps a spreadsheet from reading a name as a formula."""
    risky = isinstance(node, str) and node.startswith(("=", "+", "-", "@", "\t", "\r", "'"))
    return f"'{node}" if risky else str(node)
