"""A result in a few lines, for a terminal and for a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

import pyarrow as pa

from kromfac_spark.output.contents import Contents
from kromfac_spark.output.tables import community_lists
from kromfac_spark.output.text import as_text

SHOWN_COMMUNITIES, SHOWN_MEMBERS, SHOWN_CHARACTERS = 10, 6, 40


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
    if "previous" in run:
        yield "Changes", _counted(run["previous"]["changes"]) or "none"
        counts = {kind: run["previous"].get(f"{kind}_nodes") for kind in ("moved", "new", "gone")}
        if moves := _counted(counts):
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
    memberships, communities = contents.current["memberships"], contents.current["communities"]
    titles = ("community", "community_id", "size", "conductance", "strongest members")
    yield "".join(_cell("th", title) for title in titles)
    lists = community_lists(memberships)
    for row in communities[:SHOWN_COMMUNITIES].to_pylist():
        members = lists[row["community"]].values[:SHOWN_MEMBERS]
        labels = _labels(members, contents.tables.get("node_names"))
        conductance = "" if row["conductance"] is None else f"{row['conductance']:.2f}"
        more = ", …" * (row["size"] > SHOWN_MEMBERS)
        cells = (*(row[key] for key in titles[:3]), conductance, ", ".join(labels) + more)
        yield "".join(_cell("td", cell) for cell in cells)


def _labels(nodes: pa.Array, names: pa.Table | None) -> list[str]:
    labels = as_text(nodes).to_pylist()
    if names is not None:
        from kromfac_spark.read.names import look_up

        named = look_up(names, nodes)["name"].to_pylist()
        labels = [name or label for name, label in zip(named, labels, strict=True)]
    return [text[:SHOWN_CHARACTERS] + "…" * (len(text) > SHOWN_CHARACTERS) for text in labels]


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{k.replace('_', ' ')}: {count:,}" for k, count in counts.items() if count)


def _cell(kind: str, value: object) -> str:
    return f'<{kind} style="text-align:left">{escape(str(value))}</{kind}>'


def _table(rows: Iterable[str], caption: str = "") -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    classes = "tex2jax_ignore mathjax_ignore"  # or a notebook typesets text between dollar signs
    return f'<table class="{classes}"><caption>{caption}</caption>{body}</table>'
