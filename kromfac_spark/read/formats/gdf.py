"""GUESS's GDF: a table of nodes under `nodedef>`, then one of edges under `edgedef>`."""

from __future__ import annotations

import re

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.formats.declared import Declared
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.messages import BrokenRow

_FIELD = re.compile(r"""\s*+(?:(["'])((?:\1\1|\\\1|.){0,9999}?)\1\s*+|([^,]*)),""")
"""Each field has its own kind of quote: Gephi writes "a, b" beside '9,9,9'."""
_COLUMN = re.compile(
    r"(?i)(.*?)(?:\s(?:varchar|text|(?:tiny|big)?int(?:eger)?|long|double|float|bool(?:ean)?)\b\S*)?"
    r"(?:\sdefault\s(.*))?"
)


def parse(file: File) -> list[Declared]:
    graph, section = Declared(labels=["label"], by_label=False), ""
    names: list[str] = []
    for line, text in enumerate(map(str.strip, file.text().split("\n")), 1):
        if text[:8].lower() in ("nodedef>", "edgedef>"):
            section, names = text[:4].lower(), []
            for column in text[8:].split(","):
                name, default = _COLUMN.fullmatch(" ".join(column.split())).groups()  # type: ignore[union-attr]
                names.append(name.strip("'\""))
                if default:
                    graph.defaults[section][names[-1]] = default.strip("'\"")
        elif text and section:
            fields, ends = _fields(text), 1 if section == "node" else 2
            values = {k: v for k, v in zip(names[ends:], fields[ends:], strict=False) if v}
            if any(fields[len(names) :]):  # it is not known which value is in which column
                if section == "edge" and file.options.weight_column is not None:
                    problem = f"has {len(fields)} fields, not {len(names)}. Is a comma not quoted?"
                    raise BrokenRow(line, f"{text[:60]!r} {problem}")
                values = {}
            if section == "node":
                graph.add_node(fields[0], line, values)
            else:
                graph.add_edge(fields, line, values)
    if section != "edge":
        raise InputError("the GDF file is cut off: there is no edgedef> line below its nodes.")
    return [graph]


def _fields(text: str) -> list[str]:
    return [
        (re.sub(rf"[\\{quote}]{quote}", quote, quoted) if quote else bare).strip()
        for quote, quoted, bare in _FIELD.findall(text + ",")
    ]
