import igraph
import networkx as nx
import pytest
from reading import edge_set, undirected, write

from kromfac_spark.core.errors import InputError
from kromfac_spark.read import ReadOptions, read_graph

MTX = "%%MatrixMarket matrix coordinate "
GRAPHML = '<?xml version="1.0"?>\n<graphml><graph>\n{}\n</graph></graphml>'


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml, nx.write_pajek])
def test_files_that_networkx_writes(tmp_path, writer):
    pairs = [("Zoë", "a, b"), ("007", "7"), ("7", "R&D [x]"), ("7", "7")]
    original = nx.MultiDiGraph([*pairs, ("7", "007"), ("7", "007")])
    original.add_node("alone")
    writer(original, tmp_path / "graph")
    graph = read_graph(tmp_path / "graph")
    assert edge_set(graph) == undirected(pairs)
    assert set(graph.ids.to_pylist()) == set(original)
    assert [graph.reading["dropped"][why] for why in ("loops", "repeats", "reversed")] == [1, 1, 1]


def test_gml_that_igraph_writes(tmp_path):
    pairs = [("a", 'say "b"'), ("a", "c")]
    igraph.Graph.TupleList(pairs).write_gml(str(tmp_path / "graph"))
    assert edge_set(read_graph(tmp_path / "graph")) == undirected(pairs)


@pytest.mark.parametrize(
    "text",
    [
        MTX + "pattern symmetric\n% note\n\n4 4 2\n2 1\n3 2\n",
        MTX[1:] + "pattern symmetric \r\n4 4 2\r\n2 1\r\n3 2",
        MTX + "real general\n4 4 4\n1 2 0.5\n2 1 0.5\n2 3 -1\n1 4 0\n",
        "%%MatrixMarket matrix array integer symmetric\n4 4\n" + "\n".join("0100010000"),
        "*Vertices 4\n*Arcs\n1 2 1\n*Edges\n2 3\n",
        "% note\n*Network x\n*vertices 4\n*Edgeslist\n2 1 3\n*Partition p\n*Vertices 4\n1\n",
        "*Vertices 4\n*Matrix\n0 1 0 0\n1 0 1 0\n0 1 0 0\n0 0 0 0\n",
        '*Vertices 4\n1 "x"\n2 "x"\n3 "y"\n4 "z"\n*Edges\n1 2\n2 3\n',
        "# note\ngraph [ edge [ source 1 target 2 graphics [ id 9 ] ] edge [ source 2 target 3 ]\n"
        + "".join(f'node [ id {i} label "same" ]' for i in range(1, 5))
        + "]",
        GRAPHML.format(
            '<node id="1"/><node id="4"><graph><node id="2"/><node id="3"/></graph></node>'
            '<edge source="1" target="2"/><edge source="2" target="3"/>'
        ),
    ],
)
def test_a_path_and_a_lone_node(tmp_path, text):
    graph = read_graph(write(tmp_path, text))
    assert graph.ids.to_pylist() == ["1", "2", "3", "4"]
    assert edge_set(graph) == undirected(["12", "23"])


def test_xml_is_read_in_its_declared_encoding(tmp_path):
    text = GRAPHML.format('<node id="Я"/>').replace("?>", ' encoding="windows-1251"?>')
    assert read_graph(write(tmp_path, text.encode("cp1251"))).ids.to_pylist() == ["Я"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MTX + "pattern general\n4 4 3\n2 1\n3 2\n", "cut off"),
        (MTX + "pattern general\n4 4 1\n2 1\n3 2\n", "Line 4"),
        (MTX + "pattern general\n4 4 2\n2 1\n3\n", "line 4"),
        (MTX + "pattern general\n4 4 1\n2 9\n", "Line 3"),
        (MTX + "pattern general\n4 5 1\n2 1\n", "square"),
        (MTX + f"pattern general\n{10**12} {10**12} 1\n2 1\n", "GiB"),
        (MTX + f"pattern general\n4 4 {10**12}\n2 1\n", "cut off"),
        (f"*Vertices {10**12}\n*Edges\n", "GiB"),
        ("*Vertices 2\n*Edges\n1 2\n1 3\n", "line 4: .*'3', which is not a node"),
        ("*Vertices 2\n*Edges\n1 2\n1\n", "line 4"),
        ('*Vertices 3\n1 "a"\n', "cut off"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1", "line 3: .*cut off"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: .*twice"),
        ("graph [ " + "a [ " * 5000, "deeper than the limit"),
        (GRAPHML.format('<node id="a"/>')[:-12], "line 4: .*cut off"),
        (GRAPHML.format('<edge source="a"/>'), "line 3: .*lacks one"),
        (GRAPHML.format("<a>" * 5000), "deeper than the limit"),
        (GRAPHML.format("<hyperedge/>"), "hyperedges"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml/>', "entities"),
        ('<?xml version="1.0"?><xgmml/>', "<xgmml>"),
    ],
)
def test_damage_and_excess_are_errors(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as error:
        read_graph(write(tmp_path, text))
    assert "edges.txt" in str(error.value)


def test_an_option_that_cannot_apply_is_an_error(tmp_path):
    with pytest.raises(InputError, match="--separator does not apply"):
        read_graph(write(tmp_path, "*Vertices 2\n*Edges\n1 2\n"), ReadOptions(separator=","))


PATH = undirected(["ab", "bc"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.csv", "Friends in 2020\n\n,a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,0\nd,0,0,0,0\n"),
        ("m.csv", "id;d;c;b;a;\na;;;1;;\nb;;1;-;;\nc;;;;;\nd;;;;;\n"),
        ("m.txt", '"a" "b" "c" "d"\n"a" 0 1 0 0\n"b" 0 0 1 0\n"c" 0 0 0 0\n"d" 0 0 0 0\n'),
        ("m.csv", '"","V1","V2","V3","V4"\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,0\nd,0,0,0,0\n'),
        ("m.csv", '"",a,b,c,d\n1,0,1,0,0\n2,1,0,1,0\n3,0,1,0,0\n4,0,0,0,0\n'),
        ("list.txt", "a: b\nb: ['a', 'c']\nd:\n"),
        ("list.adjlist", "a\tb\nb\ta,c\nd\t\n"),
        ("list.adjlist", "b,a,c\nd\n"),
        ("g.sif", "# note\nd\nb\tbinds to\ta\tc\n"),
        ("g.lgl", "# b\na\nc 2\n# d\n"),
        ("g", "DL n=4\nlabels:\na,b\nc,d\nformat=upperhalf\ndata:\n0 1 0 0\n0 1 0\n0 0\n0\n"),
        (
            "g",
            "dl n=4\nlabels embedded\ndata:\n a b c d\na 0 1 0 0\nb 1 0\n1 0\nc 0 1 0 0\nd 0 0 0 0",
        ),
        ("g", 'DL\nNR=2, NC=2\nROW LABELS:\n"b"\n"d"\nCOLUMN LABELS:\na\nc\nDATA:\n1 1\n0 0\n'),
        ("g", '*Vertices 4 2\n1 "b"\n2 "d"\n3 "a"\n4 "c"\n*Matrix\n1 1\n0 0\n'),
        ("g", '*Vertices\n1 "a"\n2 "c"\n3 "b"\n4 "d"\n*Bipartite 3\n1 3 1\n2 3 1\n'),
        (
            "g",
            '<?xml version="1.0"?><!-- x --><gexf xmlns="http://gexf.net/1.3"><graph><nodes>'
            + "".join(f'<node id="{i}" label="{name}"/>' for i, name in enumerate("abcd"))
            + '</nodes><edges><edge source="0" target="1"/><edge source="1" target="2" weight="2"/>'
            "</edges></graph></gexf>",
        ),
    ],
)
def test_a_named_path_and_a_lone_node(tmp_path, name, text):
    graph = read_graph(write(tmp_path, text, name))
    assert (graph.ids.to_pylist(), edge_set(graph)) == (list("abcd"), PATH)


@pytest.mark.parametrize(
    "text", ["4 2\n2\n1 3\n2\n\n", "4 2 10 2\n5 5 2\n5 5 1 3\n5 5 2\n5 5\n", "p tw 4 2\n1 2\n2 3\n"]
)
def test_numbered_formats_keep_lone_nodes(tmp_path, text):
    graph = read_graph(write(tmp_path, text))
    assert (graph.ids.to_pylist(), edge_set(graph)) == (list("1234"), undirected(["12", "23"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\nTotal,1,2,1\n", "'Total' holds the matrix's totals"),
        (",a,b,c\na,0,1,0\nb,1,0,yes\nc,0,1,0\n", "line 3: the cell 'yes'"),
        ("9 9\n2 3 4\n1\n1 4\n1 3 5 6\n", "cut off"),
    ],
)
def test_a_broken_matrix_or_list_is_an_error(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("a b {'weight': 1}\nb c {'weight': 2}\n", ["ab", "bc"]),
        ("a;b;Re: lunch\nb;c;Re: tea\n", ["ab", "bc"]),
        ("A a: B b, C c\nB b: A a\n", [("A a", "B b"), ("A a", "C c")]),
    ],
)
def test_a_colon_makes_an_adjacency_list_only_after_a_node(tmp_path, text, pairs):
    assert edge_set(read_graph(write(tmp_path, text))) == undirected(pairs)
