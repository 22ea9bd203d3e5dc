"""The part of the Spark engine that runs in an executor's Python worker.

The JVM only ever sees records of bytes. A task decodes the records of its inputs, computes one
block from them, and encodes the block again; so any chain of maps and zips is one trip to Python.
"""

import functools
import gc
import os
import pickle
import re
import sys
import zipimport
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pyspark import TaskContext, cloudpickle

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.spark import sharing

Decode: TypeAlias = Callable[[Iterator[bytes]], Any]
Encode: TypeAlias = Callable[[int, Any], Iterable[bytes]]
Compute: TypeAlias = Callable[[int, Mapping[int, Any]], Any]
"""From a block's number and the decoded inputs, by key, to the block."""

_KEY_BYTES = 8


class Task(NamedTuple):
    decoders: dict[int, Decode]
    compute: Compute
    encode: Encode


def dumps(value: Any, in_band: Callable[[pickle.PickleBuffer], bool] | None = None) -> bytes:
    # cloudpickle, because a user's detector may be a lambda or live in a notebook.
    return cloudpickle.dumps(value, pickle.HIGHEST_PROTOCOL, in_band)


@dataclass(frozen=True)
class Shipment:
    """A Task on its way to the workers. The number alone identifies it."""

    number: int
    content: Any = field(compare=False)
    """Its pickle and a patch for each of `arrays`, or a broadcast of that pair."""
    arrays: list[Any] = field(compare=False)
    """The broadcasts of what the pickle leaves out."""


@functools.lru_cache(maxsize=1)
def _unpacked(shipment: Shipment) -> Task:
    content = shipment.content
    pickled, patches = content if isinstance(content, tuple) else content.value
    return pickle.loads(pickled, buffers=list(map(sharing.mapped, shipment.arrays, patches)))


def run(shipment: Shipment, index: int, records: Iterator[bytes]) -> Iterator[bytes]:
    """Several inputs come as one record each."""
    task = _unpacked(shipment)
    if len(task.decoders) == 1:
        inputs = {name: decode(records) for name, decode in task.decoders.items()}
    else:
        inputs = {name: decode(iter([next(records)])) for name, decode in task.decoders.items()}
    for _ in records:  # Spark reuses only a worker that has read all of its input
        pass
    yield from execute(task, index, inputs)


def execute(task: Task, index: int, inputs: Mapping[int, Any]) -> Iterator[bytes]:
    """The records of block `index`, from its decoded inputs."""
    context = TaskContext.get()
    assert context is not None
    os.environ["KROMFAC_CORES"] = str(context.cpus())
    try:
        yield from task.encode(index, task.compute(index, inputs))
    except InputError as error:
        error.add_note(f"[InputError {str(error).encode(errors='backslashreplace').hex()}]")
        raise
    _tidy_worker(len(sys.modules))


def input_error_in(report: str) -> InputError | None:
    """The InputError that a task raised, from the text that Spark makes of a failure."""
    found = re.search(r"\[InputError ([0-9a-f]*)\]", report)
    return InputError(bytes.fromhex(found[1]).decode()) if found else None


def has_path(path: Path, size: int | None, task: int) -> bool:
    return os.access(path, os.R_OK) and size in (None, path.stat().st_size)


@functools.cache
def _tidy_worker(modules: int) -> None:
    """Shorten the worker's work between tasks. Runs again whenever `modules` has changed.

    Between tasks it collects garbage, which walks all of numba, and it invalidates import caches,
    which reads the index of pyspark.zip and of Spark's own JAR once for each package in them.
    """
    gc.collect()
    gc.freeze()
    for path, finder in list(sys.path_importer_cache.items()):
        if isinstance(finder, zipimport.zipimporter):
            del sys.path_importer_cache[path]


# The steps that a Compute is made of.


def pick(records: Sequence[bytes], index: int, inputs: Mapping[int, Any]) -> Any:
    return pickle.loads(records[index])


def read(source: int, index: int, inputs: Mapping[int, Any]) -> Any:
    return inputs[source]


def apply(function: Callable, inner: Compute, index: int, inputs: Mapping[int, Any]) -> Any:
    return function(inner(index, inputs))


def pair(left: Compute, right: Compute, index: int, inputs: Mapping[int, Any]) -> Any:
    return left(index, inputs), right(index, inputs)


# Blocks to records, and back.


def encode_block(index: int, block: Any) -> Iterator[bytes]:
    yield dumps(block)


def decode_block(records: Iterator[bytes]) -> Any:
    return pickle.loads(next(records))


def key(number: int) -> bytes:
    return number.to_bytes(_KEY_BYTES, "big")


def encode_pieces(record: bytes, size: int) -> Iterator[bytes]:
    """Pieces of a block's record, each headed by its offset, since a shuffle reorders them."""
    for start in range(0, len(record), size):
        yield key(start) + record[start : start + size]


def addressed_pieces(records: Sequence[bytes], size: int) -> list[tuple[int, bytes]]:
    """The pieces of all the records, each with the number of its record."""
    return [(i, piece) for i, record in enumerate(records) for piece in encode_pieces(record, size)]


def join_pieces(pieces: Iterable[bytes]) -> bytes:
    return b"".join(memoryview(piece)[_KEY_BYTES:] for piece in sorted(pieces))


def decode_pieces(records: Iterator[bytes]) -> Any:
    return pickle.loads(join_pieces(records))


def encode_messages(send: Callable, sender: int, block: Any) -> Iterator[bytes]:
    """A key and a value for each receiver, as Spark's PairwiseRDD takes them."""
    outbox = defaultdict(list)
    for receiver, message in send(block):
        outbox[int(receiver)].append(message)
    for receiver, messages in outbox.items():
        yield key(receiver)
        yield dumps((sender, messages))


def decode_messages(records: Iterator[bytes]) -> list[Any]:
    by_sender = dict(map(pickle.loads, records))
    return [message for sender in sorted(by_sender) for message in by_sender[sender]]


def encode_addend(receivers: int, index: int, block: Any) -> Iterator[bytes]:
    yield key(index % receivers)
    yield dumps(block)


def decode_sum(combine: Callable, records: Iterator[bytes]) -> Any:
    return functools.reduce(combine, map(pickle.loads, records))
