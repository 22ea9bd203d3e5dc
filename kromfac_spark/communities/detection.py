"""From the fit at i = 0 to the result: choose î, which minimises D_i - λ log(i + 1), and report."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import BACKGROUND, Fitter
from kromfac_spark.communities.bigclam.objective import Objective
from kromfac_spark.communities.bigclam.published import PublishedBigClam, published_threshold
from kromfac_spark.communities.cover.columns import largest_first, thresholded
from kromfac_spark.communities.cover.finishing import finished, repeated
from kromfac_spark.communities.cover.pruning import pruned
from kromfac_spark.communities.cover.rows import (
    extended,
    folded,
    folded_with,
    node_network,
    with_earned_roles,
)
from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.communities.fitted import Fitted
from kromfac_spark.communities.hierarchy import hierarchy_of
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.observed import Observed, fit_observed
from kromfac_spark.communities.result import Detection, Hierarchy
from kromfac_spark.communities.selection.cold import Refits
from kromfac_spark.communities.selection.fixed import with_recovered
from kromfac_spark.communities.selection.runs import Added, Choice
from kromfac_spark.communities.selection.warm import WarmFits
from kromfac_spark.communities.structure import is_structured
from kromfac_spark.communities.unlinked import Unlinked
from kromfac_spark.communities.warnings import warnings_about
from kromfac_spark.core.arrays import Flags, Floats, Pairs
from kromfac_spark.core.detector import Detector
from kromfac_spark.core.progress import SILENT, Progress
from kromfac_spark.core.settings import Settings
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Graph


def find_communities(
    graph: Graph,
    recovered: Blocks[Pairs],
    influential: int,
    settings: Settings,
    progress: Progress = SILENT,
    observed: Observed | None = None,
    sides: Flags | None = None,
) -> Detection:
    """The cover. In `recovered`, the node of rank r is N + r, and it has the side `sides[r]`.

    The larger end of a recovered edge comes first, or with direction the source.
    """
    observed = observed or fit_observed(graph, settings, progress)
    weight = 10.0 * graph.nodes if settings.regularization is None else settings.regularization
    rewards = weight * np.log1p(np.arange(max(influential, settings.added_nodes or 0) + 1))
    network, previous = observed.network, observed.previous
    fit = (
        _fit_each
        if not settings.is_default_fit
        else _fit_fixed
        if settings.added_nodes
        else _fit_warm
    )
    added = Added.of(graph, recovered, len(rewards) - 1, sides)
    choice = fit(graph, added, rewards, settings, observed)
    if previous and previous.unchanged:
        result = repeated(_as_before(choice.memberships, observed), network, settings)
    else:
        result = finished(with_earned_roles(choice.memberships, observed.real), network, settings)
    cover, confidence, reasons, statistics = result
    hierarchy = None
    if settings.hierarchy:
        levels = partial(hierarchy_of, cover, confidence, settings)
        # By the real edges: those between nearest neighbours would divide any community.
        hierarchy = observed._replace(network=observed.real).run(levels, "Find the other levels")
    # Attributes count only if the edges agree with them beyond chance, which is structure.
    has_similarity = network is not observed.real
    structured = has_similarity or not settings.is_default_fit or _is_structured(network, cover)
    if has_similarity:
        statistics = Statistics.of(cover, observed.real)
    factors, order = cover, np.arange(cover.shape[1])
    cover, confidence = folded_with(factors, confidence, network.width)
    hierarchy = hierarchy and _of_nodes(hierarchy, network.width)
    if unlinked := Unlinked.of(graph, settings):
        cover, confidence, reasons, order = unlinked.placed(cover, confidence, reasons)
        hierarchy = hierarchy and unlinked.in_levels(hierarchy, cover, confidence, order)
        factors = extended(factors[:, order].sorted_indices(), cover, observed.real)
    return Detection(
        memberships=cover,
        confidence=confidence,
        reasons=reasons,
        internal_edges=statistics.internal_edges()[order],
        conductance=statistics.conductance()[order],
        evidence=statistics.evidence()[order],
        losses=choice.losses,
        regularized_losses=choice.losses - rewards,
        selected=choice.selected,
        mode=observed.mode,
        regularization=weight,
        structured=structured,
        warnings=warnings_about(result, graph, settings, structured),
        sketch=np.empty(0, np.uint32) if observed.sketch is None else observed.sketch,
        attribute_weights=observed.attribute_weights,
        fitted=Fitted.of(_objective(observed, settings), statistics, order),
        hierarchy=hierarchy,
        factors=factors if graph.directed else None,
    )


def _is_structured(network: Network, cover: sparse.csr_array) -> bool:
    """A sparse directed graph may show it only once both rows of a node are taken together."""
    return is_structured(network, cover) or (
        network.width > 1 and is_structured(node_network(network), folded(cover, network.width))
    )


def _of_nodes(hierarchy: Hierarchy, width: int) -> Hierarchy:
    memberships, confidence = folded_with(hierarchy.memberships, hierarchy.confidence, width)
    return replace(hierarchy, memberships=memberships, confidence=confidence)


def _fit_warm(
    graph: Graph, added: Added, rewards: Floats, settings: Settings, observed: Observed
) -> Choice:
    """The default: each fit grows from the one before, and the best is pruned."""
    assert observed.model is not None
    fits = WarmFits(observed.network, graph.engine, added, observed.model)
    choice = fits.choose(rewards if settings.added_nodes is None else rewards[:1])
    unfitted = len(rewards) - len(choice.losses)
    losses = np.pad(choice.losses, (0, unfitted), constant_values=np.nan)
    if observed.previous and observed.previous.unchanged:
        return choice._replace(losses=losses)
    model = observed.model._replace(strengths=choice.memberships)
    return Choice(pruned(model, observed.network, settings.min_size), losses, choice.selected)


def _fit_fixed(
    graph: Graph, added: Added, rewards: Floats, settings: Settings, observed: Observed
) -> Choice:
    """The default with `--added-nodes`."""
    count, losses = settings.added_nodes or 0, np.full(len(rewards), np.nan)
    whole = with_recovered(graph, observed.real, added, count)
    fit = fit_observed(whole, replace(settings, added_nodes=None))
    assert fit.model is not None
    losses[count] = fit.model.loss
    return Choice(pruned(fit.model, fit.network, settings.min_size), losses, count)


def _fit_each(
    graph: Graph, added: Added, rewards: Floats, settings: Settings, observed: Observed
) -> Choice:
    """The paper's preset, and other detectors."""
    refits = Refits(graph, added.edges, _detector(settings), settings.count, settings.seed)
    choice = refits.choose(rewards, settings.added_nodes)
    if settings.membership_threshold is None and settings.detector == "bigclam":
        cover = thresholded(choice.memberships, published_threshold(graph.degrees))
        return choice._replace(memberships=cover)
    return choice


def _as_before(cover: sparse.csr_array, observed: Observed) -> sparse.csr_array:
    """The previous communities, though the seed may differ, with recovered members where known."""
    assert observed.previous is not None
    before, nodes = observed.previous.strengths, observed.network.nodes
    if observed.model is None:  # the fit started afresh, so its columns may be others
        cover = largest_first(thresholded(cover, 0.0), nodes)
        if before.shape[1] != cover.shape[1] or (before != cover[:nodes]).nnz:
            cover = sparse.csr_array((cover.shape[0], before.shape[1]), dtype=np.float32)
    return sparse.vstack((before, cover[nodes:]), format="csr")


def _objective(observed: Observed, settings: Settings) -> Objective:
    """That of the fit, or of a default one that is yet to start."""
    if observed.model is not None:
        return observed.model.objective
    network = observed.network
    return Fitter(network, settings).objective(np.full(len(network.sizes), BACKGROUND[0]))


def _detector(settings: Settings) -> Detector:
    if not isinstance(settings.detector, str):
        return settings.detector
    if settings.detector == "bigclam":
        return PublishedBigClam(settings.tolerance)
    from kromfac_spark.communities.baselines import DETECTORS

    return DETECTORS[settings.detector]
