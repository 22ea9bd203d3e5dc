"""Checks on the finished graph: stray headers, two kinds of node, and what was left unused."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from operator import add

import numpy as np

from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import columns
from kromfac_spark.read.arcs import SOURCE, TARGET
from kromfac_spark.read.checks import Finding, listed, note, refusal, warning
from kromfac_spark.read.checks.ids import CHECKS as ID_CHECKS
from kromfac_spark.read.checks.reading import ENOUGH, Reading, counted, matching

_TITLE = (
    r"(?i)^(source|target|src|dst|from|to|id|node|label|name|group|type|class|category|community"
    r"|person|user|gene|role|team|dept|department|attribute|value|cluster|colou?r|country|city"
    r"|(source|target|src|dst|from|to|node)[ _]?(id|name|node|1|2|a|b))$"
)


def overflowing_weights(read: Reading) -> Iterator[Finding]:
    if read.dropped["overflows"]:
        yield refusal("the weights of an edge add up to more than 1e308. Use a larger unit.")


def counts_as_first_row(read: Reading) -> Iterator[Finding]:
    """Some programs write the numbers of nodes and edges above the edges."""
    graph, (nodes, edges) = read.graph, read.source.first_edge or ("", "")
    counts_nodes = nodes in map(str, range(graph.nodes - 2, graph.nodes + 1))
    if counts_nodes and edges == str(read.rows - 1) and read.rows > max(ENOUGH, graph.nodes + 1):
        yield refusal(
            f"the first row, {nodes} and {edges}, seems to count the nodes and edges. "
            "Pass --header to skip it, or --no-header if it is an edge."
        )


def header_as_first_row(read: Reading) -> Iterator[Finding]:
    """A first row whose two words appear nowhere else is more likely a header than an edge."""
    graph, edge = read.graph, read.source.first_edge
    if edge is None or edge[0].isdecimal() or read.options.two_mode:
        return
    if (graph.degrees[read.nodes_named(edge)] > 1).any():
        return
    doubt = f"The ids of the first row, {edge[0]!r} and {edge[1]!r}, appear in no other row."
    if read.source.reading["header"]:
        advice = "Delete it if it holds units, or pass --header to read it as an edge."
    else:
        advice = "Pass --header if it names the columns, or --no-header if it is an edge."
    if graph.edges >= max(ENOUGH, (graph.degrees == 1).sum()):  # isolated edges are rare
        yield refusal(f"{doubt} {advice}")
    yield warning(f"{doubt} It was read as an edge. {advice}")


def header_among_rows(read: Reading) -> Iterator[Finding]:
    """An isolated edge such as `id,label`, or one of words after a blank row, is a header."""
    graph = read.graph
    if read.source.reading["format"] != "text" or graph.edges < ENOUGH / 2:
        return
    suspects = read.nodes_of(matching(read.words, _TITLE))
    if (graph.degrees == 1).sum() <= graph.edges:  # isolated edges are rare
        after_gaps = [name for row in read.source.after_gaps for name in row]
        suspects = np.union1d(suspects, read.nodes_named(after_gaps))
    suspects = suspects[graph.degrees[suspects] == 1]
    if len(suspects) < 2:
        return
    blocks = graph.blocks.map(partial(_edges_among, suspects))
    for pair in blocks.reduce(add, "Look for a second header"):
        first, second = (graph.ids[node].as_py() for node in pair)
        text = f"A row with {first!r} and {second!r} looks like the header of another table."
        if read.options.header is None:
            yield refusal(
                f"{text} Keep only the edges in the file. If it is an edge, say with --header or "
                "--no-header whether the first row names the columns."
            )
        yield warning(f"{text} It was read as an edge.")


def labels_among_rows(read: Reading) -> Iterator[Finding]:
    """Rows such as `7,Ann` among edges between numbers are a table of nodes."""
    graph, words = read.graph, read.words
    if "columns" not in read.source.reading or not 0.1 < len(words) / graph.nodes < 0.9:
        return
    is_word = np.zeros(graph.nodes, bool)
    is_word[read.nodes_of(words)] = True
    if (read.roles[is_word] == TARGET).all() and (read.roles[~is_word] & TARGET).any():
        yield warning(
            f"Some rows seem to be a second table, of labels such as {listed(words)}. "
            "They were read as edges. Keep only the edges in the file, and give labels as --names."
        )


def attribute_as_end(read: Reading) -> Iterator[Finding]:
    """A key or an attribute gives each row or node one edge, and a category makes a few hubs."""
    graph = read.graph
    if not read.source.ends_guessed or read.options.two_mode is not None or graph.edges < ENOUGH:
        return
    sizes = [int(np.count_nonzero(read.roles & role)) for role in (SOURCE, TARGET)]
    (fewest, narrow), (most, wide) = sorted(zip(sizes, read.source.reading["columns"], strict=True))
    is_branching = fewest > 1 and graph.degrees.max() > 2  # not a star, a path or a ring
    if 1 < fewest <= min(10, most / 2):
        cause = f"Column {narrow!r} holds only {fewest} ids, as a layer or a rating would."
    elif graph.edges <= most and not read.dropped["reversed"] and is_branching:
        cause = f"Each id in column {wide!r} has one partner, as a row number or a key would."
    else:
        return
    yield warning(
        f"{cause} If other columns hold the edges, name them with --source-column and "
        "--target-column."
    )


def two_modes(read: Reading) -> Iterator[Finding]:
    """Sources and targets that are different kinds of thing."""
    ends = read.source.reading.get("columns")
    if not ends or read.options.two_mode is not None or read.options.directed:
        return
    sources, targets = (read.roles & SOURCE) > 0, (read.roles & TARGET) > 0
    both = f"The columns {ends[0]!r} and {ends[1]!r}"
    if shared := int((sources & targets).sum()):
        if columns.are_two_modes(*map(str, ends)) or _numbered_apart(read, sources, targets):
            yield warning(
                f"{both} seem to hold different kinds of node, but share {counted(shared, 'id')}, "
                "each read as one node. Pass --two-mode to keep them apart, or --no-two-mode."
            )
    elif read.graph.edges >= ENOUGH / 2:
        degrees = read.graph.degrees
        stars = min(degrees[sources].max(), degrees[targets].max()) == 1
        if stars and read.options.source_column is None:
            yield warning(
                f"{both} share no id, and one has a new id in each row, as in a table of nodes. "
                "If other columns hold the edges, name them with --source-column and "
                "--target-column."
            )
        else:
            yield warning(
                f"{both} share no id, so the graph is two-mode (bipartite). If that is right, "
                "pass --two-mode to model its two sides, or --no-two-mode to treat all nodes "
                "alike. If not, name other columns with --source-column and --target-column."
            )


def skipped_comments(read: Reading) -> Iterator[Finding]:
    count = read.dropped["comments"]
    if count >= max(5, read.rows / 10) and read.options.comments is None:
        yield warning(
            f"{count:,} lines among the {read.rows:,} rows were skipped as comments. "
            "If ids start with #, % or //, pass --no-comments."
        )


def unused_weights(read: Reading) -> Iterator[Finding]:
    graph, column = read.graph, read.source.weight_column
    if read.options.weighted:
        if 0 < read.dropped["reversed"] < graph.edges:
            edges = counted(read.dropped["reversed"], "edge")
            yield note(f"The weights of the two directions were added for {edges}.")
    elif column is not None and read.dropped["weights"]:
        flag = f"--weight-column {columns.shell_word(column)}"
        if graph.nodes > 5 and graph.edges >= 0.45 * graph.nodes * (graph.nodes - 1):
            yield warning(f"Nearly all pairs are edges, as weights are ignored. Pass {flag}.")
        else:
            yield note(f"Weights are ignored. Pass {flag} to use them.")
    elif repeats := read.dropped["repeats"]:
        yield note(
            f"Repeats of an edge are ignored: {counted(repeats, 'row')}. "
            "Pass --count-repeats to use them as weights."
        )


def frontier_edges(read: Reading) -> Iterator[Finding]:
    graph = read.graph
    if graph.visited is None:
        return
    if graph.direction:
        if count := int(graph.direction.out_degrees[~graph.visited].sum()):
            text = f"Edges from nodes that were not visited are kept: {count:,} of {graph.edges:,}."
            advice = "With --directed, a visit shows outgoing edges only. Are the columns swapped?"
            yield warning(f"{text} {advice}") if 4 * count > graph.edges else note(text)
        return
    blocks = graph.blocks.map(partial(_count_arcs_among, ~graph.visited))
    if count := blocks.reduce(add, "Count the edges among the frontier") // 2:
        text = f"Edges between two frontier nodes are kept as known: {count:,} of {graph.edges:,}."
        if 2 * count > graph.edges:
            yield warning(f"{text} A crawl sees few of these, so check the list of visited nodes.")
        else:
            yield note(text)


def declared_direction(read: Reading) -> Iterator[Finding]:
    declared, asked = read.source.directed, read.options.directed
    if declared and asked is None:
        yield note("The graph is directed, and that is ignored. Pass --directed to use it.")
    elif declared is False and asked:
        if read.source.reading["format"] in ("networkx", "igraph"):
            yield refusal("--directed does not apply to an undirected graph object.")
        yield warning(
            "The file says that the graph is undirected. With --directed, each edge was read "
            "from its first end to its second."
        )


def outgoing_crawl(read: Reading) -> Iterator[Finding]:
    """If a visit showed all edges, an edge between two visited nodes would be seen from both."""
    graph, visited = read.graph, read.graph.visited
    if visited is None or read.options.directed is not None or graph.sides is not None:
        return
    frontier = read.roles[~visited]
    if (frontier & SOURCE).any() or np.count_nonzero(frontier) < ENOUGH:
        return
    blocks = graph.blocks.map(partial(_count_arcs_among, visited))
    inside = blocks.reduce(add, "Count the edges among visited nodes") // 2
    if (one_way := inside - read.dropped["reversed"]) > max(inside / 10, 2):
        yield warning(
            f"Every row starts at a visited node, and {one_way:,} of the {inside:,} edges between "
            "visited nodes are listed one way only. If a visit shows only outgoing edges, pass "
            "--directed, or the estimated size will be too low. If not, pass --no-directed."
        )


CHECKS = (
    overflowing_weights,
    counts_as_first_row,
    header_as_first_row,
    header_among_rows,
    labels_among_rows,
    attribute_as_end,
    *ID_CHECKS,
    two_modes,
    skipped_comments,
    unused_weights,
    frontier_edges,
    declared_direction,
    outgoing_crawl,
)


def _edges_among(nodes: Ints, block: Adjacency) -> list[list[int]]:
    pairs = block.pairs()
    return pairs[np.isin(pairs, nodes).all(axis=1)].tolist()


def _count_arcs_among(nodes: Flags, block: Adjacency) -> int:
    return int(np.count_nonzero(nodes[block.sources()] & nodes[block.indices]))


def _numbered_apart(read: Reading, sources: Flags, targets: Flags) -> bool:
    """Whether each column fills its own range of the lowest ids, and they meet in loops.

    Nodes with numeric ids are in numeric order, so a column that counts from 1 fills a prefix.
    """
    if len(read.words) or not read.dropped["loops"] or read.graph.edges < ENOUGH:
        return False
    spans = [int(np.flatnonzero(side)[-1]) + 1 for side in (sources, targets)]
    filled = sources.sum() >= 0.95 * spans[0] and targets.sum() >= 0.95 * spans[1]
    return bool(filled) and min(spans) < 0.8 * max(spans)
