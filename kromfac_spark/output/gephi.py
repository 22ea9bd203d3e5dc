"""The observed graph with its communities as GEXF, Gephi's own format."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Floats, Pairs
from kromfac_spark.core.errors import InputError
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.output.text import TEXT, as_text, concatenate, join_lists, positions, write_all
from kromfac_spark.read.names import look_up
from kromfac_spark.read.node_table.titles import distinct_titles, is_numeric

MAX_EDGES = 10_000_000

_HEAD = b"""<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">
<graph mode="static" defaultedgetype="undirected">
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
        file.write(_HEAD)
        titles = _escaped(pa.array(list(attributes), TEXT)).to_pylist()
        values = []
        for title, column in zip(titles, attributes.values(), strict=True):
            declared = f'<attribute id="{title}" title="{title}" type="{_gexf_type(column)}"/>\n'
            file.write(declared.encode())
            value = _escaped(column) if column.type == TEXT else column
            values.append(
                concatenate(f'<attvalue for="{title}" value="', value, '"/>').fill_null("")
            )
        file.write(b"</attributes>\n<nodes>\n")
        start = ('<node id="', ids, '" label="', labels, '"><attvalues>')
        write_all(file, concatenate(*start, *values, "</attvalues></node>\n"))
        file.write(b"</nodes>\n<edges>\n")
        written = 0
        for pairs, weights in graph.blocks.map(_edges).collect("Gather the edges for Gephi"):
            numbers = pa.array(np.arange(written, written + len(pairs)))
            ends = ('" source="', ids.take(pairs[:, 1]), '" target="', ids.take(pairs[:, 0]))
            weight = ('" weight="', pa.array(weights)) if len(weights) else ()
            write_all(file, concatenate('<edge id="', numbers, *ends, *weight, '"/>\n'))
            written += len(pairs)
        file.write(b"</edges>\n</graph>\n</gexf>\n")


def _edges(block: Adjacency) -> tuple[Pairs, Floats]:
    weights = block.weights
    return block.pairs(), weights[block.sources() > block.indices] if len(weights) else weights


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
    for title, unassigned in (("community_id", -1), ("confidence", None)):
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
