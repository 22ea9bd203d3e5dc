import pandas as pd
import pytest
from reading import write

from kromfac_spark.core.errors import InputError
from kromfac_spark.read import ReadOptions, read_graph

EDGES = "1 2\n1 3\n2 4\n3 4\n2 5\n"


def test_visited_nodes_are_marked_and_may_have_no_edge(tmp_path):
    for crawled in (write(tmp_path, "id\n2\n9\n1\n2\n", "seen"), [1, 2, 9], pd.Series([9, 1, 2])):
        graph = read_graph(write(tmp_path, EDGES), ReadOptions(crawled=crawled, node_list=[7]))
        assert graph.ids.to_pylist() == list("1234579")
        assert graph.ids.filter(graph.visited).to_pylist() == list("129")
        assert graph.reading["notes"] == [
            "Edges between two frontier nodes are kept as known: 1 of 5."
        ]
        assert graph.reading["warnings"] == []


def test_mostly_frontier_edges_get_a_warning(tmp_path):
    graph = read_graph(write(tmp_path, EDGES), ReadOptions(crawled=[5]))
    assert "4 of 5" in graph.reading["warnings"][0]


@pytest.mark.parametrize(
    ("crawled", "message"),
    [
        (["u1"], "it has 'u1', and they have '0'"),
        (["3", *(f"u{i}" for i in range(30))], "31 ids, of which 1 are in the edges: it has 'u0'"),
        ([], "is empty"),
    ],
)
def test_a_list_that_matches_next_to_nothing_is_an_error(crawled, message):
    with pytest.raises(InputError, match=message):
        read_graph([(str(i), str(i + 1)) for i in range(40)], ReadOptions(crawled=crawled))
