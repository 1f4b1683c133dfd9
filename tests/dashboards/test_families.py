"""Children in the report, and the average where no curve fits."""

import re

import pytest

from relgrowth.contracts.wording import with_bounds
from relgrowth.dashboards.families import under_parents
from relgrowth.dashboards.overview import headlines
from relgrowth.dashboards.pages import program_page
from relgrowth.dashboards.program_data import gather, page_name
from relgrowth.dashboards.verdict import verdict_for
from report_pages import overview_of, section_of, texts_in, views_of
from support import table

ROWS = [("b", time, part) for time, part in zip((5, 9, 30, 70, 150), ["<i>", "y", "<i>", "y", "z"], strict=True)]
ROWS += [("b rig", 4, ""), ("b rig", 9, ""), ("tied", 50, ""), ("tied", 50, "")]


@pytest.fixture(scope="module")
def frames():
    return views_of(table("program,time,subsystem", ROWS), 'program.b.by = ["subsystem"]\nprogram.tied.end = 200')


@pytest.fixture(scope="module")
def pages(frames):
    return {data.assessment["program"]: data for data in gather(frames)}


def test_parent_and_child_link_to_each_other(pages):
    listed = section_of(program_page(pages["b"]), "measures")
    assert re.findall(r'href="(.*?)\.html"', listed) == [page_name(name) for name in ("b/<i>", "b/y", "b/z")]
    assert "<i>" not in listed
    way_back = section_of(program_page(pages["b/y"]), "parent")
    assert f'href="{page_name("b")}.html#measures"' in way_back
    assert texts_in(way_back, "p") == ["This is part of b, and has the failures whose subsystem is y."]


def test_a_pressing_child_brings_its_parent(frames):
    lines = {line.program: line for line in headlines(frames)}
    pressing_first = [lines[name] for name in ("b/z", "tied", "b rig", "b", "b/y")]
    assert [line.program for line in under_parents(pressing_first, 2)] == ["b", "b/z", "tied"]


def test_a_child_with_few_failures_is_not_listed(frames):
    overview = overview_of(frames)
    assert texts_in(section_of(overview, "problems"), "a") == []
    assert texts_in(section_of(overview, "thin"), "a") == ["tied"]


def test_the_average_stands_in_where_no_curve_fits(frames, pages):
    # 400 / chi2(0.95, 6) = 31.8, and 400 / chi2(0.05, 4) = 563.
    assert verdict_for(pages["tied"]).headline == (
        "The average mean time between failures (MTBF) is 100 units of time, "
        "and with 90% confidence between 31 and 570 units of time."
    )
    (line,) = (line for line in headlines(frames) if line.program == "tied")
    assert (line.shown, line.note) == ("100", "average; all failures at one time")


def test_a_fleets_parts_are_listed_with_the_figures_that_lead_their_own_pages():
    rows = [(f"u{unit}", "ab"[unit % 2], 37 * n + unit) for unit in range(8) for n in range(1, 6 + unit)]
    frames = views_of(table("unit,site,time", rows), 'program.log.by = ["site"]')
    pages = {data.assessment["program"]: data for data in gather(frames)}
    part = pages["log/a"].assessment
    assert with_bounds(part, "fleet_mtbf") != with_bounds(part, "current_mtbf")
    assert with_bounds(part, "fleet_mtbf") in texts_in(section_of(program_page(pages["log"]), "measures"), "td")
