import csv
import io
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import edge_set, undirected, write

from kromfac_spark.core.errors import InputError
from kromfac_spark.read import ReadOptions, delimited, dialect, files, read_graph
from kromfac_spark.read.rows import BrokenRow

NUMBERS = undirected([("1", "2"), ("2", "3"), ("3", "10")])
NAMES = undirected([("Ann Lee", "Bo"), ("Bo", "Cy, Jr."), ("Cy, Jr.", "Ann Lee")])


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n3 10",
        "1\t2\r\r\n2\t3\r\r\n3\t10\r\r\n",
        "1,2\r2,3\r3,10\r",
        "1;2;0,5\n2;3;1,5\n3;10;2,5\n",
        "1 2 0,5\n2 3 1,5\n3 10 2,5\n",
        "1|2\n2|3\n3|10\n",
        "1:2\n2:3\n3:10\n",
        "  1    2 \n  2\t3\n  3   10\n",
        "1\t\t2\n2\t\t3\n3\t\t10\n",
        "1, 2\n2, 3\n3, 10\n",
        "1,2,2020-01-01 10:00\n2,3,2020-01-01 11:00\n3,10,2020-01-02 09:00\n",
        "1 2 {}\n2 3 {'weight': 2, 'kind': 'a b'}\n3 10 {'weight': 1}\n",
        "1 2 # first\n2 3\n// last\n3 10\n\x1a",
        '# A "graph, of sorts\n% 3 4 4\n\n1 2\n#7 8\n2 3\n \n3 10\n# end\n',
        "# Nodes: 4 Edges: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t10\n",
        '# Graph,\n"# Saved, by a spreadsheet",\n# From,To\n1,2\n2,3\n3,10\n,\n,\n',
        "#weight\tnode1\tnode2\n9\t1\t2\n9\t2\t3\n9\t3\t10\n",
        "Weight,TARGET ,Source\n9,2,1\n9,3,2\n9,10,3\n",
        "id,src_id,dst_id,src_name,dst_type\n0,1,2,a,b\n1,2,3,a,b\n2,3,10,a,b\n",
        "valid_from,valid_to,user_a,user_b\n5,6,1,2\n5,6,2,3\n5,6,3,10\n",
        "fan,idol\n1,2\n2,3\n3,10\n",
        "a,b\n1,2\n2,3\n3,10\n",
        "time,fan,idol\n7,1,2\n8,2,3\n9,3,10\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,10\n",
        '"","V1","V2"\n"1",1,2\n"2",2,3\n"3",3,10\n',
        '"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 10\n',
        "sep=;\nvon;nach\n1;2\n2;3\n3;10\n",
        "Friends, by year\n\nsource;target\n1;2\n;\n2;3\n3;10\n",
        "Exported by,Ann\nRows,3\n\nfan,idol\n1,2\n2,3\n3,10\n",
        "My small test graph\n1 2\n2 3\n3 10\n",
        "Who,Whom,\nnode1,node2,weight\n1,2,1\n2,3,1\n3,10,1\n",
        "from,to,\n1,2,\n2,3\n3,10,,\n",
        "\ufefffrom,to\n1,2\n\ufefffrom,to\n2,3\n3,10\n",
    ],
)
def test_dialects_of_numbers(tmp_path, text):
    graph = read_graph(write(tmp_path, text))
    assert edge_set(graph) == NUMBERS
    assert graph.ids.to_pylist() == ["1", "2", "3", "10"]


@pytest.mark.parametrize(
    "text",
    [
        'Ann Lee,Bo\nBo,"Cy, Jr."\n"Cy, Jr.",Ann Lee\n',
        'Ann Lee, Bo\nBo, "Cy, Jr."\n"Cy, Jr." , Ann Lee\n',
        "Ann Lee\tBo\nBo\tCy, Jr.\nCy, Jr.\tAnn Lee\n",
        "Ann Lee;Bo\nBo;Cy, Jr.\nCy, Jr.;Ann Lee\n",
        '"Ann Lee" Bo\nBo  "Cy, Jr."\n"Cy, Jr." "Ann Lee"\n',
        "'Ann Lee','Bo'\n'Bo','Cy, Jr.'\n'Cy, Jr.','Ann Lee'\n",
        "person;friend\nAnn Lee;Bo\nBo;Cy, Jr.\nCy, Jr.;Ann Lee\n",
        "hero;foe;weight\nAnn Lee;Bo;1\nBo;Cy, Jr.;2\nCy, Jr.;Ann Lee;1\n",
        "Our club in 2020\n\nAnn Lee;Bo\nBo;Cy, Jr.\nCy, Jr.;Ann Lee\n",
        'note;to;from\n"two\nlines";Ann Lee;Bo\n;Bo;Cy, Jr.\n"""";Cy, Jr.;Ann Lee\n',
    ],
)
def test_dialects_of_names(tmp_path, text):
    assert edge_set(read_graph(write(tmp_path, text))) == NAMES


@pytest.mark.parametrize(
    "pairs",
    [
        [("alice", "007"), ("7", "NA"), ("Zoë", "a, b"), ("null", "7.0"), ("7", "+7")],
        [("2601296972838024192", "2601296972838024193"), ("1" * 25, "2601296972838024192")],
        [("007", "7"), ("0", "00"), ("7", "0")],
        [("999999999999999999", "1"), ("1", "-1")],
        [("#rust", "#go"), ("#go", "#zig"), ("c", "#rust")],
        [("a", "b"), ("c", "d"), ("e", "f")],
        [("node1", "node2"), ("node3", "node4")],
        [("x", "y")],
        [('say "hi"', "two\nlines"), ("back\\", "tab\there"), ("back\\", 'say "hi"')],
    ],
)
@pytest.mark.parametrize("header", [[], [("source", "target")]])
def test_ids_come_back_as_typed(tmp_path, pairs, header):
    text = io.StringIO()
    csv.writer(text).writerows(header + pairs)
    assert edge_set(read_graph(write(tmp_path, text.getvalue()))) == undirected(pairs)


def test_quotes_keep_blanks_and_may_be_escaped_as_spark_does(tmp_path):
    text = 'src,dst\n" a",a\n"say \\"hi\\"",a\n"Al" Jones,5" disk\n'
    expected = [(" a", "a"), ('say "hi"', "a"), ('"Al" Jones', '5" disk')]
    assert edge_set(read_graph(write(tmp_path, text))) == undirected(expected)


def test_what_is_dropped_is_counted(tmp_path):
    text = "from,to,weight\n1,2,5\n2,1,5\n1,2,\n# note\n3,3,1\nfrom,to,weight\n2,4,1\n"
    graph = read_graph(write(tmp_path, text))
    assert (graph.nodes, graph.edges, graph.reading["rows"]) == (4, 2, 5)
    assert graph.reading["isolated"] == 1
    expected = {"loops": 1, "repeats": 1, "reversed": 1, "weights": 4, "comments": 1, "headers": 1}
    assert graph.reading["dropped"] == expected


RING = "".join(f"{i},{(i + 1) % 30}\n" for i in range(30))
WORDS = "".join(f"{'a' * (i + 1)},{'a' * ((i + 1) % 30 + 1)}\n" for i in range(30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no edges"),
        ("# nothing\n\n", "no edges"),
        ("source,target\n", "no edges"),
        ("1\n2\n3\n", "only one column"),
        ("1 2\n3\n4 5\n", "line 2: '3' lacks one end"),
        ("7\n1 2\n4 5\n", "line 1: '7' lacks one end"),
        ("# c\r\nfrom,to\r\n1,2\r\n\r\n,5\r\n", "line 5: ',5' lacks one end"),
        ("1\t2\t1\n3\t\t1\n4\t5\t1\n", "line 2"),
        ("from,to\nAnn,Bo\nLee, Ann,Bo\nBo,Cy\n", "line 3: .* has 3 fields, not 2"),
        ("1 2 0.5\n2 3 0.5\n3 4", "line 3: .* has 2 fields, not 3"),
        ("1 2 3 4\n2 3\n3 4 5\n4 5\n", "line 1: .*--source-column"),
        ('from,to\na,b\n"b,c\nc,d\n', "line 3: the quote .* is not closed"),
        ('from,to,note\na,b,"x\nb,c,"y"\n', "line 2: the quote .* is not closed"),
        ("owner,link,asset\nA,100,B\nB,51,C\n", "'owner', 'link', 'asset'.*--source-column"),
        ("source,target,from,to\n1,2,3,4\n", "--source-column"),
        ("source,weight\n1,2\n3,4\n", "--source-column"),
        ("a -> b\nb -> c\nc -> a\n", "--source-column 1 --target-column 3"),
        ("1 -- 2\n1 -- 3\n1 -- 4\n", "--source-column 1 --target-column 3"),
        ("(1, 2)\n(2, 3)\n", "brackets"),
        ("[1,2]\n[2,3]\n", "brackets"),
        ("e 1 2\ne 2 3\ne 3 1\n", "--source-column 2 --target-column 3"),
        ("0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        ("1 2,\n2 3,\n3 1,\n", "--separator"),
        ("a b\n#b c\nc a\n", "line 2: .*--comments or --no-comments"),
        ("héros,rival\n" + WORDS, "'héros' and 'rival'.*--no-header"),
        ("30,60\n" + RING * 2, "count the nodes and edges"),
        ("% bip unweighted\n1 1\n", "bipartite"),
        ("from,to\n-,-\n" + RING, "Delete it"),
        (RING.replace("\n", ".0\n"), "written in two ways"),
        ('{"a": ["b"]}', "JSON"),
        ("graph G {\n a -- b\n}\n", "DOT"),
    ],
)
def test_doubt_and_damage_are_errors_that_name_the_file(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"edges\.txt.*{message}"):
        read_graph(write(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("o,l,a\nA,1,B\nB,1,C\n", ReadOptions("O", "a"), ["AB", "BC"]),
        ("owner,link,asset\nA,1,B\nB,1,C\n", ReadOptions("1", 3), ["AB", "BC"]),
        ("1 2\n2 3 0.5 x\n", ReadOptions(1, 2), ["12", "23"]),
        ("a,b\na,b\nb,c\n", ReadOptions(header=True), ["ab", "bc"]),
        ("0,1\n1,2\n", ReadOptions(header=True), ["12"]),
        ("u,v\n1,2\n", ReadOptions(header=False), ["uv", "12"]),
        ("3 2\n1 2\n2 4\n", ReadOptions(skip_lines=1), ["12", "24"]),
        ("(a) (b)\n(b) (c)\n", ReadOptions(), [("(a)", "(b)"), ("(b)", "(c)")]),
        ('u,v\r\n"a\r\nb",c\r\n', ReadOptions(header=True), [("a\nb", "c")]),
        ("a/b\nb/c\n", ReadOptions(separator="/"), ["ab", "bc"]),
        ("a b\n#b c\nc a\n", ReadOptions(comments=True), ["ab", "ca"]),
        ("# a\na b\n", ReadOptions(comments=False), ["#a", "ab"]),
    ],
)
def test_options_settle_doubts(tmp_path, text, options, expected):
    assert edge_set(read_graph(write(tmp_path, text), options)) == undirected(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source_column": "from"}, "both"),
        ({"source_column": "from", "target_column": "too"}, "no column 'too'"),
        ({"source_column": 0, "target_column": 1}, "no column 0"),
        ({"source_column": "from", "target_column": 1}, "same column"),
        ({"separator": "::"}, "--separator"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"skip_lines": -1}, "--skip-lines"),
        ({"skip_lines": 10**20}, "--skip-lines"),
        ({"encoding": 437}, "--encoding"),
        ({"encoding": "undefined"}, "--encoding"),
        ({"input_format": "table"}, "--master"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(tmp_path, "from,to\n1,2\n"), ReadOptions(**options))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (RING + "NaN,3\n", "not 'NaN'"),
        ("from,to\n2.6E+18,1\n", "spreadsheet has rounded"),
        ("from,to\nZoë,a\nZoe\u0308,a\n", "look like others"),
        ("from,to\n#a,b\n", "--comments"),
        ("A title\nfrom,to\n1,2\n", "'A title'"),
        ("hero,foe\nAnn,Bo\nBo,Cy\n", "--header"),
    ],
)
def test_suspect_input_gets_a_note(tmp_path, text, note):
    assert note in " ".join(read_graph(write(tmp_path, text)).reading["notes"])


def test_row_order_and_direction_do_not_change_the_numbering(tmp_path):
    pairs = [(f"n{i % 23}", "é" * (i % 7 + 1)) for i in range(60)]
    shuffled = [pair[::-1] for pair in random.Random(0).sample(pairs, len(pairs))]
    graphs = [
        read_graph(write(tmp_path, "".join(f"{u} {v}\n" for u, v in rows)))
        for rows in (pairs, shuffled)
    ]
    expected = sorted({*sum(pairs, ())}, key=lambda name: (len(name.encode()), name.encode()))
    assert graphs[0].ids.to_pylist() == graphs[1].ids.to_pylist() == expected
    assert edge_set(graphs[0]) == edge_set(graphs[1]) == undirected(pairs)


@pytest.mark.parametrize("size", [61, 64, 67])
def test_chunks_may_end_anywhere(tmp_path, monkeypatch, size):
    monkeypatch.setattr(files, "_HEAD_BYTES", size)
    monkeypatch.setattr(files, "_CHUNK_BYTES", size)
    pairs = [(str(i), str(i + 1)) for i in range(200)] + [(f"é{i}", "a\nb") for i in range(99)]
    text = "".join(f'{u},"{v}"\r\n' for u, v in pairs)
    assert edge_set(read_graph(write(tmp_path, text))) == undirected(pairs)
    with pytest.raises(InputError, match="line 399:"):
        read_graph(write(tmp_path, text + "broken\r\n"))


FIELDS = st.sampled_from(["1", "07", "a", "a b", " a", "", '"a,b"', '" a"', '"', '"a""', "#", "to"])


@settings(derandomize=True, max_examples=600, deadline=None)
@given(
    st.sampled_from(",\t "),
    st.lists(st.lists(st.one_of(st.just("5"), FIELDS), min_size=2, max_size=3), max_size=3),
)
def test_arrow_agrees_with_the_row_parser(separator, rows):
    layout = dialect.detect(f"from{separator}to\n1{separator}2\n", ReadOptions())
    text = "".join(separator.join(row) + "\n" for row in rows).encode()
    fast = delimited.parse_regular(text, layout)
    try:
        slow = delimited.parse_rows(text, layout)
    except BrokenRow:
        assert fast is None
    else:
        assert fast is None or (fast.sources, fast.targets) == (slow.sources, slow.targets)


IDS = st.text("abé01 ,;\t\"\n#\\'", min_size=1, max_size=4)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(st.tuples(IDS, IDS), min_size=1, max_size=6), st.sampled_from(",;\t|"))
def test_any_quoted_table_is_read_back(tmp_path_factory, pairs, separator):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_ALL)
    writer.writerows([("source", "target"), *pairs])
    graph = read_graph(write(tmp_path_factory.getbasetemp(), text.getvalue()))
    assert edge_set(graph) == undirected(pairs)
