"""The default fit of the observed graph: F by coordinate descent, and the background by EM."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.affiliations import Affiliations
from kromfac_spark.communities.bigclam.objective import MAX_MEMBERSHIPS, Objective
from kromfac_spark.communities.bigclam.solver import Schedule, evaluate, solve
from kromfac_spark.communities.network import Network, loss_by_chance
from kromfac_spark.core.arrays import Flags, Floats
from kromfac_spark.core.hashing import hashes
from kromfac_spark.core.settings import Settings

BACKGROUND = (0.25, 0.95)
"""The least and the most of the null model's weight that is left to the background."""
EM_STEPS, EM_TOLERANCE = 3, 0.03
INDEPENDENT_EDGES = 20
"""Above this mean degree the penalty grows with its root. In a dense graph one friend brings
others, so a likelihood that takes edges as independent overstates the case for a membership."""
GROUPS, SWEEPS = 4, 8


class Model(NamedTuple):
    strengths: sparse.csr_array  # F
    objective: Objective  # that F was fitted under
    loss: float  # D
    length: float  # D plus the penalty
    start: sparse.csr_array | None = None  # the F that it was fitted from
    fixed: Flags | bool = False  # by component: whether the number of communities must stay
    is_warm: bool = False  # whether `start` is of the previous result


@dataclass(frozen=True)
class Fitter:
    network: Network
    settings: Settings
    inertia: float = 0.0
    fraction: float = BACKGROUND[0]  # where the background of the largest component starts

    def improved(self, strengths: sparse.csr_array, between: Floats) -> Model:
        """Coordinate descent from this F.

        `between` is ω_out, the weight between its communities over what the null model expects. EM
        raises each component's background fraction up to that. It starts low, since a high one
        would take the edges that overlap has yet to explain.
        """
        network, edges = self.network, self.network.edges
        model, schedule = self.affiliations(strengths), self.schedule()
        fraction, most = np.full(len(between), BACKGROUND[0]), np.minimum(between, BACKGROUND[1])
        fraction[network.main_component] = self.fraction
        weights, rising = network.by_component(network.volumes) / 2, network.sizes > 1
        for _ in range(EM_STEPS):
            if not (rising := rising & (most >= fraction + EM_TOLERANCE)).any():
                break
            objective, once = self.objective(fraction), schedule._replace(sweeps=1)
            model = solve(edges, model, objective, once, rising[network.components])
            explained = evaluate(edges, model, objective).background / np.maximum(weights, 1e-9)
            rising &= explained >= fraction + EM_TOLERANCE
            fraction = np.where(rising, np.minimum(explained, most), fraction)
        objective = self.objective(fraction)
        return self.evaluated(solve(edges, model, objective, schedule).matrix(), objective)

    def evaluated(self, strengths: sparse.csr_array, objective: Objective) -> Model:
        model = self.affiliations(strengths)
        losses = evaluate(self.network.edges, model, objective)
        return Model(strengths, objective.counting(model), losses.loss, losses.length)

    def affiliations(self, strengths: sparse.csr_array) -> Affiliations:
        return Affiliations.of(strengths, self.network.kinds, self.network.observed)

    def objective(self, fraction: Floats) -> Objective:
        """`fraction` is the share of the null model that is background, by component."""
        network = self.network
        background = np.sqrt(fraction)[network.components] * network.propensities
        mean_degree = network.by_component(network.volumes) / network.sizes
        return Objective(
            background=background.astype(np.float32),
            components=network.components,
            penalty=network.dispersion * np.sqrt(np.maximum(mean_degree / INDEPENDENT_EDGES, 1)),
            memberships=network.sizes.astype(float),
            max_memberships=min(self.settings.max_memberships or MAX_MEMBERSHIPS, MAX_MEMBERSHIPS),
            inertia=self.inertia,
            twins=network.twins,
        )

    def schedule(self) -> Schedule:
        network = self.network
        by_chance = loss_by_chance(network.by_component(network.degrees), network.sizes)
        groups = (hashes(self.settings.seed, network.ranks) % GROUPS).astype(np.int8)
        return Schedule(groups, SWEEPS, self.settings.tolerance * network.mean_weights * by_chance)
