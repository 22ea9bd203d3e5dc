"""Whether a graph has more structure than a search finds in a random one with the same degrees.

It has if a partition shortens its description. On a small or sparse graph, a Monte Carlo test of
modularity against rewired graphs has more power (Guimerà, Sales-Pardo and Amaral 2004): Zachary's
karate club passes only that.
"""

from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.communities.cover.columns import primary_labels
from kromfac_spark.communities.gathering import in_one_task
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.search import Level, Modules
from kromfac_spark.communities.search.lengths import MARGIN, module_savings, planted_saving
from kromfac_spark.communities.search.level import compacted
from kromfac_spark.communities.search.louvain import louvain
from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.engine import LocalEngine
from kromfac_spark.graph import Adjacency

SMALL, LARGE = 10_000, 1_000_000  # edges
SPARSE = 10  # the mean degree
Z_SCORE = 4.5  # p is about 1e-4, by Student's t with 20 draws
SPREAD = 0.003  # about the standard deviation at SMALL edges, above which two draws do


def is_structured(network: Network, cover: sparse.csr_array) -> bool:
    """A random graph has one component with most of the edges, and at most a cycle in any other."""
    main, all_edges = network.main_component, network.by_component(network.degrees) / 2
    edges, nodes = all_edges[main], network.sizes[main]
    if 4 * edges <= network.arcs or np.sum(all_edges > network.sizes) > 1:
        return network.arcs > 0
    level = Level.of(network)
    if _is_significant(level.modules(compacted(primary_labels(cover, network))), main):
        return True
    if _is_significant(_by_modularity(level, 0), main):
        return True
    is_tree = edges < nodes  # which always beats its rewirings, as they have cycles
    if is_tree or edges > (SMALL if 2 * edges > SPARSE * nodes else LARGE):
        return False
    return in_one_task(partial(_beats_rewired, main), network, "Compare with rewired graphs")


def swapped(pairs: Ints, kinds: Ints, observed: Flags, rng: np.random.Generator) -> Ints:
    """Pair the edges off at random, and let each two exchange an end if the graph stays simple."""
    before = rng.permuted(pairs, axis=1)
    couples = rng.permutation(len(pairs))[: len(pairs) // 2 * 2].reshape(2, -1)
    after = before[couples]
    after[:, :, 1] = before[couples[::-1], 1]
    keys = [ends.min(axis=-1) * len(kinds) + ends.max(axis=-1) for ends in (after, before)]
    _, places, counts = np.unique(np.append(*keys), return_inverse=True, return_counts=True)
    is_new = (counts[places[: couples.size]] == 1).reshape(2, -1)
    one, other = after[:, :, 0], after[:, :, 1]
    accepted = (is_new & (one != other) & observed[kinds[one], kinds[other]]).all(axis=0)
    before[couples[:, accepted]] = after[:, accepted]
    return before


def _is_significant(modules: Modules, main: int) -> bool:
    """As a whole, or in one module, whose members cost log (N choose size): a nat more each.

    The few weights of one module may be extreme, so only the bound y ≤ 1 is relied on there.
    """
    bounded = modules._replace(dispersion=np.ones(len(modules.dispersion)))
    alone = module_savings(bounded, np.arange(len(modules.dispersion))) - modules.sizes
    return bool(
        max(planted_saving(modules)[main], alone[modules.components == main].max(initial=0))
        > MARGIN
    )


def _by_modularity(level: Level, seed: int) -> Modules:
    return level.modules(louvain(level, np.ones(len(level.nodes.dispersion)), seed)[0])


def _beats_rewired(main: int, network: Network) -> bool:
    """By the edges alone, since rescaled weights cannot be shuffled among them."""
    inside = network.components == main
    rows = Adjacency.stack(network.edges.collect("Gather the graph")).only_rows(inside)
    pairs: Ints = network.ranks[rows.pairs()].astype(np.int64)
    kinds, rng = network.kinds[inside], np.random.default_rng(0)
    count, burn_in, repeats = (20, 12, 3) if len(pairs) <= SMALL else (2, 4, 1)

    def modularity(pairs: Ints) -> float:
        edges = LocalEngine().scatter([Adjacency.from_pairs(len(kinds), pairs.astype(np.int32))])
        one = np.zeros(len(kinds), np.int32)
        level = Level.of(Network.fitted(edges, kinds, network.observed, one))
        modules = _by_modularity(level, int(rng.integers(2**31)))
        return float((modules.internal - modules.expected).sum() / modules.volumes.sum())

    actual, draws = np.mean([modularity(pairs) for _ in range(repeats)]), []
    for draw in range(count):
        for _ in range(burn_in // 4 if draw else burn_in):
            pairs = swapped(pairs, kinds, network.observed, rng)
        draws.append(modularity(pairs))
    return bool(actual - np.mean(draws) > Z_SCORE * max(float(np.std(draws, ddof=1)), SPREAD))
