"""A program's page, and the list of sections that it follows from."""

import json
import math
import subprocess
import sys

import polars as pl
import pytest

from relgrowth.contracts.notes.code import Plain, RowReason, all_codes
from relgrowth.contracts.views import views
from relgrowth.dashboards import figures
from relgrowth.dashboards.curve_text import rows_of
from relgrowth.dashboards.excerpts import Excerpt
from relgrowth.dashboards.pages import program_page
from relgrowth.dashboards.program_data import PAGE_VIEWS
from relgrowth.dashboards.rendering import remedy_for
from relgrowth.dashboards.section import Chart, Figure
from relgrowth.dashboards.sections import SECTIONS
from relgrowth.dashboards.verdict import verdict_for
from report_pages import data_of, section_of, texts_in
from support import DEMKO, table

# It runs in a process of its own, where the list can grow before anything has gone through it.
WITH_A_NEW_SECTION = """
import json, sys
from pathlib import Path
from relgrowth.dashboards import sections
from relgrowth.dashboards.drawing import coloured, layer, x_axis
from relgrowth.dashboards.excerpts import Excerpt, first
from relgrowth.dashboards.section import Caution, Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.tables import table_of

EARLY = Excerpt("tracking", first(2))
chart = Chart(
    "early",
    lambda: [coloured(layer("early"), "Early").mark_tick().encode(x=x_axis("time"))],
    lambda data: Figure("Early failures", {"early": data.all(EARLY)}, x="Time", series=["Early"]),
    note="A tick is a failure.",
    colours={"Early": "#123456"},
)
sections.SECTIONS += (
    Section(
        "At first",
        reads=[EARLY],
        panels=[chart, TablePanel("Their times", lambda data: table_of(data.all(EARLY), {"<Time>": "time"}))],
        opens_page=True,
        findings=[(Finding.OTHER, lambda data: "It began badly.")],
        cautions=[(Caution.POOR_FIT, lambda data: "Early days.")],
    ),
)

from relgrowth.dashboards.notes import shared_notes
from relgrowth.dashboards.pages import all_templates, program_page
from relgrowth.dashboards.curve_text import rows_of
from relgrowth.flows.stages.page_writer import program_data
from relgrowth.sql.result_store import Results

with Results(Path(sys.argv[1]), read_only=True) as results:
    page = program_page(next(program_data(results, ["demko"])))
took_altair = "altair" in sys.modules
print(json.dumps([page, took_altair, all_templates()["early"], shared_notes()["charts"]["early"]]))
"""


def test_one_more_section_in_the_list_is_all_that_a_page_needs_and_writing_it_takes_no_altair(demo):
    command = [sys.executable, "-c", WITH_A_NEW_SECTION, demo.workspace.results]
    page, took_altair, template, note = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    assert texts_in(page, "h2")[:2] == ["At first", "How far to trust this"]
    assert note == "A tick is a failure."
    assert texts_in(page, "th")[0] == "<Time>"
    assert texts_in(page.split("</table>")[0], "td") == ["100", "180"]
    assert "It began badly." in texts_in(page, "p")
    assert texts_in(page, "li")[0] == "Early days."
    assert "#123456" in template
    assert not took_altair


def test_the_sections_read_declared_views_and_give_each_chart_its_own_name():
    assert set(PAGE_VIEWS) <= set(views())
    names = [chart.name for section in SECTIONS for chart in section.charts]
    assert len(names) == len(set(names))


def test_rows_that_no_section_asked_for_are_an_error_and_not_an_empty_list():
    with pytest.raises(KeyError, match="windows"):
        data_of(table("time", DEMKO)).all(Excerpt("windows"))


def test_two_charts_cannot_give_one_name_to_different_rows(monkeypatch):
    intruder = Chart("other", list, lambda data: Figure("Other", {"marks": [{"value": 1}]}, x=""))
    monkeypatch.setattr(figures, "_CHARTS", [*figures._CHARTS, intruder])
    with pytest.raises(ValueError, match="marks"):
        figures.figures_for(data_of(table("time", DEMKO)))


def test_a_note_with_a_semicolon_is_one_bullet():
    data = data_of(table("tbf", [1, 2, 3, 5, 8, 13, 21, 34, 55, 89]))
    note = "The times between failures are sorted by size; if that is not the order of events, the trend is false."
    assert note in verdict_for(data).assumptions
    assert [item for item in texts_in(program_page(data), "li") if "order of events" in item] == [f"Note: {note}"]


def test_two_warnings_are_two_bullets():
    # The hotter level fails less, and the hottest is far off the line.
    rows = [(time * life, level) for level, life in ((70, 1), (100, 3)) for time in DEMKO] + [(1, 120)]
    data = data_of(table("time,temperature_c", rows), "[defaults]\nuse_temperature_c = 30")
    negative, off_the_line, *_ = verdict_for(data).cautions
    assert off_the_line.startswith("The levels' failures do not lie on one Arrhenius line")
    assert negative.startswith("The demonstrated activation energy is negative")


def test_a_remedy_follows_the_code_of_a_reason_and_not_its_words():
    # The event word holds the words of another reason.
    log = table("time,event", [*((time, "") for time in DEMKO), (500, "is not a date"), (3000, "")])
    section = section_of(program_page(data_of(log, "[defaults]\nend = 2000")), "set-aside")
    unknown_word, too_late = texts_in(section, "small")
    assert "date" not in unknown_word
    assert too_late == "Correct the time, or move the end row or the `end` setting."


def test_every_reason_has_a_remedy():
    default = "Correct the row in the file and run again."
    assert remedy_for(Plain.TEXT.key) == remedy_for("Unknown.CODE") == default
    reasons = [code for code in all_codes().values() if isinstance(code, RowReason)]
    assert {remedy_for(reason.key) for reason in reasons if not reason.remedy} == {default}


def test_the_arrhenius_line_of_two_levels_passes_through_both():
    rows = [(time / speed, level) for level, speed in ((70, 1), (100, 3)) for time in DEMKO]
    data = data_of(table("time,temperature_c", rows), "[defaults]\nuse_temperature_c = 30")
    cool, hot, in_use = json.loads(figures.figures_for(data).datasets["arrhenius"])
    assert [point["line"] for point in (cool, hot)] == pytest.approx([cool["value"], cool["value"] / 3])
    steps = (1 / 303.15 - 1 / 343.15) / (1 / 343.15 - 1 / 373.15)
    assert in_use["line"] == pytest.approx(cool["value"] * math.pow(3, steps))


def test_a_large_program_is_thinned_for_drawing_only():
    data = data_of(pl.DataFrame({"time": pl.int_range(1, 50_001, eager=True) ** 1.3}).write_csv())
    chart_data = program_page(data).split('id="chart-data">')[1].split("</script>")[0]
    curves = rows_of(json.dumps(json.loads(chart_data)["datasets"]["curves"]))
    assert len(curves) < 200
    assert max(point["failures"] for point in curves) == data.assessment["failures"] == 50_000
