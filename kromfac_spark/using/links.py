"""The probability of an edge, for pairs in the order given."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.output.contents import Contents
from kromfac_spark.output.model import SavedModel
from kromfac_spark.read import columns, find_parts, ids, is_dataframe, paths, session_of, to_table
from kromfac_spark.read.edges import Source
from kromfac_spark.read.objects import read_object
from kromfac_spark.read.spelling import positions
from kromfac_spark.read.values import valid_text
from kromfac_spark.using.inputs import matched_modes, options_for, with_fitted_ends
from kromfac_spark.using.members import rows_of_objects

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

ROWS = 2**20
"""Pairs that an executor scores at once. Each such batch indexes the result's ids anew."""


@valid_text()
def link_probability(
    contents: Contents,
    model: SavedModel,
    pairs: Any,
    reading: Mapping[str, Any],
    session: SparkSession | None = None,
) -> Any:
    """Executors score a DataFrame, and this process scores any other input."""
    options = options_for(pairs, contents.run, {"weight_column": None, **reading})
    options.refuse("pairs", "weight_column", "count_repeats", "node_list")
    options = replace(options, directed=None, two_mode=None)
    if is_dataframe(pairs) and session_of(pairs):
        return with_fitted_ends(partial(_on_executors, model, pairs), pairs, options, contents.run)

    source = with_fitted_ends(partial(_read, pairs, session), pairs, options, contents.run)
    if source.adjacency is not None:
        raise InputError("Give the pairs as a table or a list, not as a matrix.")
    nothing = [pa.nulls(0, model.ids.type)]
    batches = [batch.ends() for batch in source.batches] or [nothing * 2]
    ends = list(map(ids.concat, zip(*batches, strict=True)))
    ends = list(map(ids.as_text, ends)) if source.is_text else ends
    if source.objects is None:
        nodes = _nodes(model, ends, source.reading.get("columns"))
    else:
        objects = ([source.objects[name] for name in names.to_pylist()] for names in ends)
        nodes = [rows_of_objects(contents, names) for names in objects]
    return pa.table([*ends, _probabilities(model, *nodes)], ["source", "target", "probability"])


def _read(pairs: Any, session: SparkSession | None, options: ReadOptions) -> Source:
    if isinstance(pairs, str | os.PathLike):
        parts = find_parts(os.fspath(pairs), session)
        return paths.read_parts(parts, paths.common_format(parts, options), options)
    return read_object(to_table(pairs) if is_dataframe(pairs) else pairs, options)


def _nodes(model: SavedModel, ends: list[pa.Array], titles: Any) -> list[Ints]:
    """A two-mode id is taken as the input has it, or else with its side, as a result has it."""
    found = [positions(names, model.ids) for names in ends]
    if model.modes:
        modes = matched_modes(columns.mode_names(titles or (1, 2)), model.modes)
        for end, (mode, names) in enumerate(zip(modes, ends, strict=True)):
            on_side = positions(ids.prefixed(mode, names), model.ids)
            found[end] = np.where(on_side >= 0, on_side, found[end])
    return found


def _probabilities(model: SavedModel, sources: Ints, targets: Ints) -> pa.Array:
    """Null for an unknown node, and 0 for a loop."""
    known, values = (sources >= 0) & (targets >= 0), np.zeros(len(sources))
    scored = known & (sources != targets)
    u, v = sources[scored], targets[scored]
    values[scored] = model.links.probabilities(*((2 * u, 2 * v + 1) if model.directed else (u, v)))
    return ids.to_arrow(values, known)


def _on_executors(model: SavedModel, pairs: DataFrame, options: ReadOptions) -> DataFrame:
    from pyspark.sql.types import StructType

    from kromfac_spark.read.spark.frames import ORIGIN, select_edges

    frame, source, _ = select_edges(pairs, options, ORIGIN)
    frame = frame.select(frame.columns[:2]).toDF("source", "target")
    schema = StructType(list(frame.schema.fields)).add("probability", "double")
    score: Any = partial(_score, model, source.reading["columns"])
    return frame.mapInArrow(score, schema)


def _score(
    model: SavedModel, titles: Any, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for table in _gathered(batches):
        nodes = _nodes(model, list(map(ids.plain, table.columns)), titles)
        yield from table.append_column("probability", _probabilities(model, *nodes)).to_batches()


def _gathered(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    held, rows = [], 0
    for batch in batches:
        held.append(batch)
        rows += len(batch)
        if rows >= ROWS:
            yield pa.Table.from_batches(held)
            held, rows = [], 0
    if held:
        yield pa.Table.from_batches(held)
