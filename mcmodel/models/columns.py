"""Which columns of a table hold the two nodes and the cost of an edge."""

import re
from collections.abc import Sequence

from mcmodel.errors import InputError

_END = r"(node|vertex|id)?"
_FIRST = re.compile(rf"{_END}(source|src|from|u|i|start|tail){_END}(id)?|(node|vertex|id)[1a]")
_SECOND = re.compile(rf"{_END}(target|dst|dest|to|v|j|end|head){_END}(id)?|(node|vertex|id)[2b]")
_COST = re.compile(r"(edge)?(cost|weight)s?|[wc]")
_MAYBE_COST = re.compile(r"value|score|sign|rating|similarity|affinity|capacity")
_NEVER_COST = re.compile(r"time(stamp)?|date|year|(edge)?id|index|key|type|label")


def names_the_ends(header: Sequence[str]) -> bool:
    return bool(_matches(_FIRST, header) and _matches(_SECOND, header))


def names_the_cost(header: Sequence[str]) -> bool:
    return bool(_matches(_COST, header) or _matches(_MAYBE_COST, header))


def columns_by_name(header: Sequence[str], advice: str) -> list[int]:
    """The positions of both nodes and, if there is one, of the cost."""
    ends = _matches(_FIRST, header) + _matches(_SECOND, header)
    costs = _matches(_COST, header) or _matches(_MAYBE_COST, header)
    usable = sorted(set(range(len(header))) - set(_matches(_NEVER_COST, header)))
    if not names_the_ends(header):
        ends = [column for column in usable if column not in costs]
        if len(ends) == 3 and not costs:
            ends.pop()
    if not costs and len(header) == 3:
        costs = [column for column in usable if column not in ends]
    if len(ends) != 2 or len(costs) != (len(header) > 2):
        listed = ", ".join(repr(name[:30]) for name in header[:12])
        raise InputError(f"which of the columns {listed} are the nodes and the cost? {advice}")
    return ends + costs


def _matches(pattern: re.Pattern[str], header: Sequence[str]) -> list[int]:
    plain = (re.sub(r"[\W_]", "", name.casefold()) for name in header)
    return [column for column, name in enumerate(plain) if pattern.fullmatch(name)]
