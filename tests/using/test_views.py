"""A result on a graph, in a figure and in pandas."""

import io

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from runs import FORMAT_1, FORMAT_2, planted

from kromfac_spark import InputError, KroMFac, Result
from kromfac_spark.using.figure import GAP, layout

pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(scope="module")
def graph():
    graph = nx.Graph(planted())
    graph.add_node(999)
    return graph


@pytest.fixture(scope="module")
def result(graph):
    return KroMFac().fit(graph)


@pytest.mark.parametrize("name", [int, str, lambda node: (node, "x")])
def test_annotate_finds_nodes_of_any_type_after_loading(graph, name, tmp_path):
    graph = nx.relabel_nodes(graph, name)
    result = KroMFac().fit(graph)
    result.save(tmp_path)
    graph.add_node("later", community_id=7)
    for source in (result, Result.load(tmp_path)):
        vertices = source.annotate(igraph.Graph.from_networkx(graph)).vs
        nodes = source.annotate(graph.copy()).nodes
        for node, vertex in zip(list(graph)[:-1], vertices, strict=False):
            ids = [membership.community_id for membership in result.communities_of(node)]
            assert nodes[node]["community_ids"] == vertex["community_ids"] == ids
            assert nodes[node]["community_id"] == (ids[0] if ids else None)
        assert 0 < nodes[name(5)]["confidence"] <= 1
        assert nodes["later"] == {"community_id": None, "community_ids": [], "confidence": None}


def test_annotate_refuses_another_graph(result):
    with pytest.raises(InputError, match="no node of this result"):
        result.annotate(nx.path_graph("abc"))
    with pytest.raises(InputError, match="NetworkX or igraph"):
        result.annotate([(1, 2)])


def test_the_figure_has_a_disc_a_community_and_a_line_an_overlap(graph):
    result = KroMFac().fit(graph, names=dict.fromkeys(graph, r"$\nothing$"))
    figure = result.plot()
    figure.savefig(io.BytesIO())  # a name is not read as a formula
    (axes,) = figure.axes
    sets = list(map(set, result.communities))
    overlaps = sum(bool(a & b) for i, a in enumerate(sets) for b in sets[:i])
    assert len(axes.collections[0].get_segments()) == overlaps > 0
    areas = np.array([disc.radius**2 for disc in axes.patches[::2]])
    assert areas * len(sets[0]) == pytest.approx(list(map(len, sets)))
    assert result.plot(largest=2).axes[0].get_title() == f"The 2 largest of {len(sets)} communities"
    pyplot.close("all")


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_an_earlier_format_is_drawn(folder):
    figure, axes = pyplot.subplots()
    assert Result.load(folder).plot(ax=axes) is figure
    assert axes.patches
    pyplot.close(figure)


def test_discs_do_not_overlap():
    random = np.random.default_rng(0)
    radii, similarity = np.sort(random.random(60))[::-1], random.random((60, 60)) ** 20
    centres = layout(radii, (similarity + similarity.T) * (1 - np.eye(60)))
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2) - np.add.outer(radii, radii)
    assert gaps[np.triu_indices(60, 1)].min() > GAP / 2


def test_ids_reach_pandas_as_integers(result, tmp_path):
    result.save(tmp_path)
    frames = [source.memberships.to_pandas() for source in (result, Result.load(tmp_path))]
    frames += [pd.read_parquet(tmp_path / f"{name}.parquet") for name in ("memberships", "nodes")]
    frames.append(Result.load(FORMAT_1).nodes.to_pandas())
    assert [str(frame.community_id.dtype) for frame in frames] == ["Int64"] * 5
    assert frames[0].community_id.isna().sum() == 1
    assert (frames[2].community.dtype, frames[2].strength.dtype) == ("Int32", float)
