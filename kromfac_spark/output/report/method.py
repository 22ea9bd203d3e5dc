"""The method and settings of a run, as a paragraph with references to paste into a paper."""

from collections.abc import Iterator
from typing import Any

from kromfac_spark.core.settings import Settings, flag
from kromfac_spark.output.report.markup import Markup, card, section, tag
from kromfac_spark.output.text import shorten

REFERENCES = {
    "Blondel et al. 2008": "V. Blondel, J.-L. Guillaume, R. Lambiotte and E. Lefebvre. Fast "
    "unfolding of communities in large networks. J. Stat. Mech. P10008, 2008.",
    "Tran et al. 2022": "C. Tran, W.-Y. Shin and A. Spitz. Community detection in partially "
    "observable social networks. ACM Transactions on Knowledge Discovery from Data 16(2), 2022.",
    "Yang and Leskovec 2013": "J. Yang and J. Leskovec. Overlapping community detection at scale: "
    "a nonnegative matrix factorization approach. WSDM, 2013.",
    "Yang et al. 2014": "J. Yang, J. McAuley and J. Leskovec. Detecting cohesive and 2-mode "
    "communities in directed and undirected networks. WSDM, 2014.",
    "Zhang and Peixoto 2020": "L. Zhang and T. Peixoto. Statistical inference of assortative "
    "community structures. Physical Review Research 2, 043271, 2020.",
}
"""By the citation that the paragraph uses."""


def method_section(run: dict[str, Any]) -> Markup:
    text = " ".join(_sentences(run))
    cited = (tag("li", source) for citation, source in REFERENCES.items() if citation in text)
    body = tag("div", tag("p", text), tag("ul", *cited), id="paragraph")
    hint = "What this run did. A click selects the paragraph with its references."
    return section("method", "Method", card("For a paper", hint, body, wide=True))


def _sentences(run: dict[str, Any]) -> Iterator[str]:
    settings = run["settings"]
    kind = [word if run[word] else f"un{word}" for word in ("weighted", "directed")]
    yield (
        f"The graph ({', '.join(kind)}; {run['nodes']:,} nodes and {run['edges']:,} edges) was "
        f"analysed with kromfac-spark {run['versions']['kromfac_spark']}, which is based on "
        "KroMFac (Tran et al. 2022)."
    )
    if crawl := run.get("crawl"):
        yield (
            f"It is a crawl that visited {crawl['visited']:,} nodes, and the whole graph was "
            f"estimated to have {'at least ' * crawl['lower_bound']}{crawl['estimated_nodes']:,}."
        )
    if run["missing"]:
        yield (
            f"A Kronecker model was fitted, and {run['recovered_edges']:,} edges were drawn from "
            f"it for {run['missing']:,} missing nodes, which were ranked by "
            f"{settings['centrality'].replace('katz', 'Katz')} centrality."
        )
        if "selected" in run:
            yield f"The first {run['selected']:,} were added to the graph."
    if "communities" in run:
        yield from _detection(run)
    defaults = Settings().as_json()
    chosen = [
        flag(name) if value is True else f"{flag(name)} {shorten(value, 80)}"
        for name, value in settings.items()
        if value != defaults[name] or name == "seed"
    ]
    yield f"The settings were {', '.join(chosen)}, and otherwise the defaults."


def _detection(run: dict[str, Any]) -> Iterator[str]:
    settings = run["settings"]
    if settings["detector"] != "bigclam":
        yield f"Communities were found with the detector {shorten(settings['detector'], 80)}."
    elif settings["preset"] == "paper":
        yield (
            "Overlapping communities were fitted with BIGCLAM (Yang and Leskovec 2013), with the "
            "initialisation, objective and threshold of Tran et al."
        )
    else:
        yield from _default_fit(run)
    yield (
        f"The number of communities found was {run['communities']:,}, and "
        f"{run['unassigned'] / run['nodes']:.1%} of the nodes were in none."
    )


def _default_fit(run: dict[str, Any]) -> Iterator[str]:
    yield "A multilevel search (Blondel et al. 2008) gave disjoint groups at several scales."
    if run["settings"]["communities"] == "auto":
        yield (
            "The scale was chosen by its modularity and its persistence across resolutions, and "
            "the groups were tested by description length (Zhang and Peixoto 2020)."
        )
    yield (
        "From these groups, overlapping memberships were fitted with the affiliation model of "
        "BIGCLAM (Yang and Leskovec 2013)."
    )
    if run["directed"] or run["input"].get("reading", {}).get("sides"):
        yield "Sources and targets had a factor each, as in CoDA (Yang et al. 2014)."
    if run.get("previous", {}).get("warm_start"):
        yield "The fit started from the memberships of an earlier result."
    if (weight := run.get("attribute_weight")) is not None:
        yield f"Node attributes had {weight:.0%} of the weight in the fit."
