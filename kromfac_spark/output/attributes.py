"""What a result says of the attributes: how much they counted, and the most telling ones."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.attributes.profiles import Excess, greatest
from kromfac_spark.communities import Detection
from kromfac_spark.core.arrays import Ints
from kromfac_spark.graph.attributes import Attributes
from kromfac_spark.read.ids import take, to_arrow

LISTED = 20
"""The most rows that a community has in its table."""


def attribute_figures(attributes: Attributes, detection: Detection) -> dict[str, Any]:
    """For run.json."""
    weights, private = detection.attribute_weights, attributes.private
    columns = [
        {"name": column.name, "kind": column.kind, "weight": round(float(weight), 6)}
        for column, weight in zip(attributes.columns, weights, strict=True)
    ]
    is_placed = np.diff(detection.memberships.indptr)[: len(private)] > 0
    about = {"private": int(private.sum()), "placed": int(is_placed[private].sum())}
    return {
        "attribute_weight": round(float(weights.sum()), 6),
        "attributes": about | {"columns": columns},
    }


def attributes_table(
    attributes: Attributes, cover: sparse.csr_array, community_ids: Ints
) -> pa.Table:
    """By community, and then by the evidence that it has more of a tag than the graph does."""
    tags, members = attributes.tags, (cover != 0).astype(np.int32)
    sizes, rates = members.sum(axis=0).astype(float), tags.sum(axis=0) / tags.shape[0]
    counts = members.T @ tags
    counts.data[counts.data == 1] = 0  # one member does not describe a community
    excess = Excess.of(counts.sorted_indices(), sizes, rates)
    excess = excess.take(greatest(excess.communities, excess.nats(), LISTED))
    return pa.table(
        {
            "community_id": to_arrow(community_ids[excess.communities]),
            "attribute": take(attributes.labels, excess.tags),
            "share": to_arrow(excess.counts / sizes[excess.communities]),
            "lift": to_arrow(excess.counts / excess.expected),
        }
    )
