"""What a fit knew beside F, and a new node needs. It is placed as in the largest component."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kromfac_spark.communities.bigclam.objective import Objective
from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.core.arrays import Floats, Ints


class Constants(NamedTuple):
    """Of the largest component."""

    background: float  # b over Σ y
    fraction: float  # the share of the null model that is background
    mean_weight: float
    penalty: float  # as in the objective, with the next
    memberships: float
    contrast: float  # as in the scale of the weights, with the next
    ceiling: float


class Fitted(NamedTuple):
    background: Floats  # b, by row
    typical: Floats  # by row, the log of its typical weight; empty without weights
    mean_links: Floats  # by community: the edges that its average membership explains
    log_odds: Floats  # by community: its term in the confidence of a membership
    constants: Constants

    @staticmethod
    def of(objective: Objective, statistics: Statistics, order: Ints) -> Fitted:
        """`order` has the column of `statistics` that each community was."""
        network = statistics.network
        main, scale = network.main_component, network.scale
        inside, background = network.components == main, objective.background[: network.nodes]
        row = np.argmax(inside)
        constants = (
            background[inside].sum(dtype=float) / max(network.volumes[inside].sum(), 1),
            objective.fraction(network)[main],
            network.mean_weights[main],
            objective.penalty[objective.components[row]],
            objective.memberships[objective.components[row]],
            *((scale.contrast[row], scale.ceiling[row]) if scale else (1, np.log(2))),
        )
        typical = (scale.typical if scale else np.empty(0)).astype(np.float32)
        by_community = statistics.mean_links()[order], statistics.log_odds()[order]
        return Fitted(background, typical, *by_community, Constants(*map(float, constants)))
