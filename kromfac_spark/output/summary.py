"""A result in a few lines, for a terminal and for a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any

import pyarrow as pa

from kromfac_spark.output.contents import Contents
from kromfac_spark.output.tables import described
from kromfac_spark.output.text import shorten

SHOWN_COMMUNITIES, SHOWN_MEMBERS, SHOWN_CHARACTERS = 10, 6, 200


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
        rows = largest_communities(contents.current, SHOWN_COMMUNITIES)
        head = "".join(_cell("th", title) for title in rows[0])
        body = ("".join(_cell("td", cell) for cell in row.values()) for row in rows)
        page += _table([head, *body], f"The {len(rows)} largest" * (count > len(rows)))
    return f"<div>{page}</div>"


def largest_communities(tables: Mapping[str, pa.Table], most: int) -> list[dict[str, Any]]:
    """A row of cells for each."""
    rows, communities = [], described(tables["communities"][:most], tables, SHOWN_MEMBERS, ", ")
    for row in communities.to_pylist():
        cells = {title: row[title] for title in ("community", "community_id", "size")}
        if "estimated_size" in row:
            estimate = "{estimated_size} ({estimated_size_low} to {estimated_size_high})"
            cells["estimated_size"] = estimate.format(**row)
        cells["conductance"] = "" if row["conductance"] is None else f"{row['conductance']:.2f}"
        texts = (title for title in ("core_members", "attributes") if title in row)
        rows.append(cells | {title: shorten(row[title], SHOWN_CHARACTERS) for title in texts})
    return rows


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{k.replace('_', ' ')}: {count:,}" for k, count in counts.items() if count)


def _cell(kind: str, value: object) -> str:
    return f'<{kind} style="text-align:left">{escape(str(value))}</{kind}>'


def _table(rows: Iterable[str], caption: str = "") -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    classes = "tex2jax_ignore mathjax_ignore"  # or a notebook typesets text between dollar signs
    return f'<table class="{classes}"><caption>{caption}</caption>{body}</table>'
