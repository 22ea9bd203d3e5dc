"""Checks on a graph's ids: markers for no value, lists, and one id spelled in two ways."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.read.checks import Finding, listed, note, refusal, warning
from kromfac_spark.read.checks.reading import ENOUGH, Reading, counted, matching
from kromfac_spark.read.ids import to_arrow, to_numpy
from kromfac_spark.read.rows import SPREADSHEET_ERROR

_MOST_COMPARED = 50_000
_WHOLE_NUMBER = r"^\d{1,20}(\.0+|(\.\d{1,20})?[eE]\+\d\d)$"
_NULL = rf"^(\\N|<NA>|NULL|NaN|nan|\(null\)|\(blank\)|{SPREADSHEET_ERROR})$"
_PERHAPS_NULL = (
    r"^(NA|na|None|none|null|Null|NaT|[-?._*–—]+|-1|-9+"
    r"|(?i:n/a|n\.a\.|undefined|unknown|missing|\[deleted\]))$"
)


def null_markers(read: Reading) -> Iterator[Finding]:
    """A marker for no value joins all the rows that lack an end."""
    graph, suspects = read.graph, matching(read.words, f"{_NULL}|{_PERHAPS_NULL}")
    if pa.types.is_signed_integer(graph.ids.type):
        suspects = graph.ids.filter(pc.equal(pc.sign(graph.ids), to_arrow(np.array([-1]))[0]))
    if len(suspects) == 0 or (not read.is_text and len(suspects) > 1):
        return
    for node in read.nodes_of(suspects)[:5]:
        name, degree = str(graph.ids[node].as_py()), graph.degrees[node]
        is_hub = degree > max(1, graph.degrees.mean())
        if re.match(_NULL, name) or (is_hub and re.match(_PERHAPS_NULL, name)):
            yield _marker_warning(name, degree)


def numbers_as_null(read: Reading) -> Iterator[Finding]:
    """0 or 999 is a marker for no value if it is the largest hub, and far from the other ids."""
    graph, hub = read.graph, int(read.graph.degrees.argmax())
    name = str(graph.ids[hub].as_py())
    if not re.fullmatch("0|9{3,}", name) or not ENOUGH / 2 <= graph.degrees[hub] < graph.edges:
        return
    if len(read.words):
        is_apart = len(read.words) == graph.nodes - 1
    else:  # numeric ids are in numeric order
        nearest = str(graph.ids[1 if name == "0" else -2].as_py())
        is_apart = len(nearest) > 3 if name == "0" else nearest.zfill(len(name)) < "5"
        is_apart = is_apart and hub in (0, graph.nodes - 1)
    if is_apart:
        yield _marker_warning(name, graph.degrees[hub])


def odd_ids(read: Reading) -> Iterator[Finding]:
    ids, words = read.graph.ids, read.words
    if pa.types.is_floating(ids.type):
        values = to_numpy(ids)
        if np.abs(values).max() >= 2.0 ** (np.finfo(values.dtype.str).nmant + 1):
            yield warning(
                "The ids are floating-point numbers too long to be exact, so some may have merged."
            )
    if 0 < 10 * len(words) <= len(ids):
        yield warning(
            f"Most ids are whole numbers, but not {listed(words)}. Each is a node as typed."
        )
    if len(found := matching(words, r"^\d(\.\d+)?E\+[1-9]\d$")):
        yield warning(
            f"Some ids look like long numbers that a spreadsheet has rounded: {listed(found)}."
        )
    found = matching(words, r"^(#|%|//)")
    if len(found) > len(matching(found, _NULL)) and read.source.reading["format"] == "text":
        yield note(
            f"Some ids start as comments do: {listed(found)}. "
            "To skip the lines that start so, pass --comments."
        )


def ids_spelled_twice(read: Reading) -> Iterator[Finding]:
    ids = read.graph.ids
    numbers = _respelled(ids, matching(read.words, _WHOLE_NUMBER))
    if len(numbers) >= max(ENOUGH, len(ids) / 10):
        yield refusal(
            f"the same numbers are written in two ways, as with {listed(numbers)}, "
            "and would be different nodes. Save both columns as text or as whole numbers."
        )
    words = _respelled(ids, matching(read.words, r"^\s|\s$|\pM|[\x{a0}’\x{ff01}-\x{ff5e}]"))
    if len(both := pa.concat_arrays([numbers, words])):
        yield warning(f"Some ids look like others, but are nodes of their own: {listed(both)}.")


def ids_that_nearly_match(read: Reading) -> Iterator[Finding]:
    words = read.words[:_MOST_COMPARED]  # ids are ordered by length, so variants are near
    slashed = pc.utf8_rtrim(pc.replace_substring(words, "\\", "/"), "/")
    for level, what, folded in (
        (note, "case", pc.utf8_lower(words)),
        (warning, "slashes", slashed),
    ):
        encoded = folded.dictionary_encode()
        if len(encoded.dictionary) < len(words):
            codes = to_numpy(encoded.indices)
            variants = words.take(to_arrow(np.flatnonzero(codes == np.bincount(codes).argmax())))
            yield level(
                f"Ids that differ only in {what} are different nodes, as are {listed(variants)}."
            )


def ids_that_are_lists(read: Reading) -> Iterator[Finding]:
    """A cell such as `b;c;d` or `['b', 'c']` was meant as several edges."""
    suspects = matching(read.words, r"[;|,/+&]|^[\[{].*[\]}]$|^\d+( \d+)+$")
    suspects = suspects[:: 1 + len(suspects) // 2000].to_pylist()
    if not suspects:
        return
    items = [_items(name) for name in suspects]
    every = pa.array([item for row in items for item in row], read.graph.ids.type)
    known = set(every.filter(pc.is_in(every, read.graph.ids)).to_pylist())
    uses = Counter(item for row in items for item in set(row))
    lists = [
        name
        for name, row in zip(suspects, items, strict=True)
        if (len(row) > 1 and len(known.intersection(row)) > max(1, len(row) / 2))
        or (name[0] in "[{" and known.intersection(row))
        or (re.search("[;|]", name) and len(row) > 2 and all(uses[item] > 1 for item in row))
    ]
    if lists:
        yield warning(
            f"Some ids look like lists of other ids, but each was read as one node: "
            f"{listed(pa.array(lists))}. Give one edge a row."
        )


CHECKS = (
    null_markers,
    numbers_as_null,
    odd_ids,
    ids_spelled_twice,
    ids_that_nearly_match,
    ids_that_are_lists,
)


def _marker_warning(name: str, degree: int) -> Finding:
    return warning(
        f"The id '{name}' looks like a marker for no value, but was read as a node with "
        f"{counted(degree, 'edge')}. If it is not a node, remove its rows."
    )


def _items(name: str) -> list[str]:
    """The items of an id, if it were a list."""
    name = name.strip("[]{}()")
    mark = next((mark for mark in ";|,/+& " if mark in name), ";")
    return [item for part in name.split(mark) if (item := part.strip(" '\""))]


def _respelled(ids: pa.Array, suspects: pa.Array) -> pa.Array:
    """The suspects whose usual spelling is another id."""
    if len(suspects) == 0:
        return suspects
    usual = pa.array(map(_usual_spelling, suspects.to_pylist()), suspects.type)
    return suspects.filter(pc.and_(pc.is_in(usual, ids), pc.not_equal(usual, suspects)))


def _usual_spelling(name: str) -> str:
    if re.match(_WHOLE_NUMBER, name) and (number := Decimal(name)) == int(number):
        return str(int(number))
    return unicodedata.normalize("NFKC", name).strip().replace("’", "'")
