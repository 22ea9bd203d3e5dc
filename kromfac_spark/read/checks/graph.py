"""The rules on the finished graph."""

from kromfac_spark.read.checks import Rule, ids
from kromfac_spark.read.checks.reading import Reading as R

_OTHERS = "If other columns hold the edges, name them with --source-column and --target-column."
_BOTH = "The columns {it.ends[0]!r} and {it.ends[1]!r}"
_FIRST_ROW = "The ids of the first row, {!r} and {!r}, appear in no other row."
_SECOND_HEADER = "A row with {!r} and {!r} looks like the header of another table."
_FROM_FRONTIER = "Edges from nodes that were not visited are kept: {:,} of {it.graph.edges:,}."
_IN_FRONTIER = "Edges between two frontier nodes are kept as known: {:,} of {it.graph.edges:,}."

# fmt: off
RULES: list[Rule] = [
    ("refusal", lambda r: r.dropped["overflows"],
     "the weights of an edge add up to more than 1e308. Use a larger unit."),

    # Rows that are no edges
    ("refusal", R.counts_as_first_row, "the first row, {} and {}, seems to count the nodes and "
     "edges. Pass --header to skip it, or --no-header if it is an edge."),
    ("refusal", lambda r: r.lone_edges_are_rare and r.lone_first_row(), _FIRST_ROW + " {}"),
    ("warning", R.lone_first_row, _FIRST_ROW + " It was read as an edge. {}"),
    ("refusal", lambda r: r.options.header is None and r.second_headers(),
     _SECOND_HEADER + " Keep only the edges in the file. If it is an edge, say with --header or "
     "--no-header whether the first row names the columns."),
    ("warning", lambda r: r.options.header is not None and r.second_headers(),
     _SECOND_HEADER + " It was read as an edge."),
    ("warning", R.labels_among_rows, "Some rows seem to be a second table, of labels such as {}. "
     "They were read as edges. Keep only the edges in the file, and give labels as --names."),
    ("warning", R.attribute_as_end, "{} " + _OTHERS),

    # Ids
    ("warning", ids.null_markers, "The id '{}' looks like a marker for no value, but was read as "
     "a node with {}. If it is not a node, remove its rows."),
    ("warning", ids.inexact,
     "The ids are floating-point numbers too long to be exact, so some may have merged."),
    ("warning", lambda r: 10 * len(r.words) <= r.graph.nodes and ids.some(r.words),
     "Most ids are whole numbers, but not {}. Each is a node as typed."),
    ("warning", lambda r: ids.some(r.matching(r"^\d(\.\d+)?E\+[1-9]\d$")),
     "Some ids look like long numbers that a spreadsheet has rounded: {}."),
    ("note", ids.like_comments,
     "Some ids start as comments do: {}. To skip the lines that start so, pass --comments."),
    ("refusal", ids.many_numbers_respelled, "the same numbers are written in two ways, as with {}, "
     "and would be different nodes. Save both columns as text or as whole numbers."),
    ("warning", ids.respelled, "Some ids look like others, but are nodes of their own: {}."),
    ("note", ids.differ_in_case, "Ids that differ only in case are different nodes, as are {}."),
    ("warning", ids.differ_in_slashes,
     "Ids that differ only in slashes are different nodes, as are {}."),
    ("warning", ids.lists, "Some ids look like lists of other ids, but each was read as one node: "
     "{}. Give one edge a row."),

    # Two kinds of node
    ("warning", R.ids_on_both_sides, _BOTH + " seem to hold different kinds of node, but share {}, "
     "each read as one node. Pass --two-mode to keep them apart, or --no-two-mode."),
    ("warning", lambda r: r.is_bipartite and r.is_node_table,
     _BOTH + " share no id, and one has a new id in each row, as in a table of nodes. " + _OTHERS),
    ("warning", lambda r: r.is_bipartite and not r.is_node_table,
     _BOTH + " share no id, so the graph is two-mode (bipartite). If that is right, pass "
     "--two-mode to model its two sides, or --no-two-mode to treat all nodes alike. If not, name "
     "other columns with --source-column and --target-column."),

    # What was left unused
    ("warning", R.many_comments, "{:,} lines among the {it.rows:,} rows were skipped as comments. "
     "If ids start with #, % or //, pass --no-comments."),
    ("note", R.added_directions, "The weights of the two directions were added for {}."),
    ("warning", lambda r: r.is_dense and r.unused_weights(),
     "Nearly all pairs are edges, as weights are ignored. Pass --weight-column {}."),
    ("note", lambda r: not r.is_dense and r.unused_weights(),
     "Weights are ignored. Pass --weight-column {} to use them."),
    ("note", R.unused_repeats,
     "Repeats of an edge are ignored: {}. Pass --count-repeats to use them as weights."),

    # Crawls and direction
    ("warning", lambda r: 4 * r.from_frontier > r.graph.edges and r.from_frontier, _FROM_FRONTIER
     + " With --directed, a visit shows outgoing edges only. Are the columns swapped?"),
    ("note", lambda r: 4 * r.from_frontier <= r.graph.edges and r.from_frontier, _FROM_FRONTIER),
    ("warning", lambda r: 2 * r.in_frontier > r.graph.edges and r.in_frontier,
     _IN_FRONTIER + " A crawl sees few of these, so check the list of visited nodes."),
    ("note", lambda r: 2 * r.in_frontier <= r.graph.edges and r.in_frontier, _IN_FRONTIER),
    ("note", lambda r: r.source.directed and r.options.directed is None,
     "The graph is directed, and that is ignored. Pass --directed to use it."),
    ("refusal", lambda r: r.lacks_direction and r.format in ("networkx", "igraph"),
     "--directed does not apply to an undirected graph object."),
    ("warning", lambda r: r.lacks_direction, "The file says that the graph is undirected. With "
     "--directed, each edge was read from its first end to its second."),
    ("warning", R.outgoing_crawl, "Every row starts at a visited node, and {:,} of the {:,} edges "
     "between visited nodes are listed one way only. If a visit shows only outgoing edges, pass "
     "--directed, or the estimated size will be too low. If not, pass --no-directed."),
]
# fmt: on
