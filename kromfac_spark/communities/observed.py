"""The default fit at i = 0, and where it runs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from kromfac_spark.communities.attributed import with_similarity
from kromfac_spark.communities.bigclam.fit import Fitter, Model
from kromfac_spark.communities.cover.rows import thinned
from kromfac_spark.communities.fitting import cold_start
from kromfac_spark.communities.gathering import in_one_task
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.previous import Previous, warm_start
from kromfac_spark.communities.sketch import sketch_edges
from kromfac_spark.communities.ties import ties_of, with_ties
from kromfac_spark.communities.unlinked import Unlinked
from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.progress import SILENT, Progress
from kromfac_spark.core.settings import Settings, flag
from kromfac_spark.graph import Graph

R = TypeVar("R")

EXECUTOR_EDGES = 15_000_000
"""The most edges of a fit that runs in one task by default: about 2 GiB."""


class Observed(NamedTuple):
    network: Network  # with any edges between similar nodes
    real: Network  # without them
    attribute_weights: Floats  # by column of the attributes, its share of the weight of `network`
    previous: Previous | None
    mode: str  # "single" or "distributed"
    model: Model | None = None  # None where the fits start cold
    sketch: Ints | None = None

    def run(self, function: Callable[[Network], R], label: str) -> R:
        """Both modes run the same code on the same blocks. A single fit has them in one task."""
        if self.mode == "single":
            return in_one_task(function, self.network, label)
        return function(self.network)


def fit_observed(
    graph: Graph, settings: Settings, progress: Progress = SILENT, previous: Previous | None = None
) -> Observed:
    real = Network.of(graph)
    network, shares = with_similarity(real, graph, settings)
    observed = Observed(network, real, shares, None, _mode(graph, settings))
    _refuse_no_room(network, settings)
    if graph.directed and graph.edges:
        tied = with_ties(network, observed.run(partial(ties_of, settings.seed), "Tie the rows"))
        observed = observed._replace(network=tied, real=tied if real is network else real)
    if previous and (unlinked := Unlinked.of(graph, settings)):
        strengths = thinned(previous.strengths, network.width, unlinked.left_out_of)
        previous = replace(previous, strengths=strengths)
    observed = observed._replace(previous=previous)
    if not settings.is_default_fit or settings.added_nodes:
        return observed
    if not graph.edges:
        objective = Fitter(observed.network, settings).objective(np.ones(network.nodes))
        nothing = Model(sparse.csr_array((network.nodes, 0)), objective, 0.0, 0.0)
        return observed._replace(model=nothing)
    if graph.engine.remote and observed.mode == "single":
        progress = SILENT
    elif graph.engine.remote:
        progress.note("The fit is distributed over the executors. Spark's UI shows each round.")
    fit = partial(_fit, settings, progress, previous, sketch_edges(observed.network, graph.ids))
    model, sketch = observed.run(fit, "Fit i = 0")
    return observed._replace(model=model, sketch=sketch)


def _fit(
    settings: Settings,
    progress: Progress,
    previous: Previous | None,
    sketch: Ints,
    network: Network,
) -> tuple[Model, Ints]:
    if previous is None:
        return cold_start(Fitter(network, settings), progress)[0], sketch
    return warm_start(Fitter(network, settings), previous, sketch)


def _mode(graph: Graph, settings: Settings) -> str:
    if settings.fit_mode == "distributed" and not settings.is_default_fit:
        raise InputError("the distributed fit mode needs BIGCLAM and the default preset")
    if settings.fit_mode != "auto":
        return settings.fit_mode if graph.edges else "single"
    too_large = graph.engine.remote and graph.edges > EXECUTOR_EDGES
    return "distributed" if too_large and settings.is_default_fit else "single"


def _refuse_no_room(network: Network, settings: Settings) -> None:
    count, most, largest = settings.count, settings.max_size, int(network.node_counts.max())
    if count and most and count * most < largest:
        raise InputError(
            f"{count:,} communities of {flag('max_size')} {most:,} hold {count * most:,} nodes, "
            f"but {largest:,} nodes are connected. Raise one of the two, or leave out "
            "--communities."
        )
