"""Graph files with several networks, times, titles and other things that were once misread."""

import json
import zipfile
from contextlib import suppress

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import edge_set, edge_weights, undirected, write

from kromfac_spark import KroMFac
from kromfac_spark.core.errors import InputError
from kromfac_spark.read import ReadOptions, read_graph

VERTICES = '*Vertices 3\n1 "x"\n2 "y"\n3 "z"\n'
GEXF = (
    '<?xml version="1.0"?>\n<gexf><graph mode="dynamic"><attributes class="edge" mode="dynamic">'
    '<attribute id="weight" title="Weight" type="double"/></attributes>'
    '<nodes><node id="x"/><node id="y"/><node id="z"/></nodes><edges>{}</edges></graph></gexf>'
)
TIMED = '<attvalue for="weight" value="{}" timestamp="{}"/>'
WEIGHTED = {
    "gdf": (
        "nodedef>name VARCHAR\nx\ny\nz\nedgedef>node1,node2,label VARCHAR,weight DOUBLE\n"
        "x,y,\"Oslo, 1994\",4\ny,z,'a, b',1\n",
        "weight",
    ),
    "gexf": (
        GEXF.format(
            f'<edge source="x" target="y"><attvalues>{TIMED.format(4, 1)}{TIMED.format(0, 2)}'
            '</attvalues></edge><edge source="y" target="z"/>'
        ),
        "weight",
    ),
    "lgl": ("# x\ny 4\n# y\nz\n", "value"),
    "net": (VERTICES + "*Edges\n1 2 4 [1-9]\n2 3 [2-3]\n", "value"),
}
PATHS = {
    "title.net": "Who lends to whom\n\n" + VERTICES + "*Edges\n1 2\n2 3\n",
    "negative.net": VERTICES + "*Arcslist\n2 1 -3\n",
    "relation.net": VERTICES + "*Arcs\n7: 1 2 1\n7: 2 3 1\n",
    "partition.paj": "*Partition p\n*Vertices 3\n1\n2\n2\n*Network n\n"
    + VERTICES
    + "*Arcs\n1 2\n2 3\n",
    "case.dl": "dl n=3\nlabels embedded\ndata:\nx y z\nX 0 1 0\nY 1 0 1\nZ 0 1 0\n",
    "undeclared.graphml": '<?xml version="1.0"?>\n<graphml><graph><node id="x"/>'
    '<edge source="x" target="y"/><edge source="y" target="z"/></graph></graphml>',
    "blanks.gml": 'graph [\nnode [\nid x x\nlabel "x"\n]\nnode [\nid y\nlabel "y"\n]\n'
    'node [\nid z\nlabel "z"\n]\nedge [\nsource x x\ntarget y\n]\nedge [\nsource y\ntarget z\n]\n]',
    "links.json": json.dumps(nx.node_link_data(nx.path_graph("xyz"), edges="links")),
    "edges.json": json.dumps(nx.node_link_data(nx.path_graph("xyz"), edges="edges")),
    "path.sif": "x pp y\ny pp z\n",
    "path.tgf": "1 x\n2 y\n3 z\n#\n1 2\n2 3\n",
}
SEVERAL = {
    "networks.paj": "".join(
        f"*Network {name}\n{VERTICES}*Edges\n{edge}\n"
        for name, edge in (("old", "1 2"), ("new", "2 3"))
    ),
    "relations.net": VERTICES + '*Edges :1 "old"\n1 2\n*Edges :2 "new"\n2 3\n',
    "matrices.dl": "dl n=3 nm=2\nlabels:\nx,y,z\nmatrix labels:\nold,new\ndata:\n"
    "0 1 0\n1 0 0\n0 0 0\n0 0 0\n0 0 1\n0 1 0\n",
}
NUMBERED = {
    "path.mtx": "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 4\n2 3 1\n",
    "path.graph": "3 2\n2\n1 3\n2\n",
    "path.col": "c note\np edge 3 2\ne 1 2\ne 2 3\n",
    "path.adjlist": "1: [2]\n2: [1, 3]\n",
    "matrix.csv": ",x,y,z\nx,0,1,0\ny,1,0,1\nz,0,1,0\n",
    "table.csv": 'source,target,weight\nx,y,4\n"y",z,1\n',
}


@pytest.mark.parametrize("suffix", WEIGHTED)
def test_weights_survive_commas_times_and_gaps(tmp_path, suffix):
    text, column = WEIGHTED[suffix]
    graph = read_graph(write(tmp_path, text, f"g.{suffix}"), ReadOptions(weight_column=column))
    assert edge_weights(graph) == {frozenset("xy"): 4, frozenset("yz"): 1}


@pytest.mark.parametrize("name", PATHS)
def test_a_path_is_read(tmp_path, name):
    assert edge_set(read_graph(write(tmp_path, PATHS[name], name))) == undirected(["xy", "yz"])


@pytest.mark.parametrize("name", SEVERAL)
def test_one_of_several_networks_must_be_chosen(tmp_path, name):
    path = write(tmp_path, SEVERAL[name], name)
    with pytest.raises(InputError, match=r"'old', 'new'.*--network"):
        read_graph(path)
    with pytest.raises(InputError, match=r"no \w+ 'other'"):
        read_graph(path, ReadOptions(network="other"))
    for network, edge in (("old", "xy"), ("new", "yz"), (2, "yz")):
        assert edge_set(read_graph(path, ReadOptions(network=network))) == undirected([edge])


def test_numbered_nodes_of_cytoscape_show_their_names(tmp_path):
    nodes = "".join(
        f'<node id="{90 + i}"><data key="name">{name}</data></node>' for i, name in enumerate("xy")
    )
    text = (
        '<?xml version="1.0"?>\n<graphml><key id="name" for="node" attr.name="name"/>'
        f'<graph>{nodes}<edge source="90" target="91"/></graph></graphml>'
    )
    assert edge_set(read_graph(write(tmp_path, text, "g.graphml"))) == undirected(["xy"])


def workbook(path, **sheets):
    """The least of OpenDocument that a reader takes."""
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'

    def row(values):
        kinds = {str: ("string", "string-value"), int: ("float", "value")}
        cells = "".join(cell.format(*kinds[type(value)], value) for value in values)
        return f"<table:table-row>{cells}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{name}">{"".join(map(row, rows))}</table:table>'
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{tables}</office:spreadsheet>")
    return path


def test_a_sheet_of_a_workbook_is_an_edge_list(tmp_path):
    old, new = [("from", "to"), (7, 8)], [("from", "to"), ("a, b", 7)]
    assert edge_set(read_graph(workbook(tmp_path / "one.ods", old=old))) == undirected(["78"])
    path = workbook(tmp_path / "two.ods", old=old, new=new)
    with pytest.raises(InputError, match="--network"):
        read_graph(path)
    assert edge_set(read_graph(path, ReadOptions(network="new"))) == undirected([("a, b", "7")])


def test_the_name_column_can_be_chosen(tmp_path):
    names = write(tmp_path, "id,name,nick\nx,Xena,Xe\ny,Yuri,Yu\nz,Zoe,Zo\n", "names.csv")
    edges = [("x", "y"), ("y", "z"), ("z", "x")]
    result = KroMFac().fit(edges, names=names, name_column="nick")
    assert result.node_names["name"].to_pylist() == ["Xe", "Yu", "Zo"]
    with pytest.raises(InputError, match="other"):
        KroMFac().fit(edges, names=names, name_column="other")


FILES = PATHS | SEVERAL | NUMBERED | {f"g.{suffix}": text for suffix, (text, _) in WEIGHTED.items()}
TOKENS = [
    *(
        b"",
        b"\n",
        b" ",
        b'"',
        b"'",
        b",",
        b"[",
        b"]",
        b"<",
        b"*",
        b":",
        b"\0",
        b"\xff",
        "²".encode(),
    ),
    *(b"-1", b"0", b"1e999", b"nan", b"9" * 12, b"9" * 30, b"null"),
]
EDITS = st.tuples(st.integers(0, 10**4), st.integers(0, 12), st.sampled_from(TOKENS))


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.lists(EDITS, min_size=1, max_size=3), st.sampled_from([None, "value", "weight"]))
def test_a_damaged_file_gives_a_graph_or_an_input_error(tmp_path_factory, name, edits, column):
    content = FILES[name].encode()
    for place, length, token in edits:
        start = place % (len(content) + 1)
        content = content[:start] + token + content[start + length // 3 :]
    options = ReadOptions(weight_column=column, network=1 if name in SEVERAL else None)
    with suppress(InputError):
        graph = read_graph(write(tmp_path_factory.getbasetemp(), content, name), options)
        assert graph.degrees.sum() == 2 * len(edge_set(graph))
