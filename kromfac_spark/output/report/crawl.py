"""The section on a crawl: the size of the whole graph, and places for the two lists."""

from typing import Any

from kromfac_spark.output.report.markup import Markup, card, section, tag


def crawl_section(run: dict[str, Any], *, predicted: bool) -> Markup:
    crawl = run["crawl"]
    text = f"Estimates for the whole graph, with {crawl['interval_level']:.0%} intervals."
    if crawl["lower_bound"]:
        text += " This crawl only gives a lower bound: the graph may be much larger."
    nodes = {"visited": crawl["visited"], "on the frontier": crawl["frontier"]}
    among = min(crawl["expected_frontier_edges"], crawl["estimated_edges"] - run["edges"])
    edges = {"observed": run["edges"], "expected among the frontier": round(among)}
    estimates = _estimate("nodes", nodes, crawl), _estimate("edges", edges, crawl)
    cards = [card("How much was missed", text, tag("div", *estimates, class_="cards"), wide=True)]
    if predicted:
        cards += [
            seen_card(),
            card(
                "Predicted edges",
                "Pairs that the crawl could not see and that are probably linked, likeliest first.",
                tag("div", id="predicted"),
            ),
            card(
                "Whom to visit next",
                "The frontier, in the order of the new edges that a visit is expected to bring.",
                tag("div", id="frontier"),
            ),
        ]
    return section("crawl", "The crawl", *cards)


def seen_card() -> Markup:
    text = (
        "Each community's size in the whole graph, with a 90% interval. Those with the most "
        "unseen members come first: more data would help most there."
    )
    return card("How much of each community was seen", text, tag("div", id="seen"), wide=True)


def _estimate(noun: str, known: dict[str, int], crawl: dict[str, Any]) -> Markup:
    """A bar of the known parts and the rest, above a line that spans the interval."""
    estimate, (low, high) = crawl[f"estimated_{noun}"], crawl[f"estimated_{noun}_interval"]
    rest = "never seen" if noun == "nodes" else "at nodes never seen"
    parts = [*known.items(), (rest, max(0, estimate - sum(known.values())))]

    def share(value: float) -> str:
        return f"{value / max(high, estimate, 1):.2%}"

    bar, keys = [], []
    for shade, (label, count) in enumerate(parts):
        bar.append(tag("i", class_=f"s{shade}", style=f"width:{share(count)}"))
        keys.append(tag("span", tag("i", class_=f"swatch s{shade}"), f"{count:,} {label}"))
    span = f"margin-left:{share(low)};width:{share(high - low)}"
    amount = f"{'at least' if crawl['lower_bound'] else 'about'} {estimate:,} {noun}"
    return tag(
        "div",
        tag("p", tag("b", amount), f" interval {low:,} to {high:,}"),
        tag("div", *bar, class_="stack"),
        tag("div", class_="interval", style=span),
        tag("p", *keys, class_="legend"),
        class_="estimate",
    )
