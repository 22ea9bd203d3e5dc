"""The check, before any work, that the recovered edges will fit in memory."""

from kromfac_spark.core import memory
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import WAYS_TO_GIVE_M, Settings, flag
from kromfac_spark.graph import Graph
from kromfac_spark.kronecker.unseen import lost_edges

MAX_RECOVERED_EDGES = 10**10
BYTES_PER_EDGE, BYTES_PER_NODE = 80, 200


def check_limits(graph: Graph, settings: Settings) -> int:
    """M. Raises if the settings do not suit the graph or would recover too many edges."""
    missing = settings.missing_nodes(graph.nodes, graph.private)
    if missing == 0:
        return 0
    edges = round(lost_edges(graph, missing, settings))
    given = next((way for way in WAYS_TO_GIVE_M if getattr(settings, way) is not None), "missing")
    cause = f"{missing:,} missing nodes, from {flag(given)},"
    remedy = "Check that number, or say how many edges were lost with --missing-edges"
    if graph.visited is not None:
        cause = f"The crawl's {missing:,} unseen nodes"
        remedy = "Pass --missing 0 to skip their recovery, which nothing else about a crawl needs"
    cause += f" would bring about {edges:,} recovered edges"
    if edges > MAX_RECOVERED_EDGES:
        raise InputError(f"{cause}; the limit is {MAX_RECOVERED_EDGES:,}. {remedy}.")
    graph.engine.load_graphframes()  # stage 3 needs it, so its lack shows before any work
    if not graph.engine.remote:
        needed = BYTES_PER_EDGE * edges + BYTES_PER_NODE * missing
        if needed > (allowed := memory.limit()):
            raise InputError(
                f"{cause}, which needs {needed / 2**30:,.1f} GiB; this process may use "
                f"{allowed / 2**30:,.1f} GiB. {remedy}, or use Spark with --master."
            )
    return missing
