"""From the pieces that executors parsed to a Graph. The driver holds the ids, and no edges.

The pieces are passed over twice: first for their ids, which the driver numbers, and then to send
all the rows of an edge to one task, which drops loops and merges repeats.
"""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.engine import Blocks, Engine, LocalEngine
from kromfac_spark.engine.driver import most_rows_to_read
from kromfac_spark.graph import Graph
from kromfac_spark.read import assemble
from kromfac_spark.read.arcs import Numbered
from kromfac_spark.read.edges import Source
from kromfac_spark.read.node_list import FindParts
from kromfac_spark.read.spark import pieces

_ROWS_PER_TASK = 2**22
_LEAST_ROWS_PER_TASK = 2**16


def build_graph(
    engine: Engine,
    partitions: Blocks[pieces.Partition],
    source: Source,
    options: ReadOptions,
    find_parts: FindParts,
    origin: str,
) -> Graph:
    """On `engine`; or in this process, by the same steps, if the rows turn out to be few."""
    with ExitStack() as temporary:
        parsed = partitions.persist("Read the edges")
        temporary.callback(parsed.unpersist)
        summaries = parsed.map(pieces.summarize).collect("Count the rows")
        for summary in summaries:
            if summary.error:
                raise summary.error
        rows = sum(summary.rows for summary in summaries)
        source.integer_ids = all(summary.integer_ids for summary in summaries)
        busy = min(engine.cores, rows // _LEAST_ROWS_PER_TASK)
        tasks = min(max(2 + rows // _ROWS_PER_TASK, busy), 2**16)

        # Spark recomputes a lost partition from the input, in this job or in any later one.
        checksums = engine.scatter([summary.checksum for summary in summaries])
        read: Blocks[Sequence[Numbered]]
        read = parsed.zip(checksums).map(partial(pieces.verified, origin))
        if rows <= most_rows_to_read():
            engine = LocalEngine()
            read = engine.scatter(read.collect("Collect the rows"))

        shards = read.shuffle(partial(pieces.send_ids, tasks), tasks).map(pieces.distinct_ids)
        known = pieces.distinct_ids(shards.collect("Collect the ids"))
        nodes = assemble.node_set(known, source, options, find_parts, origin)

        arcs = read.shuffle(partial(pieces.send_arcs, origin, known, nodes.numbers, tasks), tasks)
        edges = arcs.map(partial(pieces.receive_arcs, len(nodes.ids), bool(options.directed)))
        edges = edges.persist("Drop loops and repeats")
        temporary.callback(edges.unpersist)
        tally = edges.map(operator.attrgetter("tally")).reduce(operator.add, "Count dropped rows")
        dropped = sum((summary.dropped for summary in summaries), Counter(tally.dropped))

        weights = edges.map(operator.attrgetter("weights")) if options.weighted else None
        pairs = edges.map(operator.attrgetter("pairs"))
        graph = Graph.from_blocks(pairs, nodes.ids, engine, weights)
        if options.directed:
            graph = graph.with_arcs(edges.map(operator.attrgetter("arcs")))
        try:
            return assemble.finish(graph, source, nodes, dropped, tally.roles, options, origin)
        except BaseException:
            graph.blocks.unpersist()
            raise
