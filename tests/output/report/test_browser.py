"""The report in Chromium. The browser is offline, and opens only the file."""

import os
import re
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect, sync_playwright
from reports import (
    CHROMIUM,
    cover_of,
    hierarchy_of,
    launch_chromium,
    previous_of,
    report_of,
    tables_in,
)
from runs import cliques, kromfac, planted, write_edges

from kromfac_spark import Result

MARKUP = '</script><img src=x onerror="document.title=1"><!--'

# Two cliques that share the nodes 4 and 5, then 34 pairs. Node 77 has no edges, and 78 is in no
# community but has three neighbours.
GROUPS = [[3, 0, 1, 2, 4, 5], [8, 4, 5, 6, 7], *([n, n + 1] for n in range(9, 77, 2))]
PAIRS = [*cliques(*GROUPS), (78, 6), (78, 7), (78, 9)]
CONFIDENCE = [1, 0.9, 0.9, 0.9, 0.62, 0.5, 1, 0.87, 0.4, 0.9, 0.9, *[0.7] * 68]
NAMES = pa.table(
    {
        "node": [4, 3, 8, 5, 0],
        "name": ["Zoë Ångström", MARKUP, "Ann Zoe", "Bo", "Bob"],
        MARKUP: ["Legal", "Sales", None, MARKUP, "Sales"],
    }
)
COMMUNITIES = {
    "conductance": [0.3, None, *[0.5] * 33, 0.1],
    "evidence": [40.0, 1200.0, *[-3.0] * 34],
    "estimated_size": [8, 20, *[2] * 34],
    "estimated_size_low": [6, 11, *[2] * 34],
    "estimated_size_high": [9, 40, *[3] * 34],
}
# Last night: ids 7 and 8 have merged since, 55 has ended, and the second clique is new. The nodes
# 6, 7 and 8 had not come yet, and 90 and 91 are gone.
BEFORE = [n for n in range(79) if n not in (6, 7, 8)] + [90, 91]
PREVIOUS = previous_of(
    BEFORE,
    [[BEFORE.index(n) for n in g] for g in ([3, 0, 4, 5], [1, 2], [90, 91, 77], *GROUPS[2:])],
    [7, 8, 55, *range(102, 136)],
)
CRAWL = {
    "visited": 75,
    "frontier": 3,
    "estimated_nodes": 1200,
    "estimated_nodes_interval": [1000, 1500],
    "estimated_edges": 9000,
    "estimated_edges_interval": [7000, 12000],
    "interval_level": 0.9,
    "expected_frontier_edges": 2,
    "lower_bound": False,
}
PREDICTIONS = {
    "predicted_edges": pa.table({"source": [3], "target": [8], "probability": [0.75]}),
    "frontier": pa.table({"node": [8, 3], "seen_degree": [4, 5], "expected_degree": [9.5, 6]}),
    "community_attributes": pa.table(
        {"community_id": [1], "attribute": [MARKUP], "share": [0.8], "lift": [12.5]}
    ),
}


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH.")
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture(scope="module")
def context(browser):
    return browser.new_context(offline=True)


@pytest.fixture
def visit(context, tmp_path):
    """Opens a report. The test fails if the page has an error or asks for anything but itself."""
    page, path, faults = context.new_page(), tmp_path / "report.html", []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))

    def open_report(source, fragment="", width=1280):
        page.set_viewport_size({"width": width, "height": 720})
        path.write_text(source, "utf-8")
        page.goto(path.as_uri() + fragment)
        page.wait_for_selector("body.ready")
        return page

    yield open_report
    assert page.locator("img").count() == 0
    assert page.title().startswith("KroMFac")
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def source():
    return report_of(
        PAIRS,
        79,
        cover_of(GROUPS, CONFIDENCE),
        communities=COMMUNITIES,
        tables=PREDICTIONS,
        names=NAMES,
        visited=~np.isin(np.arange(79), (3, 8, 9)),
        crawl=CRAWL,
        warnings=[MARKUP],
        attribute_weight=0.25,
        attributes={
            "private": 3,
            "placed": 2,
            "columns": [{"name": MARKUP, "kind": "tags", "weight": 0.25}],
        },
    )()


@pytest.fixture(scope="module")
def next_night():
    return report_of(PAIRS, 79, cover_of(GROUPS, CONFIDENCE), names=NAMES, previous=PREVIOUS)()


@pytest.fixture(scope="module")
def crowded():
    """Long names, a long list of members, and a tree in which one community is carried down."""
    whole, small = list(range(70)), [[70, 71, 72]]
    halves = [whole[:40], whole[30:]]
    levels = [[whole, *small], [*halves, *small], [halves[1], whole[:25], whole[25:40], *small]]
    ids = pa.array([f"Lady-Number_{n}+of/the #{n % 7}&House-With-A-Long-Name" for n in range(74)])
    return report_of(
        cliques(*levels[2]),
        ids,
        cover_of(levels[1], [1.0] * 83),
        memberships={"role": ["source", "both"] * 41 + ["target"]},
        hierarchy=hierarchy_of(levels, 1, 74),
    )()


@pytest.fixture(scope="module")
def heavy():
    """Each node is in about ten communities, and the page has room for only some of the nodes."""
    random, nodes = np.random.default_rng(0), 1500
    groups = [random.choice(nodes, size, replace=False) for size in range(400, 60, -5)]
    cover = cover_of(groups, random.random(sum(map(len, groups))))
    labels = [f"Прасковья Wolfeschlegelsteinhausen {random.bytes(16).hex()}" for _ in range(nodes)]
    names = pa.table({"node": range(nodes), "name": labels, "team": ["Research"] * nodes})
    pairs = np.concatenate([random.choice(group, (len(group), 2)) for group in groups])
    roles = {"role": ["source"] * len(cover.nodes)}
    with mock.patch("kromfac_spark.output.report.payload.MOST_BYTES", 80_000):
        return report_of(pairs, nodes, cover, names=names, memberships=roles)()


def rows(page, name):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f'table[aria-label="{name}"] tbody tr').evaluate_all(script)


def test_a_node_is_found_and_followed_by_keyboard_alone(visit, source):
    page = visit(source)
    title = page.locator("#details h3")
    page.keyboard.type("/zoe")
    matches = page.locator("#matches a")
    expect(matches).to_have_text(["Zoë Ångström4#1 87%#0 62%", "Ann Zoe8#1 100%"])
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(title).to_have_text("Zoë Ångström")
    expect(title).to_be_focused()
    expect(page.locator("#matches")).to_be_hidden()
    assert [row[1:] for row in rows(page, "Its communities")] == [
        ["5", "2", "87%"],
        ["6", "5", "62%"],
    ]

    for key in ("Tab", "Tab", "Enter"):  # past the header that sorts
        page.keyboard.press(key)
    expect(title).to_have_text("Community #1")
    for key in ("Tab", "ArrowRight", "ArrowRight", "Enter"):  # in the picture
        page.keyboard.press(key)
    expect(title).to_have_text("Bo")
    page.go_back()
    expect(title).to_have_text("Community #1")
    page.keyboard.press("Escape")
    expect(page.locator("#search")).to_be_focused()


def test_the_search_takes_ids_further_columns_and_markup_as_text(visit, source):
    page = visit(source)
    expect(page.locator("#warnings li")).to_have_text(MARKUP)
    found = {"bo": ["Bo", "Bob"], "77": ["77"], "legal": ["Zoë Ångström"], ".*": []}
    for query, labels in {**found, "<img": [MARKUP, "Bo"]}.items():
        page.fill("#search", query)
        expect(page.locator("#matches bdi")).to_have_text(labels)
    page.keyboard.press("Enter")
    expect(page.locator("#details h3")).to_have_text(MARKUP)
    expect(page.locator("#details .facts td")).to_have_text([f"{MARKUP[:39]}…", "Sales"])


def test_all_communities_are_sorted_and_opened(visit, source):
    page = visit(source, "#community=1")
    assert rows(page, "All communities")[0][1:] == ["6", "2", "80%", "0.30", "40"]
    for title, first in (
        ("Conductance", "#35"),
        ("Evidence", "#1"),
        ("Size", "#0"),
        ("Size", "#2"),
    ):
        page.locator("#list").get_by_role("button", name=title).press("Enter")
        assert rows(page, "All communities")[0][0].split()[0] == first
    page.locator("#list").get_by_label("Next page").click()
    expect(page.locator("#list .pager span")).to_have_text("16–30 of 36")

    expect(page.locator("#details h3")).to_have_text("Community #1")
    assert rows(page, "What sets it apart") == [[MARKUP, "80%", "12.5×"]]
    expect(page.locator("article", has_text="Read as").locator("td")).to_have_text(
        [MARKUP, "tags", "25.0%"]
    )
    page.get_by_label("Filter: All communities").fill("ann onerror")
    expect(page.locator("#list small")).to_have_text([MARKUP])
    page.get_by_label("Filter: All communities").fill("bob")
    page.locator('#list [href="#community=0"]').click()
    expect(page.locator("#details h3")).to_have_text("Community #0")
    members = rows(page, "Members")
    assert members[0] == [MARKUP, "Sales", "", "5", "100%"]
    assert members[4] == ["Zoë Ångström", "Legal", "#1 87%", "8", "62%"]
    drawn = {
        part: page.locator(f"#details {part}").count() for part in (".disc", ".disc.c1", "line")
    }
    assert drawn == {".disc": 6, ".disc.c1": 2, "line": 15}


def test_the_map_links_communities_that_overlap(visit, source):
    page = visit(source)
    assert (page.locator("#map .disc").count(), page.locator("#map .links a").count()) == (36, 1)
    page.locator('#map [href="#community=1"]').hover()
    expect(page.locator("#map figcaption")).to_contain_text("5 members · 2 shared: 2 with #0")
    page.locator('#map [href="#community=1"]').click()
    page.get_by_role("button", name="Around #1").click()
    expect(page.locator("#map .disc")).to_have_text(["1", "0"])
    page.locator("#map figure").scroll_into_view_if_needed()
    line = page.locator("#map .links a").bounding_box()  # a level line has no height to click in
    page.mouse.click(line["x"] + line["width"] / 2, line["y"] + line["height"] / 2)
    expect(page.locator("#details h3")).to_have_text("Shared by #0 and #1")
    assert [row[0] for row in rows(page, "Shared members")] == ["Zoë Ångström", "Bo"]
    page.keyboard.type("/76\n")
    expect(page.locator("#map .disc.c1")).to_have_text(["35"])
    expect(page.locator("#map .label")).to_have_text(["75"])


def test_a_crawl_shows_what_was_not_seen(visit, source):
    page = visit(source)
    expect(page.locator(".estimate p:first-child")).to_have_text(
        ["about 1,200 nodes interval 1,000 to 1,500", "about 9,000 edges interval 7,000 to 12,000"]
    )
    assert rows(page, "Predicted edges") == [[MARKUP, "Ann Zoe", "75%"]]
    assert rows(page, "Whom to visit next") == [
        ["Ann Zoe", "4", "9.5", "5.5"],
        [MARKUP, "5", "6.0", "1.0"],
    ]
    assert rows(page, "How much was seen")[0][1:] == ["5", "20", "11 to 40", "25%", "15", "Ann Zoe"]
    header = page.locator("header").inner_text()
    assert "1,200\nnodes in the whole graph" in header
    assert "25%\nweight of attributes" in header
    assert page.title() == "KroMFac: edges.csv"
    assert "/home" not in page.content()


def test_the_nodes_in_no_community_have_a_reason_and_a_nearest_one(visit, source):
    page = visit(source)
    assert rows(page, "In no community") == [
        ["78", "weak links", "3", "2 of 3 in #1 Ann Zoe, Zoë Ångström, Bo"],
        ["77", "no edges", "0", "–"],
    ]
    page.get_by_role("button", name="no edges").click()
    page.locator("#outside tbody a").click()
    expect(page.locator("#details")).to_contain_text("Reason: no edges.")


def test_changes_name_who_moved_and_what_ended(visit, next_night):
    page = visit(next_night)
    assert rows(page, "Changes") == [
        ["#136 Ann Zoe, Zoë Ångström, Bo", "born", "", "+5", "0", "5"],
        ["#55 90, 91, 77", "ended", "", "0", "−3", "0"],
        [f"#7 {MARKUP}, Bob, 1", "merged", "#8", "+2", "0", "6"],
    ]
    expect(page.locator("#moves .tiles button")).to_have_text(["5moved", "3new", "2gone"])
    page.get_by_role("button", name="moved").click()
    assert sorted(rows(page, "Who moved")) == [
        *(["1", "#8", "#7"], ["2", "#8", "#7"], ["77", "#55", ""]),
        *(["Bo", "", "#136"], ["Zoë Ångström", "", "#136"]),
    ]
    page.locator('#changed [href="#community=55"]').click()
    expect(page.locator("#details")).to_contain_text("It has ended.")
    assert [row[0] for row in rows(page, "Who left")] == ["77", "90 gone", "91 gone"]
    page.locator('#details [href="#node=90"]').click()
    expect(page.locator("#details")).to_contain_text("gone left #55")
    page.locator('#changed [href="#community=8"]').click()
    expect(page.locator("#details")).to_contain_text("It has gone into #7")


@pytest.mark.parametrize(
    ("fragment", "title"),
    [
        ("#community=136", "Community #136"),
        ("#node=8", "Ann Zoe"),
        *((f"#{address}", "Not in this report") for address in ("community=1", "node=08", "node=")),
    ],
)
def test_links_hold_ids_and_not_rows(visit, next_night, fragment, title):
    expect(visit(next_night, fragment).locator("#details h3")).to_have_text(title)


def test_words_match_in_any_order_and_any_id_can_be_linked(visit, crowded):
    page = visit(crowded)
    for query in ("lady number 12+", "12+OF house lady"):
        page.fill("#search", query)
        expect(page.locator("#matches bdi")).to_have_text([re.compile("Lady-Number_12")])
    page.keyboard.press("Enter")
    expect(page.locator("#details code")).to_have_text(
        "Lady-Number_12+of/the #5&House-With-A-Long-Name"
    )
    assert [(row[0], row[2]) for row in rows(page, "In the tree")] == [
        ("0", "70"),
        ("1", "40"),
        ("2", "25"),
    ]
    assert rows(page, "Its communities")[0][3] == "source"


def test_the_tree_leads_down_and_up(visit, crowded):
    page = visit(crowded)
    sizes = page.locator("#tree .meter")
    expect(sizes).to_have_text(["70", "40", "25", "15", "40", "3"])  # unfolded down to #0
    assert [row[1] for row in rows(page, "Parts")] == ["25", "15"]
    page.locator('#details [aria-label="Parts"] a').last.click()
    expect(page.locator("#details h3")).to_have_text("Community #1000000004")
    assert len(rows(page, "Members")) == 15
    expect(page.locator("#map .disc")).to_have_count(4)
    page.locator("#details p", has_text="Part of").locator("a").first.click()
    expect(page.locator("#details dd").first).to_have_text("70")
    page.locator("#tree button").first.click()
    expect(sizes).to_have_text(["70", "3"])
    expect(page.locator("#tree a").last).to_have_attribute("href", "#community=2")


def test_a_list_keeps_its_page_for_back_and_is_printed_whole(visit, crowded):
    page = visit(crowded)
    position = page.locator("#details .pager span")
    page.locator("#details").get_by_label("Next page").click()
    page.locator('[aria-label="Members"] a').first.click()
    expect(page.locator("#details code")).to_be_visible()
    page.go_back()
    expect(position).to_have_text("26–40 of 40")
    page.evaluate("addEventListener('beforeprint', () => (printed = details.innerText))")
    page.pdf()
    assert "1–40 of 40" in page.evaluate("printed")
    expect(position).to_have_text("26–40 of 40")
    page.get_by_label("Filter: Members").press_sequentially("of/the #3")
    expect(position).to_have_text("1–6 of 6")


@pytest.mark.parametrize("report", ["source", "next_night", "crowded", "heavy"])
def test_nothing_is_cut_or_covered_from_a_phone_to_a_desktop(visit, request, report):
    page = visit(request.getfixturevalue(report), width=360)
    cut = """all => all.filter(e => e.clientWidth && e.scrollWidth > e.clientWidth + 1)
        .map(e => e.outerHTML.slice(0, 200))"""
    for width in (1280, 1024, 600, 360):
        page.set_viewport_size({"width": width, "height": 720})
        assert page.locator("html, .scroll, td, #tree a, figcaption").evaluate_all(cut) == []
    expect(page.locator("#map svg")).to_have_attribute("viewBox", re.compile(r"^0 0 3\d\d "))
    assert page.locator("#map .label").first.bounding_box()["height"] > 11
    page.locator('nav [href="#method"]').click()
    heading = page.locator("#method h2")
    expect(heading).to_be_in_viewport()
    bar = page.locator(".bar").bounding_box()
    assert bar["y"] + bar["height"] <= heading.bounding_box()["y"]


def test_a_page_that_leaves_nodes_out_says_so_wherever_they_are_missed(visit, heavy):
    page = visit(heavy)
    expect(page.locator("#left-out")).to_contain_text("of the 1,500 nodes")
    expect(page.locator("#details dd").first).to_have_text("400")
    expect(page.locator("#details")).to_contain_text("on this page, strongest first")
    page.fill("#search", "nobody")
    expect(page.locator("#matches p")).to_contain_text("nodes on this page")
    absent = np.setdiff1d(range(1500), np.cumsum(tables_in(heavy)["nodes"]["id_step"]))[0]
    page.evaluate(f"location.hash = 'node={absent}'")
    expect(page.locator("#details")).to_contain_text("or the page has left it out")


def test_the_report_of_a_crawl_with_names_after_a_previous_run(visit, tmp_path):
    pairs = [pair for pair in planted() if pair[0] % 3 or pair[1] % 3]
    edges, out = write_edges(tmp_path / "edges", pairs), tmp_path / "out"
    (tmp_path / "visited").write_text("".join(f"{n}\n" for n in range(120) if n % 3))
    (tmp_path / "names").write_text("".join(f"{n}\t<img src=x>{n}é\n" for n in range(120)), "utf-8")
    flags = ("--output", out, "--crawled", tmp_path / "visited", "--names", tmp_path / "names")
    assert kromfac("detect", edges, *flags, "--communities", 3) == 0
    assert kromfac("detect", edges, *flags, "--previous", out, "--overwrite") == 0
    result, page = Result.load(out), visit((out / "report.html").read_text("utf-8"))

    page.keyboard.type("/>20e\n")
    expect(page.locator("#details h3")).to_have_text("<img src=x>20é")
    own = {f"#{membership.community_id}" for membership in result.communities_of("20")}
    assert {row[0].split()[0] for row in rows(page, "Its communities")} == own
    assert rows(page, "Whom to visit next")[0][0] == f"<img src=x>{result.frontier['node'][0]}é"
    changes = result.run["previous"]["changes"]
    expect(page.locator("#changed .tiles button")).to_have_text(
        [f"{n}{k}" for k, n in changes.items()]
    )


def test_a_result_without_communities(visit):
    page = visit(report_of([(0, 1)], pa.array(["a", "b"]), cover_of([]))())
    page.fill("#search", "b")
    expect(page.locator("#matches a")).to_have_text(["bin no community"])


def test_without_scripts_the_largest_communities_are_still_shown(browser, source, tmp_path):
    (tmp_path / "report.html").write_text(source, "utf-8")
    with browser.new_context(offline=True, java_script_enabled=False) as context:
        page = context.new_page()
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.locator("#list tr").nth(1)).to_contain_text(f"{MARKUP}, Bob")
        expect(page.locator("#search")).to_be_hidden()
