"""From the fit at i = 0 to the result: choose î, which minimises D_i - λ log(i + 1), and report."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import Fitter
from kromfac_spark.communities.bigclam.published import PublishedBigClam, published_threshold
from kromfac_spark.communities.cover import pruning
from kromfac_spark.communities.cover.columns import largest_first, thresholded
from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.communities.observed import Observed, fit_observed
from kromfac_spark.communities.previous import INERTIA
from kromfac_spark.communities.result import REASONS, Detection
from kromfac_spark.communities.selection.cold import Refits
from kromfac_spark.communities.selection.fixed import with_recovered
from kromfac_spark.communities.selection.runs import Choice
from kromfac_spark.communities.selection.warm import WarmFits
from kromfac_spark.core.arrays import Floats, Pairs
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
) -> Detection:
    """The cover. In `recovered`, the node of rank r is N + r, and the larger end comes first."""
    observed = observed or fit_observed(graph, settings, progress)
    weight = 10.0 * graph.nodes if settings.regularization is None else settings.regularization
    rewards = weight * np.log1p(np.arange(max(influential, settings.added_nodes or 0) + 1))
    if observed.model is not None:
        choice = _fit_warm(graph, recovered, rewards, settings, observed)
        structured = observed.model.structured
    else:
        fit = _fit_fixed if settings.is_default_fit else _fit_each
        choice, structured = fit(graph, recovered, rewards, settings, observed)
        choice = choice._replace(memberships=_as_before(choice.memberships, observed))
    cover = pruning.strongest(choice.memberships, settings.max_memberships)
    cover = largest_first(cover, graph.nodes, settings.count if settings.is_default_fit else None)
    statistics = Statistics.of(cover, observed.network)
    causes = [REASONS.index("no edges"), REASONS.index("weak links to any community")]
    unassigned = np.diff(cover.indptr)[: graph.nodes] == 0
    return Detection(
        reasons=(unassigned * np.where(graph.degrees == 0, *causes)).astype(np.int8),
        structured=bool(structured),
        memberships=cover,
        confidence=statistics.confidence(),
        internal_edges=statistics.internal_edges(),
        conductance=statistics.conductance(),
        evidence=statistics.evidence(),
        losses=choice.losses,
        regularized_losses=choice.losses - rewards,
        selected=choice.selected,
        mode=observed.mode,
        regularization=weight,
        warnings=_warnings(graph, cover.shape[1], settings, structured),
        sketch=np.empty(0, np.uint32) if observed.sketch is None else observed.sketch,
    )


def _fit_warm(
    graph: Graph, recovered: Blocks[Pairs], rewards: Floats, settings: Settings, observed: Observed
) -> Choice:
    """The default: each fit grows from the one before, and the best is pruned."""
    network, previous, model = observed.network, observed.previous, observed.model
    assert model is not None
    objective = Fitter(network, settings, inertia=INERTIA * bool(previous)).objective(model.share)
    fits = WarmFits(network, graph.engine, recovered, model, objective)
    choice = fits.choose(rewards if settings.added_nodes is None else rewards[:1])
    unfitted = len(rewards) - len(choice.losses)
    choice = choice._replace(losses=np.pad(choice.losses, (0, unfitted), constant_values=np.nan))
    cover = thresholded(choice.memberships, settings.membership_threshold or 0.0)
    if previous and previous.unchanged:
        cover = sparse.vstack((previous.strengths, cover[graph.nodes :]), format="csr")
        return choice._replace(memberships=cover)
    held = previous.strengths if previous and model.carried else None
    cover = pruning.without_weak(cover, network, objective.background, held)
    return choice._replace(memberships=pruning.connected(cover, network))


def _fit_fixed(
    graph: Graph, recovered: Blocks[Pairs], rewards: Floats, settings: Settings, observed: Observed
) -> tuple[Choice, bool]:
    """The default with `--added-nodes`."""
    added, losses = settings.added_nodes or 0, np.full(len(rewards), np.nan)
    whole = with_recovered(graph, observed.network, recovered, added)
    network, _, _, model, _ = fit_observed(whole, replace(settings, added_nodes=None))
    assert model is not None
    losses[added] = model.loss
    cover = thresholded(model.strengths, settings.membership_threshold or 0.0)
    background = Fitter(network, settings).objective(model.share).background
    cover = pruning.connected(pruning.without_weak(cover, network, background, None), network)
    return Choice(cover, losses, added), model.structured


def _fit_each(
    graph: Graph, recovered: Blocks[Pairs], rewards: Floats, settings: Settings, observed: Observed
) -> tuple[Choice, bool]:
    """The paper's preset, and other detectors."""
    refits = Refits(graph, recovered, _detector(settings), settings.count, settings.seed)
    choice = refits.choose(rewards, settings.added_nodes)
    threshold = settings.membership_threshold
    if threshold is None and settings.detector == "bigclam":
        threshold = published_threshold(graph.degrees)
    return choice._replace(memberships=thresholded(choice.memberships, threshold or 0.0)), True


def _as_before(cover: sparse.csr_array, observed: Observed) -> sparse.csr_array:
    """A graph that has not changed keeps its communities, though the seed may differ."""
    if not (observed.previous and observed.previous.unchanged):
        return cover
    before, nodes = observed.previous.strengths.copy(), observed.network.nodes
    now = largest_first(cover, nodes, None)
    if before.shape[1] == now.shape[1] and not (before != now[:nodes]).nnz:
        return cover
    before.resize((now.shape[0], before.shape[1]))
    return before


def _detector(settings: Settings) -> Detector:
    if not isinstance(settings.detector, str):
        return settings.detector
    if settings.detector == "bigclam":
        return PublishedBigClam(settings.tolerance)
    from kromfac_spark.communities.baselines import DETECTORS

    return DETECTORS[settings.detector]


def _warnings(graph: Graph, found: int, settings: Settings, structured: bool) -> list[str]:
    if not settings.is_default_fit:
        ignored = "The weights were not used: only the default preset and detector can fit them."
        return [ignored] * graph.weighted
    if found == 0 or (found == 1 and not structured):
        return [
            "No community structure was found in the graph as a whole: its edges are about as a "
            "random graph with the same degrees would have them."
        ]
    warnings = []
    if not structured:
        warnings.append(
            "The graph as a whole cannot be told from a random one with the same degrees. "
            "Check the evidence of each community before you rely on it."
        )
    if (wanted := settings.count) and found < wanted:
        warnings.append(
            f"{wanted:,} communities were asked for, but the graph supports only {found:,}."
        )
    return warnings
