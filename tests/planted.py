"""Graphs with known communities, and BIGCLAM's loss written the slow way."""

import numpy as np

from kromfac_spark.evaluation.lfr import generate_lfr
from kromfac_spark.evaluation.lfr_parameters import LfrParameters
from kromfac_spark.evaluation.scores import overlapping_nmi, tidy
from kromfac_spark.graph import Graph


def lfr(nodes=1500, seed=0, **parameters):
    parameters = {"overlapping_nodes": nodes // 20} | parameters
    pairs, truth = generate_lfr(LfrParameters(nodes=nodes, **parameters), seed)
    return Graph.from_pairs(pairs, nodes), truth


def nmi(truth, memberships):
    return overlapping_nmi(tidy(truth, 3), tidy(memberships[: truth.shape[0]], 3)).max


def random_pairs(nodes, density, rng):
    return np.argwhere(np.tril(rng.random((nodes, nodes)) < density, -1)).astype(np.int32)


def dense_loss(adjacency, strengths, background):
    f, b = strengths.toarray().astype(float), background.astype(float)
    lower = np.tril_indices(len(f), -1)
    rates, linked = (f @ f.T + np.outer(b, b))[lower], adjacency.toarray()[lower] > 0
    return rates[~linked].sum() - np.log(-np.expm1(-rates[linked])).sum()
