"""The result as one interactive HTML page of bounded size. docs/report.md describes it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa

    from kromfac_spark.graph import Graph
    from kromfac_spark.output.cover import Cover
    from kromfac_spark.output.outcome import Outcome
    from kromfac_spark.output.report.levels import Level
    from kromfac_spark.output.report.nearest import Nearest
    from kromfac_spark.tracking.matching import History


class Report:
    """What the page needs of a run. It outlives the graph's engine, and can be pickled.

    The edges are read as late as possible: when the page is rendered or pickled, or at once on
    Spark, where the blocks are freed after the run.
    """

    def __init__(
        self, graph: Graph, outcome: Outcome, cover: Cover, history: History | None = None
    ) -> None:
        self._ids, self._degrees, self._visited = graph.ids, graph.degrees, graph.visited
        self._outcome, self._cover, self._history = outcome, cover, history
        self._graph: Graph | None = graph
        self._levels: list[Level]
        self._nearest: Nearest
        if graph.engine.remote:
            self._read_edges()

    def render(self, run: dict[str, Any], tables: Mapping[str, pa.Table]) -> str:
        """`tables` are those of the result, by their names in the catalog."""
        from kromfac_spark.output.report.changes import changes_since
        from kromfac_spark.output.report.columns import Nodes
        from kromfac_spark.output.report.page import page
        from kromfac_spark.output.report.payload import pack

        self._read_edges()
        payload = changes = None
        nodes = Nodes(self._ids, self._degrees, self._visited, tables.get("node_names"))
        if self._outcome.previous is not None and self._history is not None:
            changes = changes_since(self._outcome.previous, self._history, nodes, tables)
        if "communities" in tables:
            payload = pack(nodes, self._levels, self._nearest, tables, changes)
        return page(run, self._outcome, self._degrees, self._cover, payload)

    def __getstate__(self) -> dict[str, Any]:
        self._read_edges()
        return vars(self)

    def _read_edges(self) -> None:
        from kromfac_spark.output.report.levels import levels_of
        from kromfac_spark.output.report.nearest import Nearest

        if (graph := self._graph) is not None:
            detection = self._outcome.detection
            self._levels = levels_of(graph, self._cover, detection.hierarchy if detection else None)
            self._nearest, self._graph = Nearest.of(graph, self._levels[0].cover), None
