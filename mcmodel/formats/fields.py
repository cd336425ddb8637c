"""From the text of a table's fields to nodes and costs."""

import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Hashable
from decimal import Decimal
from itertools import count
from typing import Any

import numpy as np

from mcmodel.errors import InputError
from separators.arrays import Floats, Ints

Fault = Callable[[str, int], InputError]  # from a cause and a row

MISSING = re.compile(r"|[-+]?(nan|inf(inity)?)|n/?a|null|none|[-?.]|#n/a|#\S+[!?]", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_INTEGER = re.compile(r"0|-?[1-9]\d{0,39}", re.ASCII)
_SAVED_AS_FLOAT = re.compile(r"-?\d{1,40}\.(0*|\d{1,40}[eE]\+?\d\d?)", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def is_number(field: str) -> bool:
    """With a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(field) is not None


def local_numbers(texts: list[str], decimal: str | None, delimiter: str, fault: Fault) -> Floats:
    """Numbers with a decimal comma or a typographic minus, or else the first fault."""
    commas = [text.strip() for text in texts if "," in text]
    if decimal is None and len(commas) > sum("." in text for text in texts):
        decimal = ","
        if delimiter != ";" and all(map(_THOUSANDS.fullmatch, commas)):
            row = next(row for row, text in enumerate(texts) if "," in text)
            cause = f"is the comma in {commas[0]!r} a decimal comma? If so, say --decimal ,"
            raise fault(f"{cause}; if it marks thousands, save the file without it", row)
    mark, other = (",", ".") if decimal == "," else (".", ",")
    values = []
    for row, text in enumerate(texts):
        try:
            plain = text.replace(mark, ".").replace("\N{MINUS SIGN}", "-")
            values.append(math.nan if other in text or "_" in text else float(plain))
        except ValueError:
            values.append(math.nan)
        if math.isnan(values[-1]):
            advice = f"; expected the decimal mark {mark!r} and no mark for thousands"
            cause = f"the cost {text[:40]!r} is not a finite number{advice * (',' in text)}"
            raise fault(cause if text.strip() else "the weight is missing", row)
    return np.array(values)


def named_nodes(spellings: list[str], ends: Ints, fault: Fault) -> tuple[list[Hashable], Ints]:
    """The nodes by first appearance, or as sorted integers if all names are whole numbers."""
    names = [spelling.strip().strip("\0") for spelling in spellings]
    words = [name for name in names if not _INTEGER.fullmatch(name) and not _is_whole_float(name)]
    gaps = list(filter(MISSING.fullmatch, words))
    if "" in gaps or 0 < len(gaps) == len(words) < len(names):
        name = min(gaps, key=len)
        row = int((ends == names.index(name)).any(axis=1).argmax())
        raise fault(f"a node is missing: its name is {name!r}", row)
    nodes: dict[Any, Hashable] = {}
    if words:
        # An accent may be stored within its letter or after it.
        keys: list[Any] = [unicodedata.normalize("NFC", name) for name in names]
        for key, name in zip(keys, names, strict=True):
            nodes.setdefault(key, name)
        _warn_of_lookalikes(list(nodes))
    else:
        keys = [int(Decimal(name) if "." in name else name) for name in names]
        nodes = {key: key for key in sorted(keys)}
    position = dict(zip(nodes, count()))
    return list(nodes.values()), np.array([position[key] for key in keys], np.int64)[ends]


def _is_whole_float(name: str) -> bool:
    """As NumPy saves the ids of an array that also holds costs."""
    return bool(_SAVED_AS_FLOAT.fullmatch(name)) and Decimal(name) == int(Decimal(name))


def _warn_of_lookalikes(names: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name and len(name) > 2:
            warnings.warn(f"{other!r} and {name!r} look alike, but are two nodes", stacklevel=1)
            return
