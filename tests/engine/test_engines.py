"""What every engine promises."""

import operator
from functools import partial

import numpy as np
import pyarrow as pa
import pytest

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine import engine_on
from kromfac_spark.graph import Adjacency, Graph


@pytest.fixture(
    params=[
        "local",
        *(pytest.param(name, marks=pytest.mark.spark) for name in ("spark", "connect")),
    ]
)
def engine(request):
    engine = engine_on(None if request.param == "local" else request.getfixturevalue(request.param))
    yield engine
    engine.close()


def test_blocks_keep_their_order(engine):
    blocks = engine.scatter([3, None, [], "x"]).map(repr)
    assert len(blocks) == 4
    assert blocks.collect("test") == ["3", "None", "[]", "'x'"]


def test_there_may_be_no_blocks(engine):
    assert engine.scatter([]).map(repr).persist("test").collect("test") == []


def test_zip_pairs_blocks_of_every_origin(engine):
    scattered = engine.scatter([0, 1, 2])
    persisted = scattered.map(str).persist("test")
    received = scattered.shuffle(lambda i: [(0, i), (2, -i)], 3)
    assert persisted.zip(scattered).zip(received.zip(persisted)).collect("test") == [
        (("0", 0), ([0, 1, 2], "0")),
        (("1", 1), ([], "1")),
        (("2", 2), ([0, -1, -2], "2")),
    ]


def test_messages_arrive_in_order_of_sender_and_then_of_sending(engine):
    def send(sender):
        return [(np.int64(turn % 2), (sender, turn)) for turn in range(4)]

    inboxes = engine.scatter(range(5)).shuffle(send, 2).collect("test")
    assert inboxes == [[(s, t) for s in range(5) for t in (r, r + 2)] for r in range(2)]


@pytest.mark.parametrize("count", [1, 6])
def test_reduce_counts_each_block_once(engine, count):
    blocks = engine.scatter([np.array([1, 2**i]) for i in range(count)])
    for _ in range(2):  # Spark takes another route once it knows that the blocks are small
        assert blocks.reduce(np.add, "test").tolist() == [count, 2**count - 1]


def test_large_arrays_travel_intact_and_writable(engine):
    large = np.arange(100_000)
    persisted = engine.scatter([large, 2 * large]).map(partial(np.add, large)).persist("test")
    assert persisted.map(lambda block: block.flags.writeable).collect("test") == [True, True]
    np.testing.assert_array_equal(persisted.collect("test"), [2 * large, 3 * large])


def test_persisted_blocks_are_computed_once(engine):
    persisted = (
        engine.scatter([0, 1]).map(lambda _: np.random.default_rng().random()).persist("test")
    )
    assert persisted.collect("first") == persisted.collect("second")


def test_persisted_blocks_outlive_what_they_were_made_from(engine):
    first = engine.scatter([np.ones(100_000)]).persist("first")
    second = first.map(np.sum).persist("second")
    first.unpersist()
    first.unpersist()
    assert second.reduce(operator.add, "test") == 100_000


def test_an_input_error_in_a_task_reaches_the_caller(engine):
    message = "row 3 of [Zoë].csv:\n\t'a, b'"

    def refuse(block):
        raise InputError(message)

    blocks = engine.scatter([0, 1])
    for failing in (blocks.map(refuse), blocks.shuffle(refuse, 1)):
        for action in (failing.collect, failing.persist):
            with pytest.raises(InputError) as caught:
                action("test")
            assert str(caught.value) == message


def test_a_graph_has_one_layout(engine):
    whole = Graph.from_pairs(np.random.default_rng(0).integers(0, 50, (300, 2), np.int32), 50)
    expected = whole.blocks.collect("test")
    parts = np.array_split(Adjacency.stack(expected).pairs(), 3)
    graph = Graph.from_blocks(engine.scatter(parts), pa.array(range(50)), engine)
    np.testing.assert_equal(graph.blocks.collect("test"), expected)
