"""The estimator that Python users call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from kromfac_spark import pipeline
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.jit import on_compile
from kromfac_spark.core.keywords import keyword_errors
from kromfac_spark.core.progress import Logged, ProgressCallback
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.core.settings import Settings, fields_among, refuses_unknown_keywords
from kromfac_spark.output.record import describe_request, gather
from kromfac_spark.pipeline import Stages, load_names, open_graph
from kromfac_spark.read import session_of
from kromfac_spark.result import Result, as_previous

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pyspark.sql import SparkSession

    from kromfac_spark.core.detector import Detector
    from kromfac_spark.output.storage import Location


class KroMFac:
    """Overlapping communities in a graph of which some nodes may never have been observed.

    Fits a Kronecker model, draws the missing nodes' edges from it, and fits an affiliation model
    (BIGCLAM) to the observed graph together with the most central of those nodes.

        result = KroMFac().fit("edges.csv")

    Each keyword is a flag of `kromfac detect`, with underscores; see docs/settings.md. A default of
    None is derived from the graph. The paper's symbols are in brackets.

    Parameters
    ----------
    missing, total_nodes, observed_fraction
        Three ways to say how many nodes are missing [M]. Give at most one. The default is 0, or
        an estimate for a crawl.
    missing_edges
        How many edges were lost with those nodes.
    communities
        How many communities to find [C], or "auto".
    resolution
        With "auto", a factor for the number of communities.
    max_memberships
        The most communities that a node may be in. 1 gives a partition.
    hierarchy
        Also find the communities at every level, from a few large ones to many small ones.
    min_size, max_size
        The fewest and the most nodes of a community. A smaller one is dropped, a larger one split.
    min_confidence
        Keep only the memberships that are at least so sure.
    assign_all
        Give a community to every node that has a path to one.
    predictions
        For a crawl, how many edges to predict among the frontier nodes.
    seed
        The seed of all random choices. The engine and the number of cores do not change a result.
    preset
        "paper" finds communities with the paper's initialisation, objective and threshold.
    centrality, influence_threshold
        What ranks the recovered nodes, and the value [ε] that makes one influential.
    initiator_size, initiator
        The rows [N0] of the Kronecker initiator, and the matrix [Θ_init] to start from.
    regularization, added_nodes
        The reward [λ] for adding recovered nodes to the fit, or a fixed number [i] of them.
    membership_threshold
        The least strength [δ] that counts as a membership.
    tolerance
        The relative gain [η] below which a fit stops.
    detector
        "bigclam", "copra", "slpa", "vgraph", or your own as a callable or "module:callable".
    fit_mode
        Whether a fit runs in one task or is distributed over the executors.
    """

    @keyword_errors()
    @refuses_unknown_keywords
    def __init__(
        self,
        *,
        missing: int | None = None,
        total_nodes: int | None = None,
        observed_fraction: float | None = None,
        missing_edges: int | None = None,
        communities: int | Literal["auto"] = "auto",
        resolution: float = 1.0,
        max_memberships: int | None = None,
        hierarchy: bool = False,
        min_size: int | None = None,
        max_size: int | None = None,
        min_confidence: float | None = None,
        assign_all: bool = False,
        predictions: int | None = None,
        seed: int = 0,
        preset: Literal["default", "paper"] = "default",
        centrality: Literal["degree", "katz"] = "degree",
        influence_threshold: float | None = None,
        initiator_size: int | Literal["auto"] = "auto",
        initiator: str | Sequence[Sequence[float]] | NDArray[Any] | None = None,
        regularization: float | None = None,
        added_nodes: int | None = None,
        membership_threshold: float | None = None,
        tolerance: float = Settings.tolerance,
        detector: str | Detector = "bigclam",
        fit_mode: Literal["auto", "single", "distributed"] = "auto",
    ) -> None:
        self.settings = Settings.checked(fields_among(Settings, locals()))

    @keyword_errors()
    @refuses_unknown_keywords
    def fit(
        self,
        edges: Any,
        *,
        session: SparkSession | None = None,
        previous: Location | Result | None = None,
        names: Any = None,
        name_column: str | int | None = None,
        progress: ProgressCallback | None = None,
        source_column: str | int | None = None,
        target_column: str | int | None = None,
        weight_column: str | int | None = None,
        count_repeats: bool = False,
        node_list: Any = None,
        crawled: Any = None,
        attributes: Any = None,
        two_mode: bool | None = None,
        directed: bool | None = None,
        separator: str | None = None,
        header: bool | None = None,
        skip_lines: int | None = None,
        comments: bool | None = None,
        encoding: str | None = None,
        input_format: str | None = None,
        network: str | int | None = None,
    ) -> Result:
        """Find the communities of `edges`.

        Stages and notes go to the logger `kromfac_spark`, and warnings also to `warnings.warn`.
        Bad settings or input raise `InputError`.

        Parameters
        ----------
        edges
            A path, a Spark DataFrame, a GraphFrame, a pandas, polars or Arrow table, a SciPy sparse
            matrix, a NetworkX or igraph graph, or a list of pairs.
        session
            Run on this Spark session. A Spark input runs on its own, and any other input in this
            process by default.
        previous
            An earlier result, or its folder, to start from. Communities keep their `community_id`.
        names, name_column
            Display names for the report, the CSV files and Gephi: a path, a table or a mapping, or
            a list of those; and their column, where it is not clear.
        progress
            Called as `progress(stage, done, total)` when a stage begins and as it advances.
        source_column, target_column
            The two ends of each edge, as names or as positions from 1.
        weight_column, count_repeats
            Take weights from a column or an edge attribute ("value" for a matrix), or from the
            number of an edge's rows. By default weights are ignored.
        node_list, crawled
            The observed nodes, to include those without an edge, and the nodes that a crawl
            visited. Each is a path, a table or a sequence of ids.
        attributes
            What is known of the nodes: a path or a table with a row for each node, or with pairs
            of a node and a tag; or a list of the node attributes of `edges` to use. A node that
            is only here is a private account. See docs/attributes.md.
        two_mode
            Whether the two ends are different kinds of node, such as users and films.
        directed
            Whether an edge goes from its source to its target. With `crawled`, a visit then shows
            only a node's outgoing edges.
        separator, header, skip_lines, comments, encoding, input_format
            How to read a file, where detection fails; see docs/inputs.md.
        network
            Which graph, relation or sheet of a file that has several, by name or position from 1.
        """
        options = ReadOptions(**fields_among(ReadOptions, locals()))
        if progress is not None and not callable(progress):
            raise InputError(f"progress must take (stage, done, total), and is {progress!r}.")
        stages = Stages(Logged(progress))
        session = session_of(edges) or session
        self.settings.require_crawl(options)
        earlier = None if previous is None else as_previous(previous, session)

        with (
            on_compile(stages.progress.compiling),
            open_graph(edges, options, session, stages) as graph,
        ):
            table = load_names(names, options, graph, session, stages)
            request = describe_request(
                "detect", graph, edges, options, self.settings, names, earlier
            )
            outcome = pipeline.run(graph, self.settings, stages, previous=earlier)
            outcome = replace(outcome, recovered=outcome.recovered.detached(graph.engine))
            contents = partial(gather, stages.log | request, graph, outcome, table)
            if session is None:
                return Result(contents, graph=graph)
            return Result(contents(), session)  # now, because the graph's blocks are freed on exit

    def __repr__(self) -> str:
        chosen = [f"{k}={v!r}" for k, v in vars(self.settings).items() if v != getattr(Settings, k)]
        return f"KroMFac({', '.join(chosen)})"
