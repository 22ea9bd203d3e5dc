"""The page: its head, warnings and figures, and the places that its script fills."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from importlib import resources
from typing import TYPE_CHECKING, Any

from kromfac_spark.core.arrays import Ints
from kromfac_spark.output.report import diagnostics
from kromfac_spark.output.report.crawl import crawl_section
from kromfac_spark.output.report.markup import Markup, card, number, section, table, tag
from kromfac_spark.output.report.method import method_section
from kromfac_spark.output.text import shorten

if TYPE_CHECKING:
    from kromfac_spark.output.cover import Cover
    from kromfac_spark.output.outcome import Outcome
    from kromfac_spark.output.report.payload import Payload

STYLES = ("page", "tables", "charts")
SCRIPTS = (
    *("dom", "data", "links", "table", "layout", "network"),  # the parts
    *("search", "picture", "community", "node", "tree", "map"),  # the views
    *("lists", "changes", "crawl", "main"),
)
"""The files in assets/. They are joined in this order, so the scripts share one scope."""


def page(
    run: dict[str, Any], outcome: Outcome, degrees: Ints, cover: Cover, payload: Payload | None
) -> str:
    """Without a payload, as for `kromfac complete`, the page has no script."""
    sections = {}
    if payload is not None:
        sections["communities", "Communities"] = _communities(run, cover, payload)
        if payload.reasons:
            sections["unassigned", "In none"] = _unassigned(payload.reasons)
        if "previous" in run:
            sections["changes", "Changes"] = _changes(run)
    if "crawl" in run:
        sections["crawl", "Crawl"] = crawl_section(run, predicted=payload is not None)
    sections["missing", "Missing part"] = diagnostics.missing_part(run, outcome, degrees)
    sections["method", "Method"] = method_section(run)
    sections["run", "Run"] = diagnostics.record(run)

    links = (tag("a", title, href=f"#{anchor}") for anchor, title in sections)
    search = None if payload is None else _search()
    bar = tag("div", search, tag("nav", *links, aria_label="Sections"), class_="bar")
    body = [tag("main", _header(run), bar, *sections.values())]
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    if payload is not None:
        data = json.dumps(payload.content).replace("<", "\\u003c")  # as in </script>
        script = f'"use strict";\n{_assets(SCRIPTS, "js")}'
        body.append(tag("script", Markup(data), type="application/json", id="payload"))
        body.append(tag("script", Markup(script)))
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy += f"; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"KroMFac: {_last_name(run['input']['edges'])}"),
        tag("style", Markup(_assets(STYLES, "css"))),
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', *body), lang='en')}\n"


def _assets(names: tuple[str, ...], suffix: str) -> str:
    folder = resources.files(__package__) / "assets"
    return "\n".join((folder / f"{name}.{suffix}").read_text("utf-8") for name in names)


def _header(run: dict[str, Any]) -> Markup:
    headline = "The recovered graph"
    if "communities" in run:
        noun = "community" if run["communities"] == 1 else "communities"
        headline = f"{run['communities']:,} {noun} among {run['nodes']:,} nodes"
    figures = {"observed nodes": run["nodes"], "observed edges": run["edges"]}
    if "unassigned" in run:
        figures["in no community"] = run["unassigned"]
    if crawl := run.get("crawl"):
        bound = "at least" if crawl["lower_bound"] else "estimated"
        figures["visited by the crawl"] = crawl["visited"]
        figures[f"nodes in the whole graph, {bound}"] = crawl["estimated_nodes"]
        figures[f"edges in the whole graph, {bound}"] = crawl["estimated_edges"]
    elif run["missing"]:
        figures["missing nodes"] = run["missing"]
        figures["edges recovered for them"] = run["recovered_edges"]
    tiles = [tag("div", tag("b", number(count)), title) for title, count in figures.items()]
    if (weight := run.get("attribute_weight")) is not None:
        tiles.append(tag("div", tag("b", f"{weight:.0%}"), "weight of attributes in the fit"))
    return tag(
        "header",
        tag("h1", headline),
        tag("p", "KroMFac on ", tag("code", _last_name(run["input"]["edges"]))),
        _notice("warnings", "Warnings", run.get("warnings", [])),
        tag("div", *tiles, class_="tiles"),
    )


def _last_name(path: str) -> str:
    """Without the folders, which mean nothing to a reader elsewhere. A glob keeps the last one."""
    parts = re.split(r"[/\\]", path.rstrip("/\\"))
    return shorten("/".join(parts[-2:]) if re.search(r"[*?]", parts[-1]) else parts[-1], 200)


def _notice(anchor: str, title: str, sentences: list[str]) -> Markup | None:
    if not sentences:
        return None
    items = tag("ul", *(tag("li", shorten(sentence, 2000)) for sentence in sentences))
    return tag("aside", tag("strong", title), items, id=anchor, class_="wide", aria_label=title)


def _search() -> Markup:
    label = "Find a node by name or id"
    box = tag(
        "input",
        type="search",
        id="search",
        placeholder=f"{label}   ( / )",
        aria_label=label,
        aria_controls="matches",
        autocomplete="off",
        spellcheck="false",
    )
    matches = tag("div", tag("p", role="status"), tag("ul"), id="matches", hidden="")
    return tag("div", box, matches, role="search", class_="scripted")


def _communities(run: dict[str, Any], cover: Cover, payload: Payload) -> Markup:
    text = "Each has the number of its community_id, which lasts from run to run."
    views = [card("All communities", text, tag("div", _largest(payload), id="list"))]
    if len(counts := run.get("hierarchy", {}).get("communities", ())) > 1:
        usual = run["hierarchy"]["usual"]
        text = (
            f"{len(counts)} levels, of {' → '.join(map(number, counts))} communities. Those with "
            f"a number here are level {usual}, the usual result. Open one to see its parts."
        )
        tree = (tag("h3", "The tree"), tag("p", text), tag("div", id="tree"))
        views.insert(0, tag("article", *tree, class_="scripted"))
    if "attributes" in run:
        views.append(diagnostics.attributes(run))
    if len(cover.sizes):
        views.append(tag("article", tag("h3", "Map of overlaps"), id="map", class_="scripted"))
        views += diagnostics.distributions(cover, run["nodes"])
    return section(
        "communities",
        "Communities",
        _notice("left-out", "To stay small, this page leaves some things out", payload.left_out),
        tag("div", *views, class_="column"),
        tag("article", id="details", class_="scripted", aria_label="Details"),
    )


def _largest(payload: Payload) -> Markup:
    """What stands in place of the list where scripts do not run, as in a preview."""
    hint = tag("p", "These are the largest. The search and the full list need JavaScript.")
    rows = table([*next(iter(payload.largest), ())], (row.values() for row in payload.largest))
    return tag("div", hint, rows, class_="scroll")


def _unassigned(reasons: dict[str, int]) -> Markup:
    text = (
        "Choose a reason to list only those. The nearest community is the one that holds most of "
        "a node's neighbours. --assign-all gives one to every node that has a path to one."
    )
    counts = dict(sorted(reasons.items(), key=lambda item: -item[1]))
    listing = card("Who, and why", text, _choices("outside", counts), wide=True)
    return section("unassigned", "Nodes in no community", listing)


def _changes(run: dict[str, Any]) -> Markup:
    previous = run["previous"]
    since = (
        f"Since {_last_name(run['input']['previous'])}, with which this graph shares "
        f"{previous['shared_nodes']:,} nodes. Choose a kind of change to list only those."
    )
    moves = {kind: previous[f"{kind}_nodes"] for kind in ("moved", "new", "gone")}
    who = "Nodes that joined or left a community, that are new to the graph, or that are gone."
    return section(
        "changes",
        "Changes",
        card(
            "How the communities changed",
            since,
            _choices("changed", previous["changes"]),
            wide=True,
        ),
        card("Who moved", who, _choices("moves", moves), wide=True),
    )


def _choices(anchor: str, counts: dict[str, int]) -> Markup:
    """A button for each kind of row, above the place for the table that they filter."""
    buttons = (
        tag("button", tag("b", number(count)), kind, value=kind, disabled=None if count else "")
        for kind, count in counts.items()
    )
    return tag("div", tag("div", *buttons, class_="tiles"), tag("div"), id=anchor)
