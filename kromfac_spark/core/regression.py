"""Logistic and Poisson regression with a Gaussian prior.

`features` has a row for each feature and a column for each example.
"""

from collections.abc import Callable

import numpy as np

from kromfac_spark.core.arrays import Flags, Floats, Ints

MAX_STEPS = 50
TOLERANCE = 1e-2
"""In nats: the least gain for which another step is taken."""

_Family = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""The log-partition function of an exponential family, and its first two derivatives."""


def fit_logistic(
    features: Floats, labels: Flags | Floats, weights: Floats, prior: Floats
) -> Floats:
    """A label may be a probability."""
    return _fit(_bernoulli, features, labels, weights, prior)


def fit_poisson(features: Floats, counts: Ints, prior: Floats) -> Floats:
    return _fit(_poisson, features, counts, np.ones(len(counts)), prior)


def logistic(odds: Floats) -> Floats:
    return np.exp(np.minimum(odds, 0)) / (1 + np.exp(-np.abs(odds)))


def _fit(
    family: _Family, features: Floats, y: Flags | Ints | Floats, weights: Floats, prior: Floats
) -> Floats:
    """The β that minimises the weighted log loss + |β - prior|² / 2, by damped Newton steps."""

    def loss(beta: Floats) -> float:
        linear = beta @ features
        return float(weights @ (family(linear)[0] - y * linear) + np.sum((beta - prior) ** 2) / 2)

    beta, current = prior, loss(prior)
    for _ in range(MAX_STEPS):
        _, mean, variance = family(beta @ features)
        gradient = features @ (weights * (mean - y)) + beta - prior
        hessian = (features * (weights * variance)) @ features.T + np.eye(len(beta))
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < TOLERANCE:
            break
        while (trial := loss(beta - step)) > current:
            step /= 2
        beta, current = beta - step, trial
    return beta


def _bernoulli(odds: Floats) -> tuple[Floats, Floats, Floats]:
    p = logistic(odds)
    return np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds))), p, p * (1 - p)


def _poisson(log_mean: Floats) -> tuple[Floats, Floats, Floats]:
    mean = np.exp(np.minimum(log_mean, 100))
    return mean, mean, mean
