"""Ids of a hierarchy's levels, for hierarchies that are made up and not fitted."""

from types import SimpleNamespace

import numpy as np
from scipy import sparse

from kromfac_spark.tracking.levels import FIRST_ID, hierarchy_ids
from kromfac_spark.tracking.previous import Alignment, Tree

NODES = 48


def hierarchy(widths, usual):
    """Each level cuts the nodes into runs of one width."""
    runs = [np.arange(NODES)[:, None] // width == np.arange(NODES // width) for width in widths]
    levels = np.repeat(np.arange(len(widths)), [NODES // width for width in widths])
    return SimpleNamespace(
        memberships=sparse.csr_array(np.hstack(runs)), levels=levels, usual=usual
    )


def nights(*hierarchies):
    """For each, the ids by level. The usual ids are the numbers."""
    aligned = None
    for found in hierarchies:
        usual_ids = np.arange(np.sum(found.levels == found.usual))
        ids, next_id = hierarchy_ids(found, usual_ids, aligned)
        assert len(set(ids)) == len(ids)
        tree = Tree(found.memberships, ids, found.memberships.sum(axis=0), found.levels)
        previous = SimpleNamespace(tree=tree, run={"next_hierarchy_id": next_id})
        aligned = Alignment(previous, np.arange(NODES), np.ones(NODES, bool))
        yield [ids[found.levels == level].tolist() for level in np.unique(found.levels)]


def test_a_level_keeps_its_ids_when_another_comes_between():
    first, second = nights(hierarchy([24, 6, 3], 1), hierarchy([24, 12, 6, 3], 2))
    assert first[:2] == [[FIRST_ID, FIRST_ID + 1], list(range(8))]
    assert [second[0], *second[2:]] == first
    assert min(second[1]) > max(first[2])


def test_the_ids_of_a_level_that_has_gone_are_not_used_again():
    whole, short = hierarchy([24, 12, 6], 2), hierarchy([12, 6], 1)
    first, second, third = nights(whole, short, whole)
    assert first[1] == second[0] == third[1]
    assert min(third[0]) > max(first[1])


def test_a_usual_id_never_moves_to_another_level():
    first, second = nights(hierarchy([24, 12, 6], 1), hierarchy([24, 12, 6], 2))
    assert second[0] == first[0]
    assert min(second[1]) > max(first[2])
