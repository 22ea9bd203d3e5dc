"""The executors' code, run in this process."""

from functools import partial

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import edge_set, undirected

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine import LocalEngine
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import (
    ReadOptions,
    assemble,
    dialect,
    find_parts,
    paths,
    read_graph,
    tables,
)
from kromfac_spark.read.spark import distributed, pieces

NAMES = st.sampled_from(["a", "b", "c", "7", "07", "é"])
ROWS = st.lists(st.tuples(NAMES, NAMES, st.sampled_from([0, 0.1, 0.7, 1e16])), min_size=1)
OPTIONS = st.sampled_from(
    [
        ReadOptions(),
        ReadOptions(weight_column="weight"),
        ReadOptions(count_repeats=True, node_list=["alone"]),
        ReadOptions(weight_column=3, two_mode=True),
        ReadOptions(weight_column=3, directed=True),
        ReadOptions(crawled=["a", "b", "c", "7", "07"]),
    ]
)


def partition_of(batches, parse, source, options):
    packed = list(pieces.pack(assemble.numbering(source, options), pa.binary(), parse, batches))
    return pieces.unpack(pa.Table.from_batches(packed, pa.schema({"piece": pa.binary()})))


def table_of(rows):
    schema = pa.schema({"src": pa.string(), "dst": pa.string(), "weight": pa.float64()})
    return pa.Table.from_pylist([dict(zip(schema.names, row, strict=True)) for row in rows], schema)


def parsed(rows, options):
    table = table_of(rows)
    source = tables.table_source("arrow", table.column_names)
    parse = partial(pieces.parse_frame, options.weight_column is not None, "The table")
    return partition_of(iter(table.to_batches(2)), parse, source, options), source


def build(partitions, source, options):
    engine = LocalEngine()
    blocks = engine.scatter(partitions)
    return distributed.build_graph(engine, blocks, source, options, find_parts, "The input")


def outcome(read):
    try:
        graph = read()
    except InputError as error:
        return str(error)
    arrays = [*Adjacency.stack(graph.blocks.collect("Collect the edges")), graph.visited]
    if graph.directed:
        arrays += Adjacency.stack(graph.direction.blocks.collect("Collect the arcs"))
    return graph.ids, graph.weighted, graph.reading, [np.asarray(a).tolist() for a in arrays]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(ROWS, OPTIONS, st.integers(1, 4))
def test_any_partitioning_gives_the_graph_of_one_process(rows, options, count):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "_PIECE_ROWS", 3)
        partitions, sources = zip(
            *(parsed(rows[i::count], options) for i in range(count)), strict=True
        )
    expected = outcome(lambda: read_graph(table_of(rows), options))
    assert outcome(lambda: build(partitions, sources[0], options)) == expected


def test_a_partition_in_many_pieces_of_numbers_and_words(monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE_ROWS", 4)
    monkeypatch.setattr(pieces, "_CHUNK_BYTES", 1)
    pairs = [(str(i % 7), str(i % 5)) for i in range(40)] + [("07", "1"), ("1", "07")]
    lines = [b"", b"# note", b"from,to"] + [f"{u},{v}".encode() for u, v in pairs]
    count, options = len(lines), ReadOptions()
    file = pa.table([lines, [9] * count, [True] * count, [0] * count], list("abcd"))
    layout = dialect.detect(b"\n".join(lines).decode() + "\n", options)
    source, parse = paths.text_source([layout]), partial(pieces.parse_lines, layout)

    partition = partition_of(iter(file.to_batches(2)), parse, source, options)
    graph = build([partition], source, options)
    assert len(partition) > 5
    assert graph.reading["rows"] == len(pairs)
    assert edge_set(graph) == undirected(pairs)


@pytest.mark.parametrize(
    "again",
    [
        [("a", "b", 1), ("b", "new", 2), ("c", "a", 3)],
        [("a", "c", 1), ("b", "a", 2), ("c", "b", 3)],
        [("a", "b", 2), ("b", "c", 1), ("c", "a", 3)],
        [("a", "b", 1), ("b", "c", 2)],
        [("a", "b", 1), ("b", "c", 2), ("c", "a", 3), ("c", None, 1)],
    ],
    ids=["new id", "other pairs", "other weights", "fewer rows", "broken row"],
)
def test_a_recomputed_partition_must_hold_the_same_rows(monkeypatch, again):
    rows, options = [("a", "b", 1), ("b", "c", 2), ("c", "a", 3)], ReadOptions(weight_column=3)
    checksum = pieces.summarize(parsed(rows, options)[0]).checksum
    monkeypatch.setattr(pieces, "_PIECE_ROWS", 2)
    assert len(pieces.verified("Edges", (parsed(rows[::-1], options)[0], checksum))) == 2
    with pytest.raises(InputError, match=r"^Edges: .*not deterministic"):
        pieces.verified("Edges", (parsed(again, options)[0], checksum))
