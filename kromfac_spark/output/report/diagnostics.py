"""The static sections on the fit: sizes and overlap, the Kronecker model, and the run record."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.progress import TITLES
from kromfac_spark.output.report.charts import Line, bar_chart, line_chart
from kromfac_spark.output.report.crawl import seen_card
from kromfac_spark.output.report.markup import Markup, card, number, section, table, tag
from kromfac_spark.output.text import shorten

if TYPE_CHECKING:
    from kromfac_spark.communities import Detection
    from kromfac_spark.kronecker import KroneckerModel
    from kromfac_spark.output.cover import Cover
    from kromfac_spark.output.outcome import Outcome

LISTED_VALUES, LISTED_COLUMNS = 8, 20


def distributions(cover: Cover, nodes: int) -> list[Markup]:
    sizes, memberships = cover.sizes, np.bincount(cover.nodes, minlength=nodes)
    counts = np.bincount(np.minimum(memberships, 6), minlength=7)
    return [
        card(
            "Sizes",
            f"From {sizes.min():,} to {sizes.max():,} members; "
            f"the median is {int(np.median(sizes)):,}.",
            bar_chart(*_size_classes(sizes), "members", "communities"),
        ),
        card(
            "Overlap",
            f"{np.mean(memberships > 1):.1%} of the nodes are in more than one community.",
            bar_chart([*"012345", "6+"], counts, "communities that a node is in", "nodes"),
        ),
    ]


def attributes(run: dict[str, Any]) -> Markup:
    about = run["attributes"]
    text = (
        "The run takes each column's weight in the fit from how well it agrees with the edges, "
        f"which have the rest. Of {about['private']:,} nodes that are known only by their "
        f"attributes, {about['placed']:,} were placed."
    )
    columns = sorted(about["columns"], key=lambda column: -column["weight"])[:LISTED_COLUMNS]
    rows = ((shorten(c["name"], 80), c["kind"], f"{c['weight']:.1%}") for c in columns)
    return card("Attributes", text, table(("Column", "Read as", "Weight"), rows))


def missing_part(run: dict[str, Any], outcome: Outcome, degrees: Ints) -> Markup:
    if outcome.model is None:
        cards = [_nothing_missing(), _degrees(degrees, degrees)]
    else:
        cards = [_degrees(degrees, outcome.ranking.degrees), _kronecker(outcome.model)]
        cards.append(_initiator(outcome.model))
        if outcome.detection is not None:
            cards.insert(0, _losses(outcome.detection, run["settings"]["added_nodes"] is not None))
            cards[:0] = [seen_card()] * ("crawl" not in run)
    return section("missing", "The missing part", *cards)


def _size_classes(sizes: Ints) -> tuple[list[str], Ints]:
    """At most seven classes, each wider than the last by about the same factor."""
    bounds = np.geomspace(sizes.min(), sizes.max() + 1, 8)
    inner = [round(float(f"{bound:.2g}")) for bound in bounds[1:-1]]
    bounds = np.unique(
        np.clip([sizes.min(), *inner, sizes.max() + 1], sizes.min(), sizes.max() + 1)
    )
    labels = [f"{low:,}" + "–" * (high > low + 1) for low, high in pairwise(bounds.tolist())]
    return labels, np.histogram(sizes, bounds)[0]


def _losses(detection: Detection, fixed: bool) -> Markup:
    title, chosen = "How many recovered nodes to add", int(detection.selected)
    fitted = np.flatnonzero(np.isfinite(detection.regularized_losses))
    if chosen not in fitted:
        return card(title, f"{chosen:,} were added. This detector has no loss to choose by.")
    lines = [Line("regularised loss", fitted, detection.regularized_losses[fitted])]
    text = (
        f"Of the {len(detection.losses) - 1:,} most central recovered nodes, the fit took the "
        f"first {chosen:,}. That number, î, gives the least regularised loss."
    )
    if fixed:
        text = f"The settings fixed the number at {chosen:,}."
    elif len(detection.losses) == 1:
        text = "No recovered node is influential, so none was added."
    if len(fitted) == 1:
        loss = number(float(detection.regularized_losses[chosen]))
        figures = tag("p", tag("b", f"î = {chosen:,}"), f", with a regularised loss of {loss}.")
        return card(title, text, figures)
    chart = line_chart(
        lines, "recovered nodes added, i", "regularised loss", mark=(chosen, f"î = {chosen:,}")
    )
    return card(title, text, chart)


def _degrees(observed: Ints, recovered: Ints) -> Markup:
    groups = {"observed": observed}
    if len(recovered) > len(observed):
        groups["observed, with recovered edges"] = recovered[: len(observed)]
        groups["recovered nodes"] = recovered[len(observed) :]
    lines = []
    for name, degrees in groups.items():
        counts = np.bincount(degrees)
        seen = np.flatnonzero(counts[1:]) + 1
        if len(seen):
            lines.append(Line(name, seen, np.cumsum(counts[::-1])[::-1][seen]))
    means = f"{observed.mean():.1f}"
    if len(groups) > 1:
        before, after, added = (degrees.mean() for degrees in groups.values())
        means = f"{before:.1f} observed, {after:.1f} completed, {added:.1f} for recovered nodes"
    chart = line_chart(lines, "degree", "nodes of this degree or more", log=True) if lines else None
    return card("Degrees", f"Mean: {means}.", chart)


def _kronecker(model: KroneckerModel) -> Markup:
    rounds = np.flatnonzero(np.isfinite(model.log_likelihoods))
    if len(rounds) == 1:
        text = "A graph this large gets one round: nodes are placed by degree, and Θ is fitted."
        return card("The Kronecker fit", text, None)
    line = Line("log-likelihood", rounds + 1, model.log_likelihoods[rounds])
    return card(
        "Convergence of the Kronecker fit",
        "How well the model explains the observed pairs. It levels off as the fit converges.",
        line_chart([line], "round", "log-likelihood") if len(rounds) else None,
    )


def _initiator(model: KroneckerModel) -> Markup:
    def cell(entry: float) -> Markup:
        return tag("td", f"{entry:.3f}", style=f"--shade:{entry * 45:.0f}%")

    rows = (tag("tr", *map(cell, row)) for row in model.initiator.tolist())
    return card(
        "The fitted initiator Θ",
        f"A pair's edge probability is a product of K = {model.levels} of its entries.",
        tag("table", *rows, class_="matrix"),
    )


def _nothing_missing() -> Markup:
    return card(
        "Nothing was recovered",
        "No nodes were said to be missing, so no Kronecker model was fitted: "
        "the communities are those of the observed graph alone.",
    )


def record(run: dict[str, Any]) -> Markup:
    seconds = [
        (TITLES.get(name, name) + " (reused)" * (name in run["reused"]), f"{value:,.2f} s")
        for name, value in run["seconds"].items()
        if value or name in run["reused"]
    ]
    read = {"nodes": run["nodes"], "edges": run["edges"], **run["input"]["reading"]}
    if "separator" in read:
        read["separator"] = {"\t": "tab", " ": "space"}.get(read["separator"], read["separator"])
    read = {key: value for key, value in read.items() if key not in ("notes", "warnings")}
    notes = tag("ul", *(tag("li", shorten(note, 1000)) for note in run.get("notes", [])))
    used_or_not = "used" if run.get("directed") else "not used"
    used = {name: run.get(name) for name in ("engine", "fit_mode")} | run["versions"]
    return section(
        "run",
        "The run",
        card("What was read", f"The direction of edges is {used_or_not}.", notes, _facts(read)),
        card("Settings", "run.json has them all, and repeats the run.", _facts(run["settings"])),
        card("Time", "By stage.", tag("div", table((), seconds), class_="facts")),
        card("Software", "The engine and the library versions.", _facts(used)),
    )


def _facts(values: dict[str, Any]) -> Markup:
    def rows(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
        for key, value in values.items():
            name = prefix + key.replace("_", " ")
            if isinstance(value, dict):
                yield from rows(value, f"{name}: ")
            elif isinstance(value, list):
                more = f" and {len(value) - LISTED_VALUES:,} more" * (len(value) > LISTED_VALUES)
                yield (
                    name,
                    ", ".join(shorten(v, 80) for v in value[:LISTED_VALUES]) + more or "none",
                )
            elif isinstance(value, bool):
                yield name, "yes" if value else "no"
            elif value is not None:
                yield name, shorten(value, 200) if isinstance(value, str) else value

    return tag("div", table((), rows(values)), class_="facts")
