import gzip
import json

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kromfac_spark import InputError
from kromfac_spark.read.names import look_up, read_names

IDS = pa.array(["1", "2", "3"])
PEOPLE = {"1": "Zoë Ång", "2": "Bob", "3": "José"}
FRAME = pd.DataFrame({"id": [3, 1, 2], "name": ["José", "Zoë Ång", "Bob"]})


def by_id(names):
    return dict(zip(*(names.table[c].to_pylist() for c in ("node", "name")), strict=True))


def saved(tmp_path, content):
    path = tmp_path / "names"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


FILES = {
    "csv": "id,name\n1,Zoë Ång\n2,Bob\n3,José\n",
    "no header": "1,Zoë Ång\n2,Bob\n3,José",
    "tabs": "1\tZoë Ång\n2\tBob\n3\tJosé\n",
    "spaces": "1 Zoë Ång\n2 Bob\n3 José\n",
    "spaces with a header": "id name\n1 Zoë Ång\n2 Bob\n3 José\n",
    "Excel in Europe": "sep=;\r\nNr;Person\r\n1;Zoë Ång\r\n2;Bob\r\n3;José\r\n;\r\n".encode(
        "cp1252"
    ),
    "Excel's Unicode text": "ID\tName\r\n1\tZoë Ång\r\n2\tBob\r\n3\tJosé\r\n".encode("utf-16"),
    "byte-order mark": "id,name\n1,Zoë Ång\n2,Bob\n3,José\n".encode("utf-8-sig"),
    "gzip": gzip.compress("id,name\n1,Zoë Ång\n2,Bob\n3,José\n".encode()),
    "a title": "Staff by name, 2024\n\nid,name\n1,Zoë Ång\n2,Bob\n3,José\n",
    "comments": "# from HR, in May, by hand\n#user_id\tfull_name\n1\tZoë Ång\n2\tBob\n3\tJosé\n",
    "the name first": "Label,Id\nZoë Ång,1\nBob,2\nJosé,3\n",
    "R's row numbers": '"","code","name"\n"1",3,"José"\n"2",1,"Zoë Ång"\n"3",2,"Bob"\n',
    "R's write.table": '"code" "name"\n"1" 3 "José"\n"2" 1 "Zoë Ång"\n"3" 2 "Bob"\n',
    "the index of pandas": ",name\n1,Zoë Ång\n2,Bob\n3,José\n",
    "ids saved as floats": "id,name\n1.0,Zoë Ång\n2.0,Bob\n,Nobody\n3.0,José\n",
    "JSON": json.dumps(PEOPLE),
    "JSON records": FRAME.to_json(orient="records"),
    "JSON lines": FRAME.to_json(orient="records", lines=True),
}


@pytest.mark.parametrize("kind", FILES)
def test_files_as_people_save_them(kind, tmp_path):
    names = read_names(saved(tmp_path, FILES[kind]), IDS)
    assert by_id(names) == PEOPLE
    assert (names.table.num_columns, len(names.notes), names.warnings) == (2, 1, [])


OBJECTS = {
    "mapping": PEOPLE,
    "mapping from integers": {int(node): name for node, name in PEOPLE.items()},
    "mapping to rows": {node: (name,) for node, name in PEOPLE.items()},
    "mapping to columns": FRAME.to_dict("list"),
    "pairs": list(PEOPLE.items()),
    "records": FRAME.to_dict("records"),
    "frame": FRAME,
    "frame with ids in its index": FRAME.set_index("id"),
    "frame with categories": FRAME.astype("category"),
    "series": pd.Series(PEOPLE),
    "Arrow": pa.table(FRAME.astype({"id": float})),
}


@pytest.mark.parametrize("kind", OBJECTS)
@pytest.mark.parametrize("ids", [IDS, IDS.cast(pa.int64())], ids=["text", "integers"])
def test_python_objects(kind, ids):
    names = read_names(OBJECTS[kind], ids)
    assert look_up(names.table, ids).to_pydict() == {"name": list(PEOPLE.values())}
    assert names.table["node"].type == ids.type


def test_a_folder_of_parts(tmp_path):
    for part in range(3):
        pq.write_table(pa.table(FRAME[part : part + 1].to_dict("list")), tmp_path / f"part-{part}")
    assert by_id(read_names(tmp_path, IDS)) == PEOPLE


def test_further_columns_are_kept_and_short_rows_are_padded(tmp_path):
    text = 'rank,id,team,name,node\n3,1,"a, b","Ång, ""Zoë""",x\n1,2,,Bob\n2,3\n'
    assert read_names(saved(tmp_path, text), IDS).table.to_pydict() == {
        "node": ["1", "2", "3"],
        "name": ['Ång, "Zoë"', "Bob", None],
        "rank": ["3", "1", "2"],
        "team": ["a, b", None, None],
        "node (2)": ["x", None, None],
    }


def test_the_attributes_of_a_graph_whose_nodes_are_tuples():
    graph = nx.Graph()
    graph.add_nodes_from([((0, 1), {"tags": ["a"], "label": "A"}), ((0, 2), {"age": 7})])
    names = read_names(graph.nodes, pa.array(["(0, 1)", "(0, 2)"]))
    assert names.table.drop_columns("node").to_pylist() == [
        {"name": "A", "tags": "['a']", "age": None},
        {"name": None, "tags": None, "age": "7"},
    ]


def test_ids_that_look_alike_or_like_titles_stay_apart(tmp_path):
    ids = pa.array(["7", "007", "NA", "#tag", "name"])
    text = "id,name\n007,Bond\n7,Seven\nNA,Namibia\n#tag,Tag\nname,Word\n"
    found = look_up(read_names(saved(tmp_path, text), ids).table, ids)
    assert found["name"].to_pylist() == ["Seven", "Bond", "Namibia", "Tag", "Word"]


def test_nodes_that_are_names_already_only_gain_columns(tmp_path):
    names = read_names(saved(tmp_path, "name,team\nAnn,red\n"), pa.array(["Ann"]))
    assert names.table.to_pylist() == [{"node": "Ann", "name": "Ann", "team": "red"}]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("id,age,person,team_name\n1,3,Ann,HR\n", "Ann"),
        ("id,team_name,Display\n1,HR,Ann\n", "Ann"),
        ("id,First Name,Last Name\n1,Ann,Lee\n", "Ann Lee"),
        ("name,id\n# 1 fan,1\n", "# 1 fan"),
        (",user,name\n1,7,Bob\n2,8,Cy\n3,1,Ann\n", "Ann"),
    ],
)
def test_titles_decide_between_columns(text, name, tmp_path):
    assert by_id(read_names(saved(tmp_path, text), IDS)) == {"1": name}


def test_a_long_file_whose_first_rows_are_not_nodes(tmp_path):
    text = "".join(f"{n},Toy Story {n % 3}\n" for n in range(5000, 0, -1))
    assert by_id(read_names(saved(tmp_path, text), IDS))["2"] == "Toy Story 2"


def test_ids_that_do_not_match_are_noted():
    names = read_names({1: "a", 2: "b", 9: "c"}, IDS)
    assert "no row for 1 of the 3 nodes, which are shown by id: '3'" in names.notes[1]
    assert "not nodes were left out: '9'" in names.notes[2]
    assert names.warnings == []


@pytest.mark.parametrize(
    ("source", "warning"),
    [
        ({1: "a"}, "no row for 2 of the 3 nodes"),
        ([(1, "a"), (2, "b"), (3, "c"), (2, "b"), (3, "d")], "the first is used: '3'."),
        (pd.DataFrame({"id": list("wxyz"), "name": list("abcd")}), "'id' holds no node"),
        ({0: "a", 1: "b", 2: "c"}, "counts from 0"),
    ],
)
def test_doubtful_names_get_a_warning(source, warning):
    (found,) = read_names(source, IDS).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("Ann\nBob\nCy\n", "one column"),
        (
            "id,name\nu1,Ann\nu2,Bob\n",
            "nodes are '1', '2', '3', but the column 'id' has 'u1', 'u2'",
        ),
        ("id,name\n1,Ann\n2,Smith, Bob\n", "line 3: '2,Smith, Bob' has 3 fields"),
        ('id,name\n1,Ann\n3,Cy\n2,"Bob\n', "line 4: the quote"),
        ('{"1": "Ann",\n"2" "Bob"}', "line 2: not valid JSON"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(text, message, tmp_path):
    with pytest.raises(InputError, match=f"--names: .*{message}"):
        read_names(saved(tmp_path, text), IDS)


@pytest.mark.parametrize(
    ("source", "message"),
    [("absent.csv", "no such file"), (["a", "b"], "enumerate"), (5, "not 5"), ({}, "no rows")],
)
def test_a_bad_value_is_refused_with_the_cause(source, message):
    with pytest.raises(InputError, match=f"--names: .*{message}"):
        read_names(source, IDS)


def test_a_polars_frame():
    frame = pl.DataFrame(FRAME.to_dict("list"), {"id": None, "name": pl.Categorical})
    assert by_id(read_names(frame, IDS)) == PEOPLE


@pytest.mark.spark
def test_a_spark_dataframe(spark):
    frame = spark.createDataFrame(list(PEOPLE.items()), ["id", "name"])
    assert by_id(read_names(frame, IDS, spark)) == PEOPLE
