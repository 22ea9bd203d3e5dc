"""Signs, in the finished graph, that the input may not mean what it says."""

from __future__ import annotations

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.errors import InputError
from kromfac_spark.graph import Graph

_ENOUGH_TO_JUDGE = 20


def notes_on(graph: Graph, first_edge: tuple[str, str] | None, origin: str) -> list[str]:
    ids = graph.ids
    if pa.types.is_floating(ids.type) and pc.max(pc.abs(ids)).as_py() >= 2**53:
        return ["The ids are floating-point numbers too long to be exact, so some may have merged."]
    if not pa.types.is_string(ids.type):
        return []
    notes = _on_first_row(graph, first_edge, origin) if first_edge else []
    odd = ids.filter(pc.invert(pc.ascii_is_decimal(ids)))
    if len(odd) == 0:
        return notes
    if 10 * len(odd) <= len(ids):
        notes.append(f"Most ids are whole numbers, but not {_some(odd)}. Each is a node as typed.")
    for pattern, remark in (
        (r"^\d(\.\d+)?E\+\d+$", "look like long numbers that a spreadsheet has rounded"),
        (r"^(#|%|//)", "start as comments do; --comments skips lines that start so"),
    ):
        if len(found := odd.filter(pc.match_substring_regex(odd, pattern))):
            notes.append(f"Some ids {remark}: {_some(found)}.")
    if len(twins := _lookalikes(ids, odd)):
        notes.append(f"Some ids look like others, but are nodes of their own: {_some(twins)}.")
    return notes


def _on_first_row(graph: Graph, edge: tuple[str, str], origin: str) -> list[str]:
    """A first row whose two words appear nowhere else is more likely a header than an edge."""
    if any(graph.degrees[pc.index(graph.ids, end).as_py()] > 1 for end in edge):
        return []
    doubt = f"The ids of the first row, {edge[0]!r} and {edge[1]!r}, appear in no other row"
    if graph.edges >= max(_ENOUGH_TO_JUDGE, (graph.degrees == 1).sum()):  # lone edges are rare
        raise InputError(
            f"{origin}: {doubt}. Pass --header if the file starts with names of columns, "
            "or --no-header if it starts with an edge."
        )
    return [f"{doubt}. It was read as an edge; pass --header if it names the columns."]


def _lookalikes(ids: pa.Array, odd: pa.Array) -> pa.Array:
    """Ids such as `12.0` or `Ann ` beside `12` or `Ann`, or with another form of an accent."""
    suspects = odd.filter(pc.match_substring_regex(odd, r"^\s|\s$|^\d+\.0+$|\pM|\x{a0}"))
    if len(suspects) == 0:
        return suspects
    bare = pc.replace_substring_regex(suspects, r"^(\d+)\.0+$", r"\1").to_pylist()
    usual = pa.array([unicodedata.normalize("NFKC", name).strip() for name in bare], pa.string())
    return suspects.filter(pc.and_(pc.is_in(usual, ids), pc.not_equal(usual, suspects)))


def _some(ids: pa.Array) -> str:
    listed = ", ".join(repr(name[:40]) for name in ids[:3].to_pylist())
    return listed if len(ids) <= 3 else f"{listed} and {len(ids) - 3:,} more"
