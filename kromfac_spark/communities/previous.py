"""Fitting from the previous result, so that communities change only as far as the graph has.

Coordinate descent from the previous F follows small changes, but cannot add, split or merge
communities. So once enough has changed, the graph also gets a cold fit. Communities that only that
fit has are added to the previous F, and it replaces F if it is still clearly better.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import BACKGROUND, EM_TOLERANCE, Fitter, Model
from kromfac_spark.communities.bigclam.start import columns, rate_between, unexplained
from kromfac_spark.communities.cover.columns import components_of, primary_labels, sizes_of
from kromfac_spark.communities.cover.pruning import pruned
from kromfac_spark.communities.fitting import cold_start
from kromfac_spark.communities.network import GROUP, Network
from kromfac_spark.communities.search import Level, Partition, Search, natural
from kromfac_spark.communities.search.level import compacted
from kromfac_spark.communities.sketch import changed_share
from kromfac_spark.communities.subgraphs import lifted, subgraphs
from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.graph.products import block_product

INERTIA = 2.0  # nats
SEARCH_AFTER = 0.03  # the share of the edges that may change before there is a cold fit
SURPRISE = 5.0  # standard deviations by which a community's weight may change until then
CLEARLY_BETTER = 0.02
"""The share of the description length that a fresh fit must save, if little has changed."""
SEARCH_NOISE = 0.4
"""Otherwise it must save this over √edges, which is about what two seeds differ by."""


@dataclass(frozen=True)
class Previous:
    """An earlier result, on the nodes of the current graph."""

    strengths: sparse.csr_array
    known: Flags  # by node: whether that result had it
    unchanged: bool  # whether the graph and the settings are the same
    sketch: Ints | None  # of the edges at the last fresh fit; format 1 has none
    fraction: float | None = None  # of its background; formats 1 and 2 have none


def warm_start(fitter: Fitter, previous: Previous, sketch: Ints) -> tuple[Model, Ints]:
    """The model, and the sketch to keep with it."""
    network = fitter.network
    steady = replace(fitter, inertia=INERTIA, fraction=previous.fraction or BACKGROUND[0])
    searched = sketch[:0] if previous.sketch is None else previous.sketch
    if previous.unchanged:
        objective = _from_cover(steady, previous.strengths).objective
        return fitter.evaluated(previous.strengths, objective), searched

    start = _with_new_components(fitter, previous.strengths)
    model = _from_cover(steady, start)
    has_changed = changed_share(searched, sketch) >= SEARCH_AFTER
    if not (has_changed or _has_new_group(fitter, previous) or _has_shifted(model, network)):
        return model, searched

    fresh, partition = cold_start(fitter)
    fraction = float(fresh.objective.fraction(network)[network.main_component])
    if abs(fraction - steady.fraction) > EM_TOLERANCE:  # EM alone never lowers it
        steady = replace(steady, fraction=fraction)
        model = _from_cover(steady, start)
    model = _with_added(steady, model, partition)
    margin = CLEARLY_BETTER
    if has_changed and len(searched):
        margin = SEARCH_NOISE / math.sqrt(network.arcs / 2)
    length = fitter.evaluated(model.strengths, fresh.objective).length
    return fresh if length - fresh.length > margin * abs(fresh.length) else model, sketch


def _from_cover(fitter: Fitter, start: sparse.csr_array) -> Model:
    modules = Level.of(fitter.network).modules(compacted(primary_labels(start, fitter.network)))
    model = fitter.improved(start, rate_between(modules))
    return model._replace(start=start, fixed=bool(fitter.settings.count), is_warm=True)


def _with_new_components(fitter: Fitter, strengths: sparse.csr_array) -> sparse.csr_array:
    """F with the modules of the components that have no community, unless C is given.

    The communities that `--min-size` dropped are found again too, or their nodes would join others.
    """
    network, is_new = fitter.network, np.diff(strengths.indptr) == 0
    if not fitter.settings.min_size:
        is_new = (network.by_component(~is_new) == 0)[network.components]
    is_new &= network.sizes[network.components] > 1
    if fitter.settings.count or not is_new.any():
        return strengths
    nodes = sparse.csr_array(is_new[:, None])
    with subgraphs(network, nodes) as inner:
        labels, modules, kept = natural(Search.of(inner, fitter.settings.seed))
        new = lifted(nodes, columns(inner, labels, modules)[:, kept])
    return sparse.hstack((strengths, new), format="csr")


def _with_added(fitter: Fitter, model: Model, partition: Partition) -> Model:
    """The model with such of these modules added as it lacks, up to C communities in all."""
    network, count, (labels, modules, kept) = fitter.network, fitter.settings.count, partition
    order, useful = unexplained(
        network, model.strengths, model.objective.background, labels, modules
    )
    room = count and max(count - int((sizes_of(model.strengths, network.nodes) >= 2).sum()), 0)
    if not len(new := order[:useful][kept[order[:useful]]][:room]):
        return model
    added = columns(network, labels, modules)[:, new]
    start = sparse.hstack((model.start, added), format="csr")
    model = _from_cover(fitter, sparse.hstack((model.strengths, added), format="csr"))
    return model._replace(start=start)


def _has_new_group(fitter: Fitter, previous: Previous) -> bool:
    """Whether several new nodes are linked mostly to new nodes."""
    new, network = ~previous.known, fitter.network
    if new.sum() < GROUP:
        return False
    counts = network.edges.map(partial(block_product, new.astype(np.int32))).collect(
        "Find new nodes"
    )
    among_new = np.concatenate(counts)[new]
    return bool(np.sum((among_new >= GROUP - 1) & (2 * among_new > network.degrees[new])) >= GROUP)


def _has_shifted(model: Model, network: Network) -> bool:
    """Whether a community has lost more weight than chance explains, or gained it and members."""
    assert model.start is not None
    before = model.start

    def differs(now: sparse.csr_array) -> bool:
        old, new = (_expected_weights(f, network) for f in (before, now))
        is_far = np.abs(new - old) > np.maximum(SURPRISE * np.sqrt(old + new), old / 4)
        has_grown = sizes_of(now, network.nodes) > sizes_of(before, network.nodes)
        return bool(np.any(is_far & ((new < old) | has_grown)))

    # The previous F was pruned, so that decides. The first test is only cheaper.
    return differs(model.strengths) and differs(pruned(model, network)[:, : before.shape[1]])


def _expected_weights(strengths: sparse.csr_array, network: Network) -> Floats:
    """Σ F_uc F_vc over each community's pairs, in units of the dispersion.

    It is kept between a spanning tree and a clique: a piece that was cut from a large community
    still has its low strengths, and the sum overstates the edges of a dense one.
    """
    sizes = np.bincount(strengths.indices, minlength=strengths.shape[1])
    sums = (strengths.sum(axis=0) ** 2 - strengths.power(2).sum(axis=0)) / 2
    tree = np.maximum(sizes - 1, 0)
    own = components_of(strengths, network)
    return (
        np.clip(sums, tree * network.mean_weights[own], tree * sizes / 2) / network.dispersion[own]
    )
