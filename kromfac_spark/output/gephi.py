"""The observed graph with its communities as GEXF, Gephi's own format."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.errors import InputError
from kromfac_spark.graph import Graph
from kromfac_spark.output.text import join_lists, write_all
from kromfac_spark.read.names import look_up
from kromfac_spark.read.node_table.titles import distinct_titles, is_numeric
from kromfac_spark.read.spelling import TEXT, as_text, concatenate, positions

MAX_EDGES = 10_000_000
BATCH = 20_000
"""Nodes or edges that are turned into text at a time."""

_HEAD = b"""<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">
<graph mode="static" defaultedgetype="%b">
<attributes class="node">
"""
_GEPHI_COLUMNS = ("id", "label", "timeset")
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_ESCAPES |= {blank: f"&#{ord(blank)};" for blank in "\t\n\r"}
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


def require_drawable(graph: Graph) -> None:
    if graph.edges > MAX_EDGES:
        raise InputError(
            f"The export for Gephi (--gephi) takes up to {MAX_EDGES:,} edges, "
            f"and this graph has {graph.edges:,}."
        )


def write_gexf(
    graph: Graph, memberships: pa.Table, path: Path, names: pa.Table | None = None
) -> None:
    require_drawable(graph)
    text = as_text(graph.ids)
    labels = ids = _escaped(text)
    if pc.any(pc.match_substring_regex(text, _NOT_XML)).as_py():
        ids = pa.array(np.arange(graph.nodes))  # two ids might be the same once escaped
    attributes = _membership_attributes(graph.ids, memberships)
    if names is not None:
        about = look_up(names, graph.ids)
        name, *further = (column.combine_chunks().cast(TEXT) for column in about.columns)
        labels = pc.coalesce(_escaped(name), labels)
        titles = distinct_titles(about.column_names[1:], (*_GEPHI_COLUMNS, *attributes))
        attributes |= dict(zip(titles, map(_typed, further), strict=True))

    with path.open("wb") as file:
        file.write(_HEAD % (b"directed" if graph.directed else b"undirected"))
        _write_nodes(file, ids, labels, attributes)
        _write_edges(file, graph, ids)
        file.write(b"</graph>\n</gexf>\n")


def _write_nodes(
    file: BinaryIO, ids: pa.Array, labels: pa.Array, attributes: dict[str, pa.Array]
) -> None:
    titles = _escaped(pa.array(list(attributes), TEXT)).to_pylist()
    columns = list(zip(titles, attributes.values(), strict=True))
    for title, column in columns:
        kind = _gexf_type(column)
        file.write(f'<attribute id="{title}" title="{title}" type="{kind}"/>\n'.encode())
    file.write(b"</attributes>\n<nodes>\n")
    for start in range(0, len(ids), BATCH):
        rows = slice(start, start + BATCH)
        parts = ['<node id="', ids[rows], '" label="', labels[rows], '"><attvalues>']
        for title, column in columns:
            value = _escaped(column[rows]) if column.type == TEXT else column[rows]
            element = concatenate(f'<attvalue for="{title}" value="', value, '"/>')
            parts.append(element.fill_null(""))
        write_all(file, concatenate(*parts, "</attvalues></node>\n"))
    file.write(b"</nodes>\n")


def _write_edges(file: BinaryIO, graph: Graph, ids: pa.Array) -> None:
    file.write(b"<edges>\n")
    written = 0
    for pairs, weights in graph.edge_list().collect("Gather the edges for Gephi"):
        for start in range(0, len(pairs), BATCH):
            rows = slice(start, start + BATCH)
            sources, targets = pairs[rows].T[:: 1 if graph.directed else -1]
            numbers = pa.array(written + np.arange(len(sources)))
            ends = ('" source="', ids.take(sources), '" target="', ids.take(targets))
            weight = ('" weight="', pa.array(weights[rows])) if len(weights) else ()
            write_all(file, concatenate('<edge id="', numbers, *ends, *weight, '"/>\n'))
            written += len(sources)
    file.write(b"</edges>\n")


def _membership_attributes(ids: pa.Array, memberships: pa.Table) -> dict[str, pa.Array]:
    """For each node, its strongest membership (community -1 for none) and all its communities."""
    nodes = positions(memberships["node"].combine_chunks(), ids)
    if nodes.min(initial=0) < 0 or not np.bincount(nodes, minlength=len(ids)).all():
        raise InputError("These edges are not on the nodes that the result was found for.")
    rows = memberships.set_column(0, "node", pa.array(nodes))
    rows = rows.sort_by([("node", "ascending"), ("strength", "descending")])
    offsets = np.searchsorted(rows["node"].to_numpy(), np.arange(len(ids) + 1))
    strongest = rows.take(offsets[:-1])
    community = strongest["community"].combine_chunks()
    all_of_them = join_lists(pa.array(offsets), rows["community"].combine_chunks(), " ")
    attributes = {
        "community": community.fill_null(-1),
        "strength": strongest["strength"].combine_chunks().fill_null(0),
        "memberships": pc.if_else(community.is_valid(), np.diff(offsets), 0).cast(pa.int32()),
        "communities": all_of_them.fill_null(""),
    }
    for title, unassigned in (("community_id", -1), ("confidence", None), ("role", None)):
        if title in strongest.column_names:
            column = strongest[title].combine_chunks()
            attributes[title] = column.fill_null(pa.scalar(unassigned, column.type))
    return attributes


def _typed(cells: pa.Array) -> pa.Array:
    """Numbers as numbers, so that Gephi can rank and filter by them."""
    if not is_numeric(cells):
        return cells
    whole = pc.all(pc.match_substring_regex(cells, r"^-?\d+$")).as_py()
    return cells.cast(pa.int64() if whole else pa.float64())


def _gexf_type(column: pa.Array) -> str:
    if pa.types.is_integer(column.type):
        return "long" if column.type.bit_width > 32 else "integer"
    return "double" if pa.types.is_floating(column.type) else "string"


def _escaped(text: pa.Array) -> pa.Array:
    """For an XML attribute. Characters that XML cannot hold become U+FFFD."""
    for mark, escape in _ESCAPES.items():
        text = pc.replace_substring(text, mark, escape)
    return pc.replace_substring_regex(text, _NOT_XML, "\ufffd")
