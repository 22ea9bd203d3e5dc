"""The fitted model: model.parquet by row, model_communities.parquet, and `model` in run.json.

docs/using.md describes them.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.attributes.profiles import Profiles
from kromfac_spark.communities.fitted import Constants, Fitted
from kromfac_spark.communities.links import LinkModel
from kromfac_spark.communities.placement import Placer
from kromfac_spark.core.errors import InputError
from kromfac_spark.graph.attributes import Column
from kromfac_spark.read import ids
from kromfac_spark.read.ids import to_arrow

if TYPE_CHECKING:
    from kromfac_spark.graph import Graph
    from kromfac_spark.output.contents import Contents
    from kromfac_spark.output.outcome import Outcome


class TagModel(NamedTuple):
    columns: tuple[Column, ...]
    labels: pa.Array  # by tag of `profiles`
    profiles: Profiles


@dataclass(frozen=True)
class SavedModel:
    """Its parts are unpacked as they are needed."""

    ids: pa.Array  # by node
    directed: bool  # if so, node u has the rows 2u and 2u + 1
    modes: tuple[str, ...]
    rows: pa.Table
    communities: pa.Table
    record: dict[str, Any]
    max_memberships: int | None

    @staticmethod
    def of(contents: Contents) -> SavedModel:
        run, tables = contents.detected().run, contents.tables
        if "model" not in tables:
            raise InputError(
                f"This result is in format {run['format_version']}, which does not hold its model. "
                "Fit again, with it as --previous to keep the ids of its communities."
            )
        nodes, rows = tables["nodes"]["node"].combine_chunks(), tables["model"]
        communities, most = tables["model_communities"], run["settings"]["max_memberships"]
        with _checked():
            lengths = len(nodes) * (1 + run["directed"]), len(tables["communities"])
            if (len(rows), len(communities)) != lengths:
                raise ValueError("it does not agree with the other tables")
            modes = tuple(run["input"]["reading"].get("sides", ()))
            return SavedModel(nodes, run["directed"], modes, rows, communities, run["model"], most)

    @cached_property
    def links(self) -> LinkModel:
        with _checked():
            reach = _matrix(self.rows, "linked_communities", "linked_shares", len(self.communities))
            degrees = _values(self.rows["degree"], np.float32)
            return LinkModel(self.placer.strengths, reach, degrees, self.placer.sides)

    @cached_property
    def placer(self) -> Placer:
        rows, communities = self.rows, self.communities
        with _checked():
            is_weighted = "log_weight" in rows.column_names
            fitted = Fitted(
                _values(rows["background"], np.float32),
                _values(rows["log_weight"], np.float32) if is_weighted else np.empty(0),
                _values(communities["mean_links"], np.float32),
                _values(communities["log_odds"], np.float32),
                Constants(*(float(self.record[name]) for name in Constants._fields)),
            )
            strengths = _matrix(rows, "communities", "strengths", len(communities))
            sides = _values(rows["side"], np.int8).clip(0, 1)
            return Placer(strengths, sides, fitted, self.max_memberships)

    @cached_property
    def tags(self) -> TagModel | None:
        if "attributes" not in self.record:
            return None
        with _checked():
            table, lists = self.communities, self.communities["tags"].combine_chunks()
            labels, (codes,) = ids.number([lists.values])
            numbered = type(lists).from_arrays(lists.offsets, to_arrow(codes))
            lifts = _matrix(
                table.append_column("codes", numbered), "codes", "log_lifts", len(labels)
            )
            backoff, priors = (_values(table[name], float) for name in ("backoff", "log_prior"))
            calibration = np.array(self.record["calibration"], float).reshape(-1)
            columns = (Column(**each) for each in self.record["attributes"])
            columns = (column._replace(cuts=tuple(column.cuts)) for column in columns)
            profiles = Profiles(lifts.T.tocsr(), backoff, priors, calibration)
            return TagModel(tuple(columns), labels, profiles)


def model_of(graph: Graph, outcome: Outcome) -> tuple[dict[str, pa.Table], dict[str, Any]]:
    """The two tables, and the entry of run.json."""
    assert outcome.detection is not None
    links, fitted = _link_model(graph, outcome), outcome.detection.fitted
    rows = {
        "side": to_arrow(links.sides),
        "degree": to_arrow(links.degrees),
        "background": to_arrow(fitted.background),
        **_lists(links.strengths, "communities", "strengths"),
        **_lists(links.reach, "linked_communities", "linked_shares"),
    }
    if len(fitted.typical):
        rows["log_weight"] = to_arrow(fitted.typical)
    communities = {
        "mean_links": to_arrow(fitted.mean_links.astype(np.float32)),
        "log_odds": to_arrow(fitted.log_odds),
    }
    record: dict[str, Any] = fitted.constants._asdict()
    if (attributes := graph.attributes) is not None:
        linked, sure = np.flatnonzero(graph.degrees), outcome.detection.memberships.copy()
        sure.data = outcome.detection.confidence
        profiles = Profiles.fit(attributes.tags[linked], sure[linked])
        tags, lifts = _lists(profiles.log_lifts.T.tocsr(), "tags", "log_lifts").values()
        communities |= {
            "tags": type(tags).from_arrays(tags.offsets, attributes.labels.take(tags.values)),
            "log_lifts": lifts,
            "backoff": to_arrow(profiles.backoff),
            "log_prior": to_arrow(profiles.log_priors),
        }
        record["attributes"] = [c._asdict() | {"cuts": list(c.cuts)} for c in attributes.columns]
        record["calibration"] = profiles.calibration.tolist()
    return {"model": pa.table(rows), "model_communities": pa.table(communities)}, record


@contextmanager
def _checked() -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The result's model is damaged: {error}.") from None


def _link_model(graph: Graph, outcome: Outcome) -> LinkModel:
    assert outcome.detection is not None
    rows, width = graph.direction or graph, 1 + graph.directed
    factors = outcome.detection.factors if graph.directed else outcome.detection.memberships
    assert factors is not None
    strengths = factors[: width * graph.nodes]
    sides = np.tile(np.arange(width), graph.nodes) if graph.sides is None else graph.sides
    degrees = rows.degrees.astype(float)
    if (crawl := outcome.predictions) is not None:  # with direction, the unseen arcs are outgoing
        degrees[width * crawl.frontier] += crawl.expected_degrees - crawl.seen_degrees
    return LinkModel.fit(rows.blocks, strengths, degrees, sides.astype(np.int8))


def _lists(matrix: sparse.csr_array, columns: str, values: str) -> dict[str, pa.Array]:
    lists = pa.ListArray if matrix.nnz < 2**31 else pa.LargeListArray  # which Spark 3 cannot take
    offsets = to_arrow(matrix.indptr.astype(np.int32 if lists is pa.ListArray else np.int64))
    parts = {columns: matrix.indices.astype(np.int32), values: matrix.data.astype(np.float32)}
    return {name: lists.from_arrays(offsets, to_arrow(x)) for name, x in parts.items()}


def _matrix(table: pa.Table, columns: str, values: str, width: int) -> sparse.csr_array:
    indices, data = (table[name].combine_chunks() for name in (columns, values))
    offsets = _values(indices.offsets, np.int64)
    entries = _values(data.values, np.float32), _values(indices.values, np.int32)
    matrix = sparse.csr_array((*entries, offsets), (len(table), width))
    matrix.check_format()  # kernels do not check their indices
    return matrix


def _values(array: pa.Array | pa.ChunkedArray, kind: type) -> np.ndarray:
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    return array.to_numpy().astype(kind, copy=False)
