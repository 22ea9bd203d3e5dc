"""The code of docs/tutorial.md runs, and gives the answers that the page states."""

import re

import pytest
from documented import ROOT


def test_the_tutorial(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/tutorial.md").read_text(), {}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page)), names)

    nodes, bridges, placed = names["nodes"], names["bridges"], names["placed"]
    leaders = ["Enjolras", "Myriel", "Thenardier", "Tholomyes"]
    students, *others = nodes.community_id[leaders]
    assert names["result"].warnings == []
    assert len({students, *others}) == len(leaders)
    assert set(bridges.index) == {"Fantine", "Marius", "Valjean"}
    assert {students, nodes.community_id["Gillenormand"]} <= set(bridges.community_ids["Marius"])
    assert names["comparison"].set_index("community_id").jaccard[students] > 0.8
    assert list(placed.community_id) == [students, students]
    assert placed.confidence["Apprentice"] < placed.confidence["Printer"]
    assert names["links"].probability.is_monotonic_decreasing
    assert students in names["graph"].nodes["Marius"]["community_ids"]
    assert (tmp_path / "circles.png").stat().st_size > 0
