"""From the fit at i = 0 to the result: the cover at î, its levels, statistics and warnings."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import BACKGROUND, Fitter
from kromfac_spark.communities.bigclam.objective import Objective
from kromfac_spark.communities.cover.columns import largest_first, thresholded
from kromfac_spark.communities.cover.finishing import finished, repeated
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
from kromfac_spark.communities.selection.choice import choose
from kromfac_spark.communities.selection.runs import Added
from kromfac_spark.communities.structure import is_structured
from kromfac_spark.communities.unlinked import Unlinked
from kromfac_spark.communities.warnings import warnings_about
from kromfac_spark.core.arrays import Flags, Pairs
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
    added = Added.of(graph, recovered, len(rewards) - 1, sides)
    choice = choose(added, rewards, graph, observed, settings)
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


def _as_before(cover: sparse.csr_array, observed: Observed) -> sparse.csr_array:
    """The previous communities, though the seed may differ, with recovered members where known."""
    assert observed.previous is not None
    before, nodes = observed.previous.strengths, observed.network.nodes
    if observed.model is None:  # the fit started cold, so its columns may be others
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
