"""The signs in a graph's ids: markers for no value, lists, and one id spelled in two ways."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.read.checks.reading import ENOUGH, Reading
from kromfac_spark.read.ids import to_arrow, to_numpy
from kromfac_spark.read.messages import counted, listed
from kromfac_spark.read.rows import SPREADSHEET_ERROR

_MOST_COMPARED = 50_000
_WHOLE_NUMBER = r"^\d{1,20}(\.0+|(\.\d{1,20})?[eE]\+\d\d)$"
_ODD_LETTERS = r"^\s|\s$|\pM|[\x{a0}’\x{ff01}-\x{ff5e}]"
_NULL = rf"^(\\N|<NA>|NULL|NaN|nan|\(null\)|\(blank\)|{SPREADSHEET_ERROR})$"
_PERHAPS_NULL = (
    r"^(NA|na|None|none|null|Null|NaT|[-?._*–—]+|-1|-9+"
    r"|(?i:n/a|n\.a\.|undefined|unknown|missing|\[deleted\]))$"
)


def some(ids: pa.Array) -> str:
    return listed(ids) if len(ids) else ""


def null_markers(read: Reading) -> list[tuple[str, str]]:
    """A marker for no value joins all the rows that lack an end."""
    ids, degrees = read.graph.ids, read.graph.degrees
    suspects = read.nodes_of(read.matching(f"{_NULL}|{_PERHAPS_NULL}"))[:5]
    if pa.types.is_signed_integer(ids.type) and np.count_nonzero(to_numpy(ids) < 0) == 1:
        suspects = np.flatnonzero(to_numpy(ids) < 0)
    markers = [
        node
        for node in suspects
        if re.match(_NULL, str(ids[node]))
        or (degrees[node] > max(1, degrees.mean()) and re.match(_PERHAPS_NULL, str(ids[node])))
    ]
    if _is_numeric_marker(read, hub := int(degrees.argmax())):
        markers.append(hub)
    return [(str(ids[node]), counted(degrees[node], "edge")) for node in markers]


def inexact(read: Reading) -> bool:
    if not pa.types.is_floating(read.graph.ids.type):
        return False
    values = to_numpy(read.graph.ids)
    return np.abs(values).max() >= 2.0 ** (np.finfo(values.dtype.str).nmant + 1)


def like_comments(read: Reading) -> Any:
    found = read.matching("^(#|%|//)") if read.format == "text" else []
    return len(found) and pc.match_substring_regex(found, _NULL).false_count and listed(found)


def many_numbers_respelled(read: Reading) -> Any:
    numbers = _respelled(read, _WHOLE_NUMBER)
    return len(numbers) >= max(ENOUGH, read.graph.nodes / 10) and listed(numbers)


def respelled(read: Reading) -> str:
    return some(_respelled(read, f"{_WHOLE_NUMBER}|{_ODD_LETTERS}"))


def differ_in_case(read: Reading) -> str:
    return _variants(read, pc.utf8_lower)


def differ_in_slashes(read: Reading) -> str:
    return _variants(read, lambda ids: pc.utf8_rtrim(pc.replace_substring(ids, "\\", "/"), "/"))


def lists(read: Reading) -> Any:
    """A cell such as `b;c;d` or `['b', 'c']` was meant as several edges."""
    suspects = read.matching(r"[;|,/+&]|^[\[{].*[\]}]$|^\d+( \d+)+$")
    suspects = suspects[:: 1 + len(suspects) // 2000].to_pylist()
    if not suspects:
        return None
    items = [_items(name) for name in suspects]
    every = pa.array([item for row in items for item in row], read.graph.ids.type)
    known = set(every.filter(pc.is_in(every, read.graph.ids)).to_pylist())
    uses = Counter(item for row in items for item in set(row))
    found = [
        name
        for name, row in zip(suspects, items, strict=True)
        if (len(row) > 1 and len(known.intersection(row)) > max(1, len(row) / 2))
        or (name[0] in "[{" and known.intersection(row))
        or (re.search("[;|]", name) and len(row) > 2 and all(uses[item] > 1 for item in row))
    ]
    return found and listed(found)


def _is_numeric_marker(read: Reading, hub: int) -> bool:
    """0 or 999 is a marker for no value if it is the largest hub, and far from the other ids."""
    graph, name = read.graph, str(read.graph.ids[hub].as_py())
    if not re.fullmatch("0|9{3,}", name) or not ENOUGH / 2 <= graph.degrees[hub] < graph.edges:
        return False
    if len(read.words):
        return len(read.words) == graph.nodes - 1
    nearest = str(graph.ids[1 if name == "0" else -2].as_py())  # numeric ids are in numeric order
    is_apart = len(nearest) > 3 if name == "0" else nearest.zfill(len(name)) < "5"
    return is_apart and hub in (0, graph.nodes - 1)


def _variants(read: Reading, fold: Callable[[pa.Array], pa.Array]) -> str:
    """The most ids that `fold` makes equal. Ids are ordered by length, so such ids are near."""
    codes = to_numpy(fold(read.words[:_MOST_COMPARED]).dictionary_encode().indices)
    equal = np.flatnonzero(codes == np.bincount(codes, minlength=1).argmax())
    return listed(read.words.take(to_arrow(equal))) if len(equal) > 1 else ""


def _items(name: str) -> list[str]:
    """The items of an id, if it were a list."""
    name = name.strip("[]{}()")
    mark = next((mark for mark in ";|,/+& " if mark in name), ";")
    return [item for part in name.split(mark) if (item := part.strip(" '\""))]


def _respelled(read: Reading, pattern: str) -> pa.Array:
    """The ids of this pattern whose usual spelling is another id."""
    if len(suspects := read.matching(pattern)) == 0:
        return suspects
    usual = pa.array(map(_usual_spelling, suspects.to_pylist()), suspects.type)
    return suspects.filter(pc.and_(pc.is_in(usual, read.graph.ids), pc.not_equal(usual, suspects)))


def _usual_spelling(name: str) -> str:
    if re.match(_WHOLE_NUMBER, name) and (number := Decimal(name)) == int(number):
        return str(int(number))
    return unicodedata.normalize("NFKC", name).strip().replace("’", "'")
