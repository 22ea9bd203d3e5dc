"""Every i fitted from nothing, as published. Any detector will do."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.communities.selection.runs import (
    Choice,
    Run,
    among_first,
    cut,
    extended,
    fit_runs,
)
from kromfac_spark.core.arrays import Floats, Pairs
from kromfac_spark.core.detector import Detector, Fit
from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.base import Blocks
from kromfac_spark.graph import Graph

RUNS = 16


@dataclass(frozen=True)
class ColdFits:
    graph: Graph
    recovered: Blocks[Pairs]
    detector: Detector
    communities: int | None
    seed: int

    def choose(self, rewards: Floats, fixed: int | None) -> Choice:
        """The best of all i. A detector that turns out to have no loss stays at i = H."""
        losses = np.full(len(rewards), np.nan)
        last = len(rewards) - 1 if fixed is None else fixed
        (probe,) = self._fit_runs([range(last, last + 1)], rewards)
        losses[last] = probe.losses[0]
        if fixed is not None or last == 0 or np.isnan(losses[last]):
            return probe._replace(losses=losses)
        runs = self._fit_runs(cut(range(last), RUNS), rewards)
        losses[:last] = np.concatenate([run.losses for run in runs])
        selected = int(np.nanargmin(losses - rewards))
        fits = {run.selected: run.memberships for run in [*runs, probe]}
        return Choice(fits[selected], losses, selected)

    def _fit_runs(self, runs: list[range], rewards: Floats) -> list[Choice]:
        engine, last = self.graph.engine, runs[-1][-1]
        added = self.recovered.map(partial(among_first, self.graph.nodes + last))
        fit_run = partial(_fit_run, self.detector, self.communities, self.seed, rewards)
        label = f"Per-i fits: i = {runs[0][0]}..{last}" if runs[0][0] < last else f"Fit i = {last}"
        return fit_runs(engine, self.graph.blocks, added, fit_run, runs, label)


def _fit_run(
    detector: Detector, communities: int | None, seed: int, rewards: Floats, run: Run
) -> Choice:
    """The losses of one run, and its best fit."""
    values, (observed, added) = run
    losses, best = np.full(len(values), np.nan), None
    for place, i in enumerate(values):
        adjacency = extended(observed, added, observed[-1].stop + i).matrix()
        memberships, losses[place] = _checked(detector(adjacency, communities, seed), adjacency)
        score = np.nan_to_num(losses[place] - rewards[i], nan=np.inf)
        if best is None or score < best[0]:
            best = score, memberships, i
    assert best is not None
    return Choice(best[1], losses, best[2])


def _checked(fit: Fit, adjacency: sparse.csr_array) -> Fit:
    if not isinstance(fit, Fit) or not sparse.issparse(fit.memberships):
        raise InputError("a detector must return a Fit whose memberships are a sparse array")
    if fit.memberships.shape[0] != adjacency.shape[0]:
        rows, nodes = fit.memberships.shape[0], adjacency.shape[0]
        raise InputError(f"the detector gave memberships for {rows:,} nodes, not for {nodes:,}")
    return fit._replace(memberships=sparse.csr_array(fit.memberships))
