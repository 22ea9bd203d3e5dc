"""A fit from nothing: a cut of the tree, then overlapping communities from its modules."""

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import Fitter, Model
from kromfac_spark.communities.bigclam.start import columns, rate_between, unexplained
from kromfac_spark.communities.cover.columns import component_counts, largest_first
from kromfac_spark.communities.cover.pruning import pruned
from kromfac_spark.communities.search import Partition, Search, counted, cuts, natural, plain
from kromfac_spark.communities.search.tree import Tree
from kromfac_spark.core.arrays import Flags
from kromfac_spark.core.progress import SILENT, Progress


def cold_start(fitter: Fitter, progress: Progress = SILENT) -> tuple[Model, Partition]:
    """The model, and the partition that it started from."""
    progress.step(0, 2)
    search = Search.of(fitter.network, fitter.settings.seed)
    progress.step(1, 2)
    if fitter.settings.count:
        return _with_count(fitter, search, fitter.settings.count)
    partition = natural(search)
    model = _from_partition(fitter, partition, False)
    if fitter.settings.resolution == 1:
        return model, partition
    return _at_resolution(fitter, search, model, partition)


def fit_parts(fitter: Fitter) -> Model:
    """For the next level of a hierarchy, which should be a small step down."""
    return _from_partition(fitter, plain(fitter.network, fitter.settings.seed), False)


def _with_count(fitter: Fitter, search: Search, count: int) -> tuple[Model, Partition]:
    """A cut with C modules, or the natural one with groups inside, whichever is shorter."""
    settings = fitter.settings
    request = counted.Request.overall(search, count, settings.min_size, settings.max_size)
    deeper, _ = counted.deepened(search, request)
    partition = counted.best_overall(deeper, request)
    model = _from_partition(fitter, partition, True)
    is_limited = settings.min_size or settings.max_size or settings.max_memberships
    if is_limited or len(cuts.labelled(search.tree, cuts.natural_cut(search.tree))[2]) >= count:
        return model, partition
    nested = _nested(fitter, natural(search), deeper.divided().tree, count)
    clearly_shorter = model.length - fitter.schedule().tolerance.sum()
    if nested and fitter.evaluated(nested.strengths, model.objective).length < clearly_shorter:
        return nested, partition
    return model, partition


def _nested(fitter: Fitter, partition: Partition, tree: Tree, count: int) -> Model | None:
    """The partition's communities, and for the rest of the count the least explained leaves."""
    network, labels, modules = fitter.network, tree.leaves, tree.layers[0].modules
    outer, room = _from_partition(fitter, partition, True), count - int(partition.kept.sum())
    order, _ = unexplained(network, outer.strengths, outer.objective.background, labels, modules)
    if not 0 <= room <= len(order):
        return None
    inner = columns(network, labels, modules)[:, order[:room]]
    both, start = (sparse.hstack((f, inner), format="csr") for f in (outer.strengths, outer.start))
    return fitter.improved(both, rate_between(partition.modules))._replace(start=start, fixed=True)


def _at_resolution(
    fitter: Fitter, search: Search, model: Model, partition: Partition
) -> tuple[Model, Partition]:
    """The resolution multiplies the number of communities of each component."""
    network = fitter.network
    found = component_counts(largest_first(pruned(model, network), network.nodes), network)
    wanted = np.clip(np.rint(fitter.settings.resolution * found), 1, network.sizes).astype(np.int64)
    if not (fixed := (wanted != found) & (found > 0)).any():
        return model, partition
    other = counted.best_by_component(search, wanted * fixed)
    fixed &= (wanted < found) | (other.modules.by_component(other.kept) > found)
    partition = search.either(fixed, other, partition)
    return _from_partition(fitter, partition, fixed), partition


def _from_partition(fitter: Fitter, partition: Partition, fixed: Flags | bool) -> Model:
    start = columns(fitter.network, partition.labels, partition.modules)[:, partition.kept]
    model = fitter.improved(start, rate_between(partition.modules))
    return model._replace(start=start, fixed=fixed)
