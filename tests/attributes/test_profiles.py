"""Placing nodes by their tags alone."""

import numpy as np
import pytest
from scipy import sparse
from tagged import GROUPS, LABELS, planted_tags, tagged_graph

from kromfac_spark.attributes.profiles import Profiles, greatest
from kromfac_spark.output.attributes import attributes_table

COVER = sparse.csr_array(np.eye(GROUPS)[LABELS])


@pytest.mark.parametrize(("telling", "least"), [(0.0, 0.15), (0.3, 0.55), (0.7, 0.93)])
def test_the_confidence_is_how_often_a_node_is_placed_right(telling, least):
    known, new = (tagged_graph(tags=planted_tags(telling, seed)).attributes for seed in (0, 1))
    placed = Profiles.fit(known.tags, COVER).place(new.tags).toarray()
    right = np.mean(placed.argmax(axis=1) == LABELS)
    assert right > least
    assert placed.max(axis=1).mean() == pytest.approx(right, abs=0.06)


def test_a_node_without_tags_is_not_placed():
    tags = tagged_graph().attributes.tags
    assert Profiles.fit(tags, COVER).place(sparse.csr_array((3, tags.shape[1]))).nnz == 0


def test_the_greatest_of_each_group():
    groups, scores = np.array([1, 0, 1, 1, 0]), np.array([5, 1, 7, 6, 2])
    assert greatest(groups, scores, 2).tolist() == [4, 1, 2, 3]
    assert greatest(groups, scores, np.array([0, 1])).tolist() == [2]


def test_a_community_is_described_by_share_and_lift_the_most_telling_first():
    attributes = tagged_graph().attributes
    flags, labels = attributes.tags.toarray(), attributes.labels.to_pylist()
    rows = attributes_table(attributes, COVER, np.arange(GROUPS) + 10).to_pylist()
    for row in rows:
        has = flags[:, labels.index(row["attribute"])]
        share = has[row["community_id"] - 10 == LABELS].mean()
        assert (row["share"], row["lift"]) == pytest.approx((share, share / has.mean()))
    first = [row for row in rows if row["community_id"] == 10]
    assert {row["attribute"] for row in first} == {f"words=w{word}" for word in range(20)}
    assert first[0]["lift"] > first[-1]["lift"]
