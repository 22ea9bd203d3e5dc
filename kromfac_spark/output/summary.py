"""A result in a few lines, for a terminal and for a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.output.contents import Contents
from kromfac_spark.output.tables import community_lists
from kromfac_spark.output.text import labels

SHOWN_COMMUNITIES, SHOWN_MEMBERS, SHOWN_ATTRIBUTES, SHOWN_CHARACTERS = 10, 6, 3, 40


def warnings_of(run: dict[str, Any]) -> list[str]:
    return run.get("warnings", [])


def notes_of(run: dict[str, Any]) -> list[str]:
    """Format 1 has only the notes on reading."""
    return run["notes"] if "notes" in run else run["input"]["reading"].get("notes", [])


def summary(run: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """A label and a text for each line."""
    yield "Observed", f"{run['nodes']:,} nodes and {run['edges']:,} edges"
    if dropped := _counted(run["input"]["reading"].get("dropped", {})):
        yield "Dropped", dropped
    if crawl := run.get("crawl"):
        yield "Crawl", f"{crawl['visited']:,} nodes visited, {crawl['frontier']:,} on the frontier"
        estimates = (
            "{:,} {} ({:,} to {:,})".format(
                crawl[f"estimated_{what}"], what, *crawl[f"estimated_{what}_interval"]
            )
            for what in ("nodes", "edges")
        )
        yield "Whole graph", f"about {' and '.join(estimates)}"
    if run["missing"]:
        recovered = f"{run['missing']:,} nodes and {run['recovered_edges']:,} edges"
        added = f", {run['selected']:,} added to the fit" if "selected" in run else ""
        yield "Recovered", f"{recovered}; {run['influential']:,} influential{added}"
    if "communities" in run:
        yield "Communities", f"{run['communities']:,} (nodes in none: {run['unassigned']:,})"
    if levels := run.get("hierarchy"):
        counts = ", ".join(f"{count:,}" for count in levels["communities"])
        yield "Levels", f"{counts} communities; level {levels['usual']} is the usual result"
    if (weight := run.get("attribute_weight")) is not None:
        yield "Attributes", f"{weight:.0%} of the weight in the fit"
    if "previous" in run:
        yield "Changes", _counted(run["previous"]["changes"]) or "none"
        nodes = {kind: run["previous"].get(f"{kind}_nodes") for kind in ("moved", "new", "gone")}
        if moves := _counted(nodes):
            yield "Nodes", moves
    yield from (("Note", note) for note in notes_of(run))
    yield from (("Warning", warning) for warning in warnings_of(run))


def summary_html(contents: Contents) -> str:
    """The summary and the largest communities. All text is escaped."""
    lines = (_cell("th", label) + _cell("td", text) for label, text in summary(contents.run))
    page = _table(lines)
    if count := contents.run.get("communities"):
        caption = f"The {SHOWN_COMMUNITIES} largest" if count > SHOWN_COMMUNITIES else ""
        page += _table(_community_rows(contents), caption)
    return f"<div>{page}</div>"


def _community_rows(contents: Contents) -> Iterator[str]:
    tables = contents.current
    lists = community_lists(tables["memberships"])
    for row in tables["communities"][:SHOWN_COMMUNITIES].to_pylist():
        cells = {title: row[title] for title in ("community", "community_id", "size")}
        if "estimated_size" in row:
            estimate = "{estimated_size} ({estimated_size_low} to {estimated_size_high})"
            cells["estimated_size"] = estimate.format(**row)
            cells["seen"] = f"{row['size'] / row['estimated_size']:.0%}"
        cells["conductance"] = "" if row["conductance"] is None else f"{row['conductance']:.2f}"
        members = labels(lists[row["community"]].values[:SHOWN_MEMBERS], tables.get("node_names"))
        cells["strongest members"] = _listed(members) + ", …" * (row["size"] > SHOWN_MEMBERS)
        if (telling := tables.get("community_attributes")) is not None:
            own = telling.filter(pc.field("community_id") == row["community_id"])
            cells["attributes"] = _listed(own["attribute"][:SHOWN_ATTRIBUTES])
        if row["community"] == 0:
            yield "".join(_cell("th", title) for title in cells)
        yield "".join(_cell("td", cell) for cell in cells.values())


def _listed(texts: pa.Array) -> str:
    most = SHOWN_CHARACTERS
    return ", ".join(text[:most] + "…" * (len(text) > most) for text in texts.to_pylist())


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{k.replace('_', ' ')}: {count:,}" for k, count in counts.items() if count)


def _cell(kind: str, value: object) -> str:
    return f'<{kind} style="text-align:left">{escape(str(value))}</{kind}>'


def _table(rows: Iterable[str], caption: str = "") -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    classes = "tex2jax_ignore mathjax_ignore"  # or a notebook typesets text between dollar signs
    return f'<table class="{classes}"><caption>{caption}</caption>{body}</table>'
