"""The cover at î, which minimises D_i - λ log(i + 1), or at the i that was given."""

from dataclasses import replace

import numpy as np

from kromfac_spark.communities.bigclam.published import PublishedBigClam, published_threshold
from kromfac_spark.communities.cover.columns import thresholded
from kromfac_spark.communities.cover.pruning import pruned
from kromfac_spark.communities.observed import Observed, fit_observed
from kromfac_spark.communities.selection.cold import ColdFits
from kromfac_spark.communities.selection.fixed import with_recovered
from kromfac_spark.communities.selection.runs import Added, Choice
from kromfac_spark.communities.selection.warm import WarmFits
from kromfac_spark.core.arrays import Floats
from kromfac_spark.core.detector import Detector
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Graph


def choose(
    added: Added, rewards: Floats, graph: Graph, observed: Observed, settings: Settings
) -> Choice:
    """`rewards` is λ log(i + 1) by i. By default each fit grows from the one before."""
    if not settings.is_default_fit:
        return _as_published(added, rewards, graph, settings)
    if first := settings.added_nodes or 0:
        whole = with_recovered(graph, observed.real, added, first)
        observed = fit_observed(whole, replace(settings, added_nodes=None))
    assert observed.model is not None
    strengths, fitted, best = observed.model.strengths, np.array([observed.model.loss]), 0
    if settings.added_nodes is None:
        fits = WarmFits(observed.network, graph.engine, added, observed.model)
        strengths, fitted, best = fits.choose(rewards)
    losses = np.full(len(rewards), np.nan)
    losses[first : first + len(fitted)] = fitted
    if not (observed.previous and observed.previous.unchanged):
        model = observed.model._replace(strengths=strengths)
        strengths = pruned(model, observed.network, settings.min_size)
    return Choice(strengths, losses, first + best)


def _as_published(added: Added, rewards: Floats, graph: Graph, settings: Settings) -> Choice:
    """The paper's preset, and other detectors: a cold fit for each i."""
    fits = ColdFits(graph, added.edges, _detector(settings), settings.count, settings.seed)
    choice = fits.choose(rewards, settings.added_nodes)
    if settings.membership_threshold is None and settings.detector == "bigclam":
        cover = thresholded(choice.memberships, published_threshold(graph.degrees))
        return choice._replace(memberships=cover)
    return choice


def _detector(settings: Settings) -> Detector:
    if not isinstance(settings.detector, str):
        return settings.detector
    if settings.detector == "bigclam":
        return PublishedBigClam(settings.tolerance)
    from kromfac_spark.communities.baselines import DETECTORS

    return DETECTORS[settings.detector]
