"""Tables that are not plain edge lists are read right or refused, and plain ones are read."""

import csv
import random
import re
import shlex
from argparse import ArgumentParser
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from reading import edge_set, undirected, write

from kromfac_spark.cli.inspect import add_read_arguments, read_options
from kromfac_spark.core.errors import InputError
from kromfac_spark.read import ReadOptions, read_graph

SHARED = Path(__file__).resolve().parents[3] / "shared/data"
CAVES = list(nx.connected_caveman_graph(5, 6).edges)
WORDS = [a + b for a in ("ka", "lo", "mi", "nu", "pe", "ro") for b in ("b", "d", "f", "g", "s")]
NUMBERED = [(str(u), str(v)) for u, v in CAVES]
NAMED = [(WORDS[u], WORDS[v]) for u, v in CAVES]


def rows(layout, pairs):
    """A line for each pair, with the fields of `layout` filled in."""
    chance = random.Random(0)
    return "".join(
        layout.format(
            a=a,
            b=b,
            row=row,
            gaps=3 * row + chance.randrange(3),
            unix=1_600_000_000 + 37 * row,
            step=31220 + 20 * (row // 4),
            year=chance.randint(1990, 2020),
            date=f"2020-01-{1 + row % 28:02}",
            kind=chance.choice(["friend", "family", "work"]),
            small=chance.randint(1, 5),
            large=chance.randint(1, 40),
            share=round(chance.random(), 3),
            other=random.Random(row).randint(1, 40),
        )
        + "\n"
        for row, (a, b) in enumerate(pairs)
    )


def advised(message):
    """The options of the first advice in a message."""
    parser = ArgumentParser()
    add_read_arguments(parser)
    flags = re.search(r"(--[\w-]+ [\w-]+ ?)*--[\w-]+( \d+| matrix| adjacency-list)?", message)
    return read_options(parser.parse_args(shlex.split(flags[0])))


@pytest.mark.parametrize("pairs", [NUMBERED, NAMED], ids=["numbers", "names"])
@pytest.mark.parametrize(
    "layout",
    [
        "{row},{a},{b}",
        "{row},{a},{b},{share}",
        "{gaps}\t{a}\t{b}",
        "{unix} {a} {b}",
        "{step}\t{a}\t{b}\t{kind}\t{kind}",
        "{year},{a},{b}",
        "{date},{a},{b}",
        "{date} 10:00:00 {a} {b}",
        "{share} {a} {b}",
        "{a};{share};{b}",
        "E-{row},{a},{b}",
        "{a}\tE-{row}\t{b}",
        "{a},{kind},{b}",
        "{kind},{a},{b},{small}",
        "{row},{kind},{a},{b}",
        "edge {a} {b}",
        "{a} -> {b}",
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_graph(tmp_path, layout, pairs):
    path = write(tmp_path, rows(layout, pairs))
    with pytest.raises(InputError) as error:
        read_graph(path)
    assert edge_set(read_graph(path, advised(str(error.value)))) == undirected(pairs)


ORDINARY = {
    "sorted": NUMBERED,
    "by target": sorted(((v, u) for u, v in NUMBERED), key=lambda edge: int(edge[0])),
    "both directions": sorted(NUMBERED + [(v, u) for u, v in NUMBERED], key=lambda e: int(e[0])),
    "log": random.Random(0).choices(NUMBERED, k=300),
    "ring": [(str(i), str((i + 1) % 40)) for i in range(40)],
    "names": NAMED,
}


@pytest.mark.parametrize("name", ORDINARY)
@pytest.mark.parametrize(
    "more", ["", " {small}", " {large}", " {share} {unix}", " {kind} {row}", " 1 {date}", " {step}"]
)
def test_an_ordinary_edge_list_is_read_without_a_warning(tmp_path, name, more):
    graph = read_graph(write(tmp_path, rows("{a} {b}" + more, ORDINARY[name])))
    assert edge_set(graph) == undirected(ORDINARY[name])
    assert graph.reading["warnings"] == []


def test_typed_tables_are_checked_too(tmp_path):
    frame = pd.DataFrame(
        [(row, *edge) for row, edge in enumerate(CAVES)], columns=["_c0", "_c1", "_c2"]
    )
    frame.to_parquet(tmp_path / "edges")
    for edges in (frame, tmp_path / "edges"):
        with pytest.raises(InputError, match="counts the rows") as error:
            read_graph(edges)
        assert edge_set(read_graph(edges, advised(str(error.value)))) == undirected(CAVES)


@pytest.mark.parametrize(
    "text",
    [
        '"V1" "V2" "V3"\n' + rows('"{gaps}" {a} {b} {share}', NUMBERED),
        "from to\n" + rows("r{row} {a} {b}", NUMBERED),
        ",0,1,2\n" + rows("{row},{a},{b},{small}", NUMBERED),
        "subject,predicate,object\n" + rows("{a},{kind},{b}", NUMBERED),
        "t,i,j\n" + rows("{step},{a},{b}", NUMBERED),
    ],
    ids=lambda text: text.split("\n")[0],
)
def test_row_names_and_other_columns_are_passed_over(tmp_path, text):
    assert edge_set(read_graph(write(tmp_path, text))) == undirected(NUMBERED)


NODE_TABLE = "".join(f"{node},{word}\n" for node, word in enumerate(WORDS + WORDS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("Dr {a} Dr {b}", NAMED), "blanks"),
        (rows("{a} {b}", NAMED) + "New York kab\n", "line 76: .*ids hold blanks"),
        ("id,name\n" + NODE_TABLE + "source,target\n" + rows("{a},{b}", NUMBERED), "another table"),
        (rows("{a},{b}", NUMBERED) + "id,label\n" + NODE_TABLE, "another table"),
        ("# nodes\n" + NODE_TABLE + "# edges\n" + rows("{a},{b}", NUMBERED), "line 62: .*second"),
        (NODE_TABLE + "[Edges]\n" + rows("{a},{b}", NUMBERED), "line 61: .*second table"),
        (rows("{a},{share}", NAMED), "column 2 holds fractions"),
        (rows("{a},{b}", NAMED) + ",\nTown,Size\nRome,3\nOslo,1\n", "'Town' and 'Size'.*another"),
        ("".join(",".join(end) + "\n" for end in zip(*NUMBERED, strict=True)), "Transpose"),
        ("t 3 1\nv 0 1\nv 1 1\nv 2 1\ne 0 1\n", "gSpan"),
        ("{0: [1, 2], 1: [0]}\n", "Python dictionary"),
        ("user_a\tuser_b\n", "no edges"),
        ("fan,idol,weight\n", "no edges"),
        ("LEDA.GRAPH\nstring\nint\n", "LEDA"),
        ("<a:x> <a:knows> <a:y> .\n", "N-Triples"),
        ("// made by hand\ndigraph{a->b}\n", "DOT"),
        ("*Node data\nID age\n", "VNA"),
        ("p cnf 2 1\n1 -2 0\n", "formula"),
        ("p edge 4 3\ne 1 2\n", "cut off"),
        ("p edge 4 1\ne 1 5\n", "line 2: .*from 1 to 4"),
        ("dl n=3\ndata:\n0 1 0\n1 0\n", "cut off"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (rows("{a}\t{b}", NAMED + [(word, "\\N") for word in WORDS]), r"'\\N'.*30 edges"),
        (rows("{a},{b}", NAMED + [(word, "unknown") for word in WORDS]), "'unknown'"),
        (rows("{a} {b}", NUMBERED + [(str(node), "-1") for node in range(20)]), "'-1' looks like"),
        (rows("{a},{b}", NAMED + [(word, "0") for word in WORDS]), "'0' looks like"),
        (rows("{a},{b}", NUMBERED + [(node, 9999) for node in range(30)]), "'9999' looks like"),
        (rows("{a},{b}", NUMBERED) + NODE_TABLE, "second table, of labels"),
        (rows("{small} {a} {a}", NUMBERED), "Column 1 holds only 5 ids"),
        (rows("{row} {a} {small}", NUMBERED), "Each id in column 1 has one partner"),
        ("from,to\n#REF!,1\n" + rows("{a},{b}", NUMBERED), "'#REF!'"),
        ("from,to\n" + rows("{a},{b}", [*NAMED, ("kab", "lob;mid;nug")]), "lists.*'lob;mid;nug'"),
        ("from\tto\n" + rows("{a}\t['{b}']", NAMED), "lists of other ids"),
        ("user_id,item_id\n" + rows("{a},{b}", NUMBERED), "--two-mode"),
        (rows("{large} {small}", [(0, 0)] * 300), "--two-mode"),
        (NODE_TABLE[: NODE_TABLE.index("30,")], "table of nodes"),
        (rows("{a} {b}\n#{a} {b}", NUMBERED), "75 lines .* skipped as comments"),
    ],
    ids=lambda text: text[:20],
)
def test_an_implausible_graph_gets_a_warning(tmp_path, text, warning):
    reading = read_graph(write(tmp_path, text)).reading
    assert re.search(warning, " ".join(reading["warnings"]))
    assert set(reading["warnings"]) <= set(reading["notes"])


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("user,film\n0,0\n0,1\n1,1\n2,1\n", ("user", "film")),
        ("% bip unweighted\n0 0\n0 1\n1 1\n2 1\n", ("source", "target")),
        ("0 pd 0 1\n1 pd 1\n2 pd 1\n", ("source", "target")),
    ],
)
def test_two_mode_keeps_equal_ids_apart(tmp_path, text, modes):
    graph = read_graph(write(tmp_path, text), ReadOptions(two_mode=True))
    pairs = [(f"{modes[0]}:{a}", f"{modes[1]}:{b}") for a, b in ("00", "01", "11", "21")]
    assert (edge_set(graph), graph.reading["warnings"]) == (undirected(pairs), [])


def test_the_advice_on_a_rectangular_matrix_gives_its_graph(tmp_path):
    cells = [[int((row + column) % 3 == 0) for column in range(5)] for row in range(9)]
    path = write(tmp_path, "".join(" ".join(map(str, row)) + "\n" for row in cells))
    with pytest.raises(InputError, match="matrix") as error:
        read_graph(path)
    graph = read_graph(path, advised(str(error.value)))
    assert (graph.nodes, graph.edges) == (14, 15)


def shared_misreads():
    if not (SHARED / "misreads.tsv").exists():
        return []
    return list(csv.DictReader((SHARED / "misreads.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("case", shared_misreads(), ids=lambda case: case["file"])
def test_shared_misreads(case):
    try:
        graph = read_graph(SHARED / "misreads" / case["file"])
    except InputError as error:
        outcome, text = "refuse", str(error).partition(case["file"])[2]
    else:
        if (str(graph.nodes), str(graph.edges)) == (case["nodes"], case["edges"]):
            return
        outcome, text = "note", " ".join(graph.reading["warnings"])
    assert outcome == case["or_else"]
    assert re.search(case["naming"], text)


def test_ids_that_end_like_a_column_name_are_no_header(tmp_path):
    pairs = [("YAL900W", "YBR901W"), *((f"YCL{u:03}W", f"YCL{v:03}W") for u, v in CAVES)]
    assert edge_set(read_graph(write(tmp_path, rows("{a}\t{b}", pairs)))) == undirected(pairs)


@pytest.mark.parametrize("pairs", [NUMBERED, NAMED], ids=["numbers", "names"])
@pytest.mark.parametrize(
    ("top", "layout"),
    [
        ("week,home,away", "{small},{a},{b}"),
        ("No.,Wer,Wen", "{row},{a},{b}"),
        ("Datum;Absender;Adressat", "{date};{a};{b}"),
        ("30", "{a} {b}"),
        ("30 30 75", "{a} {b}"),
    ],
)
def test_the_advice_on_a_first_row_gives_the_right_graph(tmp_path, top, layout, pairs):
    path = write(tmp_path, f"{top}\n{rows(layout, pairs)}")
    with pytest.raises(InputError) as error:
        read_graph(path)
    options = advised(str(error.value).rpartition(". ")[2])
    assert edge_set(read_graph(path, options)) == undirected(pairs)


def lists(pairs, layout, mark):
    graph = nx.Graph(pairs)
    return "".join(layout.format(node, mark.join(graph[node])) + "\n" for node in graph)


MATRIX = nx.to_pandas_adjacency(nx.Graph(NAMED), dtype=int)


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("name,friend1,friend2,friend3\n" + lists(NAMED, "{},{}", ","), NAMED),
        (lists(NUMBERED, "{}\t{}", ","), NUMBERED),
        (lists(NUMBERED, "{} -> {}", " "), NUMBERED),
        (MATRIX.astype(bool).to_csv(), NAMED),
        (MATRIX.map(lambda cell: "x" * cell).to_csv(), NAMED),
        ("30\n" + MATRIX.to_csv(sep=" ", header=False), NAMED),
    ],
    ids=["survey", "tab and commas", "arrows", "booleans", "crosses", "size above"],
)
def test_lists_and_matrices_as_people_write_them(tmp_path, text, pairs):
    assert edge_set(read_graph(write(tmp_path, text))) == undirected(pairs)


def test_ids_with_thousands_separators_are_no_fractions(tmp_path):
    pairs = [(str(u), f"{100 * v + 100:,}") for u, v in CAVES]
    assert edge_set(read_graph(write(tmp_path, rows("{a}\t{b}", pairs)))) == undirected(pairs)


def test_two_counts_do_not_outrank_the_names_of_two_mode_data(tmp_path):
    pairs = [(fan, idol) for fan in WORDS[:20] for idol in WORDS[20:]]
    graph = read_graph(write(tmp_path, rows("{a},{b},{large},{other}", pairs)))
    assert edge_set(graph) == undirected(pairs)


def test_ids_that_differ_in_case_get_a_note(tmp_path):
    graph = read_graph(write(tmp_path, rows("{a},{b}", [*NAMED, ("KAB", "lob")])))
    assert graph.nodes == 31
    assert "'KAB', 'kab'" in graph.reading["notes"][0]
