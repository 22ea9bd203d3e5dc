"""GUESS's GDF: a table of nodes under `nodedef>`, then one of edges under `edgedef>`."""

from __future__ import annotations

import csv

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.declared import Declared
from kromfac_spark.read.formats.head import COMMENTS, Head
from kromfac_spark.read.text import whole_text


def matches(head: Head) -> bool:
    return head.starts_with(COMMENTS + "(node|edge)def>")


def read(part: Part, options: ReadOptions) -> Source:
    graph, section = Declared(part, options), ""
    names: list[str] = []
    for line, text in enumerate(whole_text(part, options.encoding).split("\n"), 1):
        text = text.strip()
        if text[:8].lower() in ("nodedef>", "edgedef>"):
            section = text[:4].lower()
            names = ["".join(column.split()[:1]) for column in text[8:].split(",")]
        elif text and section:
            fields = _fields(text)
            if section == "node":
                graph.add_node(fields[0], None, line)
            else:
                graph.add_edge(fields[0], "".join(fields[1:2]), line)
                graph.describe_edge(dict(zip(names[2:], fields[2:], strict=False)))
                graph.labels.update(dict.fromkeys(fields[:2]))  # nodes need not be declared
    if section != "edge":
        raise part.error("the GDF file is cut off: there is no edgedef> line below its nodes.")
    return graph.source("gdf")


def _fields(text: str) -> list[str]:
    quote = "'" if text.startswith("'") or ",'" in text.replace(", ", ",") else '"'
    row = next(csv.reader([text], quotechar=quote, skipinitialspace=True))
    return [field.strip().removeprefix('"').removesuffix('"') for field in row]
