"""A fit from nothing: a cut of the tree, then overlapping communities from its modules."""

import numpy as np

from kromfac_spark.communities.bigclam.fit import Fitter, Model
from kromfac_spark.communities.bigclam.start import columns, rate_between
from kromfac_spark.communities.cover.columns import component_counts, largest_first
from kromfac_spark.communities.cover.pruning import pruned
from kromfac_spark.communities.search import Partition, Search
from kromfac_spark.core.arrays import Flags
from kromfac_spark.core.progress import SILENT, Progress


def fit_afresh(fitter: Fitter, progress: Progress = SILENT) -> tuple[Model, Partition]:
    """The model, and the partition that it started from."""
    network, settings = fitter.network, fitter.settings
    progress.step(0, 3)
    search = Search.of(network, settings.seed)
    progress.step(1, 3)
    if settings.count:
        sizes = max(settings.min_size or 2, 2), settings.max_size or network.nodes
        partition = search.with_count(settings.count, *sizes)
    else:
        partition = search.natural()
    progress.step(2, 3)
    model = _from_partition(fitter, partition, np.full(len(network.sizes), bool(settings.count)))
    if settings.resolution == 1:
        return model, partition

    # The resolution multiplies the number of communities of each component.
    found = component_counts(largest_first(pruned(model, network), network.nodes), network)
    wanted = np.clip(np.rint(settings.resolution * found), 1, network.sizes).astype(np.int64)
    if not (fixed := (wanted != found) & (found > 0)).any():
        return model, partition
    partition = search.with_counts(wanted * fixed, partition)
    return _from_partition(fitter, partition, fixed), partition


def _from_partition(fitter: Fitter, partition: Partition, fixed: Flags) -> Model:
    start = columns(fitter.network, partition.labels, partition.modules)[:, partition.kept]
    model = fitter.improved(start, rate_between(partition.modules))
    return model._replace(start=start, fixed=fixed)
