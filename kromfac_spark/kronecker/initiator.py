"""Θ: its initialisation, the gradient steps of the M-step, and a constraint on its degrees.

The unconstrained maximum of the likelihood models communities and makes the expected degrees nearly
equal, so no recovered node would be a hub. After each M-step, Θ is therefore rescaled to the
density of the observed graph and to the Theil index of its degrees.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.kronecker.likelihood import pair_term
from kromfac_spark.kronecker.model import levels_for

SMALLEST_ENTRY, LARGEST_ENTRY = 1e-4, 0.999
LARGEST_AUTO_SIZE = 5
STEPS = 50
TINY = 1e-12


class DegreeProfile(NamedTuple):
    """Statistics that are the same for a random sample of the nodes and for the whole graph."""

    density: float
    inequality: float
    """The Theil index of the expected degrees: the mean of x log x, for x = degree / mean."""
    target_inequality: float | None = None
    """The same for the targets, in a directed or two-mode graph. The first is then the sources'."""


def degree_inequality(degrees: Ints) -> float:
    """The Theil index of the rates behind these counts."""
    linked = degrees[degrees > 0]
    if len(linked) == 0:
        return 0.0
    # Subtracting 1/2 removes the first-order bias that Poisson noise adds to the index.
    return max(float(np.average(np.log((linked - 0.5) / degrees.mean()), weights=linked)), 0.0)


def smallest_size(profile: DegreeProfile, nodes: int) -> int:
    """The least N0 with which a graph of this size can have the profile's unequal degrees."""
    inequality = (profile.inequality + (profile.target_inequality or profile.inequality)) / 2
    for size in range(2, LARGEST_AUTO_SIZE):
        levels = levels_for(nodes, size)
        if inequality / levels <= _largest_index(size, profile.density ** (1 / levels)):
            return size
    return LARGEST_AUTO_SIZE


def random_initiator(size: int, random: np.random.Generator) -> Floats:
    """A random Θ with a large diagonal, so that the first swaps give neighbours equal digits."""
    entries = random.uniform(0.25, 0.35, (size, size)) * 2 / size
    initiator = (entries + entries.T) / 2
    np.fill_diagonal(initiator, np.sort(random.uniform(0.7, 1, size))[::-1])
    return initiator


def ascend(initiator: Floats, edge_gradient: Floats, levels: int, count: float) -> Floats:
    """Gradient steps on log Θ, none of which lowers the likelihood of a sample of `count` pairs.

    The edge term is convex in log Θ, so its tangent at `initiator` is a lower bound, and one pass
    over the edges serves every step.
    """
    if not edge_gradient.any():  # a crawl whose only edges join frontier nodes
        return initiator
    rate = 1.0
    pairs = pair_term(initiator, levels, count)
    for _ in range(STEPS):
        # A multiplicative update: the ratio of the gradient's positive and negative parts. A factor
        # common to all entries enters a probability K times, so its K-th root is taken.
        negative = np.maximum(-pairs.gradient, TINY)
        common = edge_gradient.sum() / negative.sum()
        step = edge_gradient / negative / common * common ** (1 / levels)
        trial = _clip(initiator * step**rate)
        if np.allclose(trial, initiator, rtol=1e-4, atol=0):
            break
        trial_pairs = pair_term(trial, levels, count)
        if np.sum(edge_gradient * np.log(trial / initiator)) > pairs.value - trial_pairs.value:
            initiator, pairs = trial, trial_pairs
        else:
            rate /= 2
    return initiator


def match_degrees(initiator: Floats, levels: int, profile: DegreeProfile) -> Floats:
    """Match Θ to the profile by scaling rows and columns, which keeps its odds ratios."""
    size, mean = len(initiator), profile.density ** (1 / levels)
    largest = _largest_index(size, mean)

    def factors(sums: Floats, inequality: float) -> Floats:
        sums = sums * (1 - 1e-3 * np.arange(size))  # breaks ties between equal sums
        target = min(inequality / levels, largest)
        exponent = min(np.sqrt(target / max(_theil_index(sums), TINY)), 2)
        return sums ** ((exponent - 1) / 2)

    for _ in range(STEPS):
        rows = columns = factors(initiator.sum(axis=1), profile.inequality)
        if profile.target_inequality is not None:
            columns = factors(initiator.sum(axis=0), profile.target_inequality)
        initiator = initiator * np.outer(rows, columns)
        initiator = _clip(initiator * mean / initiator.mean())
    return initiator


def _largest_index(size: int, mean: float) -> float:
    """The largest Theil index of the row sums of a Θ of rank one with this mean entry.

    A larger one needs a disassortative Θ, whose likelihood is lower than that of a uniform graph.
    """
    return _theil_index(_clip(size * np.sqrt(mean) - np.arange(size)))


def _theil_index(values: Floats) -> float:
    shares = values / values.mean()
    return max(float(np.mean(shares * np.log(shares))), 0.0)


def _clip(initiator: Floats) -> Floats:
    return np.clip(initiator, SMALLEST_ENTRY, LARGEST_ENTRY)
