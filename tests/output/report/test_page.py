import pickle
import re
from html.parser import HTMLParser
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from reports import cover_of, report_of, tables_in
from runs import kromfac, planted, write_edges

from kromfac_spark import KroMFac
from kromfac_spark.engine import engine_on
from kromfac_spark.graph import Graph
from kromfac_spark.output.report import Report
from kromfac_spark.output.report.method import REFERENCES
from kromfac_spark.output.report.nearest import Nearest
from kromfac_spark.output.report.pictures import Pictures
from kromfac_spark.read import read_graph


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.attributes, self.texts = source, [], [], []
        self.feed(source)

    def handle_starttag(self, name, attributes):
        self.tags.append(name)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append(text)


def saved(result, folder):
    result.save(folder)
    return Page((folder / "report.html").read_text("utf-8"))


def test_the_page_shows_the_run_and_ids_stay_text(tmp_path):
    graph = nx.relabel_nodes(nx.Graph(planted()), lambda n: f'"><img src=x onerror=f({n})>&lt;')
    result = KroMFac(missing=50, communities=6).fit(graph)
    page = saved(result, tmp_path)
    assert any(text.startswith(result.communities[0][0]) for text in page.texts)
    assert f"î = {result.run['selected']}" in page.texts
    assert {"Degrees", "Sizes", "Overlap", "What was read"} <= set(page.texts)
    assert page.tags.count("svg") >= 4
    assert page.tags.count("script") == 2
    assert not {"img", "link", "iframe"} & set(page.tags)
    assert all(value[0] == "#" for key, value in page.attributes if key in ("src", "href"))
    assert not re.search(r"url\(|@import|[ >]nan\b", page.source)


def test_a_fit_does_no_work_for_the_report_and_a_pickled_result_still_has_it(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(Pictures, "of")
        result = KroMFac(missing=0, communities=6).fit(planted())
    copy = pickle.loads(pickle.dumps(result))
    edges = tables_in(saved(copy, tmp_path).source)["counts"]["edges"]
    graph = nx.Graph(planted())
    assert edges.tolist() == [graph.subgraph(c).number_of_edges() for c in result.communities]


def test_the_page_of_a_completion_has_no_script(tmp_path):
    edges = write_edges(tmp_path / "edges.txt", planted())
    assert kromfac("complete", edges, "--missing", 20, "--output", tmp_path / "out") == 0
    page = Page((tmp_path / "out" / "report.html").read_text("utf-8"))
    assert "The fitted initiator Θ" in page.texts
    assert not {"script", "input"} & set(page.tags)


def test_warnings_stand_above_all_figures():
    page = Page(report_of([(0, 1)], 2, cover_of([[0, 1]]), warnings=["<b>Doubt</b>"])())
    assert page.texts.index("<b>Doubt</b>") < page.texts.index("observed nodes")


@pytest.mark.spark
def test_on_spark_the_page_takes_two_jobs_and_outlives_the_blocks(spark):
    pairs = planted()
    cover = cover_of([list(range(22)), list(range(20, 42))])
    local = Graph.from_pairs(np.array(pairs, np.int32), 120)
    engine, context = engine_on(spark), spark.sparkContext
    graph = read_graph(local, engine=engine)
    context.setLocalProperty("spark.jobGroup.id", "report")
    try:
        report = Report(graph, SimpleNamespace(detection=None), cover)
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)
        engine.close()
    assert len(context.statusTracker().getJobIdsForGroup("report")) == 2
    assert np.array_equal(report._levels[0].pictures.edges, Pictures.of(local, cover).edges)
    assert np.array_equal(report._nearest, Nearest.of(local, cover))


def test_the_paragraph_on_method_tells_what_this_run_did(tmp_path):
    def paragraph(folder, **settings):
        texts = saved(KroMFac(**settings).fit(planted()), tmp_path / folder).texts
        return next(text for text in texts if text.startswith("The graph (")), texts

    text, texts = paragraph("plain", seed=3)
    assert f"(unweighted, undirected; 120 nodes and {len(planted())} edges)" in text
    assert text.endswith("The settings were --seed 3, and otherwise the defaults.")
    cited = re.findall(r"\(([^()]+ \d{4})\)", text)
    assert {REFERENCES[citation] for citation in cited} == set(texts) & set(REFERENCES.values())
    assert ("BIGCLAM" in text, "Kronecker" in text) == (True, False)
    text, _ = paragraph("other", missing=10, detector="slpa")
    assert ("BIGCLAM" in text, "for 10 missing nodes" in text) == (False, True)
    assert "--detector slpa" in text
