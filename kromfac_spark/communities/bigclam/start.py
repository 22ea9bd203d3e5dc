"""Columns of F from disjoint modules: those of the start, and those that are added later."""

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.row import MAX_STRENGTH
from kromfac_spark.communities.network import GROUP, Network, log_likelihood_ratio
from kromfac_spark.communities.search import Modules
from kromfac_spark.core.arrays import Floats, Ints

NOVEL = 0.5  # the highest Jaccard similarity that a new community may have to an existing one


def columns(network: Network, labels: Ints, modules: Modules) -> sparse.csr_array:
    """Strengths in proportion to θ, so that each module expects the weight that it has."""
    scale = np.sqrt(modules.internal / np.maximum(modules.expected, 1e-9))
    labels = labels[network.units]
    strengths = np.minimum(network.propensities * scale[labels], MAX_STRENGTH)
    matrix = indicator(labels, strengths.astype(np.float32))
    matrix.eliminate_zeros()
    return matrix


def rate_between(modules: Modules) -> Floats:
    """ω_out, by component: the weight between the modules over what the null model expects."""
    expected = modules.by_component(modules.volumes - modules.expected)
    return modules.by_component(modules.volumes - modules.internal) / np.maximum(expected, 1e-9)


def unexplained(
    network: Network,
    strengths: sparse.csr_array,
    background: Floats,
    labels: Ints,
    modules: Modules,
) -> tuple[Ints, int]:
    """The modules that F lacks, and how many of them would pay their way as new communities.

    Those unlike any community come first, in order of the internal weight that F does not explain.
    """
    members = indicator(labels[network.units], np.ones(network.nodes, np.float32)).T.tocsr()
    rows = sparse.hstack((strengths, sparse.csr_array(background[:, None])), format="csr")
    expected = (members @ rows).power(2).sum(axis=1) - members @ rows.power(2).sum(axis=1)
    gain = log_likelihood_ratio(modules.internal / 2, expected / 2)
    gain = gain / modules.dispersion[modules.components] - modules.sizes

    held = (strengths > 0).astype(np.float32)
    common = (members @ held).tocoo()
    module, community = common.coords
    union = modules.sizes[module] + held.sum(axis=0)[community] - common.data
    similarity = np.zeros(modules.total)
    np.maximum.at(similarity, module, common.data / union)
    is_novel = (similarity <= NOVEL) & (modules.sizes >= GROUP)
    order = np.lexsort((-gain, ~is_novel))
    return order[((similarity < 1) & (modules.internal > 0))[order]], int(
        np.sum(is_novel & (gain > 0))
    )


def indicator(labels: Ints, values: Floats) -> sparse.csr_array:
    indptr = np.arange(len(values) + 1, dtype=np.int32)
    return sparse.csr_array((values, labels, indptr), (len(values), int(labels.max()) + 1))
