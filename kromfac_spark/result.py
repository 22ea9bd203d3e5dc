"""What a fit found."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import closing
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.keywords import keyword_errors
from kromfac_spark.core.progress import Logged
from kromfac_spark.core.settings import checked_reading
from kromfac_spark.engine import engine_on
from kromfac_spark.output.catalog import TABLES, file_names
from kromfac_spark.output.contents import Contents, write_contents
from kromfac_spark.output.cover import community_sizes
from kromfac_spark.output.folder import OutputFolder
from kromfac_spark.output.loading import load_previous, previous_of, read_contents
from kromfac_spark.output.model import SavedModel
from kromfac_spark.output.pandas_types import with_pandas_types
from kromfac_spark.output.recovered import Table
from kromfac_spark.output.storage import Location, new_file
from kromfac_spark.output.summary import notes_of, summary_html, warnings_of
from kromfac_spark.pipeline import Stages, open_graph
from kromfac_spark.read import session_of
from kromfac_spark.read.dataframes import edge_frame
from kromfac_spark.tracking.previous import PreviousResult
from kromfac_spark.using import annotation, assignment, comparison, figure, links

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pyspark.sql import SparkSession

    from kromfac_spark.graph import Graph

G = TypeVar("G")


class Membership(NamedTuple):
    community: int
    """An index into `Result.communities`."""
    community_id: int
    strength: float
    confidence: float | None


class Result:
    """Made by `KroMFac.fit` or `Result.load`. docs/outputs.md describes each table.

    Each table of the folder is an attribute, such as `nodes` or `frontier`, and is None if the run
    did not make it. They are Spark DataFrames if the result was fitted or loaded on Spark, and
    Arrow tables if not. `losses` is always an Arrow table.
    """

    def __init__(
        self,
        contents: Contents | Callable[[], Contents],
        session: SparkSession | None = None,
        graph: Graph | None = None,
    ) -> None:
        self._source, self._session, self._graph = contents, session, graph

    @classmethod
    def load(cls, folder: Location, *, session: SparkSession | None = None) -> Result:
        """Open what `save` or the command line wrote. With a session, any URI that Spark reads."""
        return cls(read_contents(folder, session), session)

    def save(self, folder: Location, *, overwrite: bool = False, csv: bool = False) -> None:
        """Write the files that `kromfac detect` writes, with the same guarantees.

        With `csv`, also the main tables as CSV files, for spreadsheets.
        """
        contents = self._detected if csv else self._contents
        names = file_names(contents.tables, csv=bool(csv))
        with (
            OutputFolder(folder, names, overwrite=overwrite, session=self._session) as output,
            closing(engine_on(self._session)) as engine,
        ):
            write_contents(contents, output, engine)

    @property
    def run(self) -> dict[str, Any]:
        """The figures and settings of the run, as in run.json."""
        return self._contents.run

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt the input or the result."""
        return list(warnings_of(self.run))

    @property
    def notes(self) -> list[str]:
        """All that the run had to say, with the warnings first."""
        return [*self.warnings, *notes_of(self.run)]

    @cached_property
    def communities(self) -> list[list[Any]]:
        """The observed members of each. Large communities and strong members come first."""
        bounds = np.cumsum([0, *community_sizes(self._detected.tables["memberships"])])
        return [self._nodes[start:stop] for start, stop in pairwise(bounds.tolist())]

    @cached_property
    def unassigned(self) -> list[Any]:
        """The observed nodes that are in no community."""
        return self._nodes[len(self._nodes) - self.run["unassigned"] :]

    def communities_of(self, node: Any) -> list[Membership]:
        """The memberships of an observed node, strongest first. Empty if it is unassigned."""
        found = self._by_node.get(node, self._by_node.get(str(node)))  # files give ids as text
        if found is None:
            raise InputError(f"{node!r} is not a node of this result, such as {self._nodes[0]!r}.")
        return sorted(found, key=lambda membership: -membership.strength)

    @cached_property
    def memberships(self) -> Table:
        """`node`, `community` (or null), `strength`, `community_id` and `confidence`."""
        return self._as_input(self._detected.tables["memberships"])

    @cached_property
    def community_table(self) -> Table:
        """communities.parquet: each community's id, size and quality, and how it changed."""
        return self._as_input(self._detected.current["communities"])

    @cached_property
    def recovered_edges(self) -> Table:
        """`recovered`, and either `node` (an observed id) or `other_recovered`."""
        return self._as_input(self._contents.recovered_edges(engine_on(self._session)))

    @property
    def losses(self) -> pa.Table:
        """`i`, `loss` and `regularized_loss`, for each number i of added nodes."""
        return self._detected.tables["losses"]

    @keyword_errors()
    def transform(
        self, edges: Any, attributes: Any = None, *, include_known: bool = False, **reading: Any
    ) -> Table:
        """Rows as in `nodes`, for the nodes of `edges` that this result lacks.

        With `include_known`, the other nodes of `edges` get their rows of the fit. The further
        keywords are those of `fit` that say how to read an input.
        """
        placed = assignment.assign(
            self._contents,
            self._model,
            edges,
            reading if attributes is None else reading | {"attributes": attributes},
            include_known=include_known,
            session=self._session_for(edges),
            progress=Logged(),
        )
        return _for_input(placed, edges)

    @keyword_errors()
    def link_probability(self, pairs: Any, **reading: Any) -> Table:
        """`source`, `target` and `probability`, in the order given. Null for an unknown node.

        The keywords are those of `fit` that say how to read an input.
        """
        session = self._session_for(pairs)
        found = links.link_probability(self._contents, self._model, pairs, reading, session)
        return _for_input(found, pairs)

    def compare(self, other: Result | Location) -> Table:
        """A row a community: its `best_match` in `other`, their `jaccard`, `joined` and `left`."""
        if isinstance(other, str | os.PathLike):
            other = Result.load(other, session=self._session)
        if not isinstance(other, Result):
            raise InputError(f"compare takes a Result or its folder, not a {type(other).__name__}.")
        return self._as_input(comparison.compare(self._contents, other._contents))

    def annotate(self, graph: G) -> G:
        """Set `community_id`, `community_ids` and `confidence` on a NetworkX or igraph graph."""
        annotation.annotate(self._detected, graph)
        return graph

    def plot(self, *, largest: int = 30, ax: Axes | None = None) -> Figure:
        """A matplotlib figure of the largest communities and their overlaps."""
        return figure.plot(self._detected, largest, ax)

    def to_gephi(self, path: Location, edges: Any = None, **reading: Any) -> None:
        """Write the observed graph with its communities as a GEXF file.

        A result that was loaded, or fitted on Spark, does not hold the graph: pass its `edges`,
        with any of the keywords of `fit` that say how to read them.
        """
        from kromfac_spark.output.gephi import write_gexf

        tables = self._detected.tables
        memberships, names = tables["memberships"], tables.get("node_names")
        with new_file(path) as draft:
            if edges is not None:
                options = checked_reading(reading)
                with open_graph(edges, options, session_of(edges), Stages(Logged())) as graph:
                    write_gexf(graph, memberships, draft, names)
            elif self._graph is not None:
                write_gexf(self._graph, memberships, draft, names)
            else:
                raise InputError("This result does not hold its graph: use to_gephi(path, edges).")

    def __getattr__(self, name: str) -> Table | None:
        """The tables that have no property of their own."""
        if name not in TABLES:
            raise AttributeError(f"'Result' object has no attribute {name!r}")
        table = vars(self)[name] = self._as_input(self._contents.current.get(name))
        return table

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *TABLES})

    def __repr__(self) -> str:
        shown = ("communities", "nodes", "unassigned", "missing", "selected")
        return f"Result({', '.join(f'{k}={self.run[k]}' for k in shown if k in self.run)})"

    def _repr_html_(self) -> str:
        return summary_html(self._contents)

    def __getstate__(self) -> dict[str, Any]:
        """For a pool of processes. The graph and the session stay behind."""
        return vars(Result(self._contents))

    @property
    def _contents(self) -> Contents:
        """Made on first use, so that a fit does not pay for tables that nobody reads."""
        if callable(self._source):
            self._source = self._source()
        return self._source

    @property
    def _detected(self) -> Contents:
        return self._contents.detected()

    @cached_property
    def _model(self) -> SavedModel:
        return SavedModel.of(self._contents)

    @cached_property
    def _nodes(self) -> list[Any]:
        """The node of each row of the memberships, as the user knows it."""
        objects = self._detected.objects
        if objects is None:
            return self._detected.tables["memberships"]["node"].to_pylist()
        return objects.tolist()

    @cached_property
    def _by_node(self) -> dict[Any, list[Membership]]:
        table = self._detected.current["memberships"]
        columns = (table[name].to_pylist() for name in Membership._fields)
        found: dict[Any, list[Membership]] = {node: [] for node in self._nodes}
        for node, membership in zip(self._nodes, map(Membership, *columns), strict=True):
            if membership.community is not None:
                found[node].append(membership)
        return found

    def _session_for(self, given: Any) -> SparkSession | None:
        """A path may be one that only this result's session can read."""
        return self._session if isinstance(given, str | os.PathLike) else None

    def _as_input(self, table: Table | None) -> Any:
        return _on_session(table, self._session)


def _on_session(table: Table | None, session: SparkSession | None) -> Any:
    if not isinstance(table, pa.Table):
        return table
    if session is None:
        return with_pandas_types(table)
    from kromfac_spark.output.frames import dataframe_of

    return dataframe_of(table, session)


def _for_input(table: Table, given: Any) -> Table:
    frame = edge_frame(given)
    return _on_session(table, None if frame is None else frame.sparkSession)


def as_previous(value: Location | Result, session: SparkSession | None) -> PreviousResult:
    if isinstance(value, Result):
        return previous_of(value._contents, "<Result>")
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"previous must be a folder or a Result, not a {type(value).__name__}.")
    return load_previous(value, session)
