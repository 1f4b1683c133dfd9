"""What holds of every page: a short verdict in common words, bounds rounded outward, and one value for one quantity."""

import datetime as dt
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from relgrowth.contracts.wording import as_number, predicted
from relgrowth.dashboards.figures import figures_for
from relgrowth.dashboards.notes import shared_notes
from relgrowth.dashboards.pages import program_page
from relgrowth.dashboards.program_data import gather
from relgrowth.dashboards.section import TablePanel
from relgrowth.dashboards.sections import SECTIONS
from relgrowth.dashboards.sections.fleet_chart import MTBF_CHART
from relgrowth.dashboards.sections.monthly import MONTHS
from relgrowth.dashboards.verdict import verdict_for
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.stages.in_memory import assess_readings
from report_pages import all_views, texts_in
from support import ROOT, read, table

NUMBER = r"(\d[\d,]*(?:\.\d+)?)"
EXAMPLES = ROOT / "flows/examples"
SETTINGS = """
[defaults]
time_unit = "hours"
[[source]]
files = "metered.csv"
columns = { time = "hours" }
[program.cho]
end = 473040
estimate = "segments"
[program.pham-jung]
use_temperature_c = 30
[program.quiet]
goal_mtbf = 150
[program.dated]
kind = "growth"
"""
PLAIN = [f"plain {number}" for number in range(20)]


def plain_log():
    """Simulated: about 100 failures in 1,000 hours each, from a power law with a beta of 0.7."""
    rng = np.random.default_rng(4)
    times = {name: np.sort(1000 * rng.random(rng.poisson(100)) ** (1 / 0.7)) for name in PLAIN}
    return table("program,time", [(name, round(time, 4)) for name in PLAIN for time in times[name]])


@pytest.fixture(scope="module")
def pages():
    files = {path.name: path.read_text() for name in ("cho", "pham", "*igniter") for path in EXAMPLES.glob(f"{name}*")}
    # 436 hours with no failure give a lower bound of 436 / ln 20, which is 145.5.
    files |= {"plain.csv": plain_log(), "quiet.csv": "time,event\n436,end\n"}
    files["dated.csv"] = table("date", [f"2024-{month:02}-{day:02}" for month in range(1, 13) for day in (3, 12, 25)])
    start = dt.date(2024, 1, 1)
    files["metered.csv"] = table("date,hours", [(start + dt.timedelta(day), 10 * day) for day in range(5, 300, 7)])
    settings = SETTINGS + "".join(f'[program."{name}"]\nend = 1000\ngoal_mtbf = 15\n' for name in PLAIN)
    readings = {f"inbox/{name}": read(text, settings, name) for name, text in files.items()}
    views = all_views(**assess_readings(readings, parse_settings(settings), None))
    return {data.assessment["program"]: data for data in gather(views)}


def said(data):
    verdict = verdict_for(data)
    return [verdict.headline, *verdict.findings]


def with_goal(data, goal):
    return replace(data, assessment={**data.assessment, "goal_mtbf": goal})


def test_a_verdict_is_at_most_five_sentences_in_common_words(pages):
    for name, data in pages.items():
        sentences = said(data)
        assert (3 if name == "quiet" else 4) <= len(sentences) <= 5, name
        assert not any(re.search(r"\. [A-Z]", sentence) for sentence in sentences), name
        assert not re.search(r"\b(beta|p [=<]|power law|slope|Crow|Duane)", " ".join(sentences)), name
        assert name == "simulated-igniter" or "mean time between failures (MTBF)" in sentences[0]


def test_a_lower_bound_does_not_read_as_the_goal_that_it_misses(pages):
    assert pages["quiet"].assessment["current_mtbf_low"] == pytest.approx(145.5, abs=0.05)
    headline, *_, goal = said(pages["quiet"])
    assert "at least 140 hours" in headline
    assert goal == "The goal of 150 hours is not demonstrated yet."


def test_the_figures_of_a_headline_bear_out_the_verdict_on_any_goal(pages):
    draw, judged = random.Random(2), set()
    for data in (pages[name] for name in PLAIN if pages[name].assessment["current_mtbf"]):
        true = [data.assessment[f"current_mtbf{end}"] for end in ("", "_low", "_high")]
        for _ in range(20):
            goal = float(f"{draw.choice(true):.{draw.randint(2, 4)}g}")
            headline, *findings = said(with_goal(data, goal))
            shown = re.search(f"is {NUMBER} hours, .* between {NUMBER} and {NUMBER} hours", headline)
            value, low, high = map(as_number, shown.groups())
            assert low <= true[1] < true[2] <= high
            (about_goal,) = [text for text in findings if text.startswith("The goal")]
            outcome = ("is demonstrated" in about_goal, "is met by the estimate" in about_goal)
            assert outcome == (low >= goal, low < goal <= value), (headline, about_goal)
            judged.add(outcome)
    assert len(judged) == 3


def test_a_count_to_come_lies_within_its_bounds():
    def shown(expected, low, high):
        return predicted({"n": expected, "n_low": low, "n_high": high}, "n", "failure")

    assert shown(12340.2, 12150, 12520) == "12,300 failures (12,150 to 12,520)"
    assert (shown(1.2, 0, 4), shown(0.04, 0, 1)) == ("1 failure (0 to 4)", "0.04 failures (0 to 1)")


def numbers_near(page, value, tolerance):
    """The different ways in which a page's words and tables give about this value."""
    text = " ".join(texts_in(page, "p") + texts_in(page, "li") + texts_in(page, "td"))
    return {found for found in re.findall(NUMBER, text) if abs(as_number(found) / value - 1) < tolerance}


def test_chos_mtbf_and_test_time_each_have_one_value(pages):
    cho = pages["cho"]
    assert cho.assessment["current_mtbf"] == pytest.approx(479_000, rel=0.002)
    assert numbers_near(program_page(cho), 479_000, 0.03) == {"480,000", "473,040"}
    assert numbers_near(program_page(cho), cho.assessment["mtbf"], 0.01) == {"56,000"}


def test_the_single_curves_mtbf_reads_the_same_in_words_and_in_its_table(pages):
    compared = 0
    for name in PLAIN:
        page = program_page(pages[name])
        if in_words := re.search(rf"may name, gives {NUMBER} hours (\(.*?\))", page):
            assert f"Final MTBF (hours)<td>{in_words[1]} {in_words[2]}<" in page
            compared += 1
    assert compared > 5


def test_the_one_activation_energy_on_a_page_gives_its_headline(pages):
    data = pages["pham-jung"]
    page = program_page(data)
    (energy,) = map(as_number, re.findall(f"{NUMBER} eV", page))
    coolest, _, _, at_coolest = texts_in(page, "td")[:4]
    # Arrhenius's law, with Boltzmann's constant in eV for each kelvin. Each figure is rounded to two digits.
    factor = np.exp(energy / 8.617e-5 * (1 / 303.15 - 1 / (273.15 + as_number(coolest))))
    in_use = as_number(re.search(f"is {NUMBER} hours", said(data)[0])[1])
    assert in_use == pytest.approx(factor * as_number(at_coolest.split()[0]), rel=0.05)


def test_a_plain_page_holds_its_numbers_and_leaves_the_notes_to_the_shared_script(pages):
    notes = shared_notes()
    for name in PLAIN:
        page = program_page(pages[name])
        datasets = sum(len(text) for text in figures_for(pages[name]).datasets.values())
        assert len(page.encode()) - datasets <= 4500
        assert notes["charts"]["today"][:30] not in page
        before, _, folded = page.partition("<details>")
        assert 'data-chart="today"' in before
        assert 'data-chart="growth"' in folded


def test_tables_that_share_a_title_share_its_note():
    tables = [panel for section in SECTIONS for panel in section.panels if isinstance(panel, TablePanel)]
    assert {(panel.title, panel.note) for panel in tables} == {
        (panel.title, shared_notes()["tables"].get(panel.title)) for panel in tables
    }


def test_a_dated_program_has_dates_on_its_lead_chart(pages):
    dated, undated = (figures_for(pages[name]).charts["today"] for name in ("dated", PLAIN[0]))
    assert (dated["labels"][0][0], dated["ticks"][-1][0]) == ("25 Dec 2024", pages["dated"].assessment["end_time"])
    assert len(dated["ticks"][0]) == len(dated["labels"]) >= 5
    assert "ticks" not in undated


def test_failures_with_both_a_date_and_a_time_date_the_chart(pages):
    chart = figures_for(pages["metered"]).charts["today"]
    assert len(chart["labels"]) >= 5
    for time, (day, _) in zip(chart["ticks"][0], chart["labels"], strict=True):
        # The log runs ten hours a day.
        assert (dt.datetime.strptime(day, "%d %b %Y") - dt.datetime(2024, 1, 1)).days == pytest.approx(time / 10, abs=1)


def test_a_fleets_months_are_pooled_without_losing_a_failure(pages):
    data = pages["dated"]
    fleet = replace(
        data, assessment={**data.assessment, "fleet_mtbf": 240, "fleet_mtbf_low": 1, "fleet_mtbf_high": 999}
    )
    *steps, _, today = MTBF_CHART.figure(fleet).datasets["periods"]
    assert sum(step["failures"] for step in steps) == sum(month["failures"] for month in data.all(MONTHS))
    # The last four months have 12 failures in the 115 days up to 25 December.
    assert (steps[-1]["period"], steps[-1]["failures"]) == ("September 2024 to December 2024", 12)
    assert steps[-1]["value"] == pytest.approx(115 * 24 / 12, rel=0.01)
    assert (today["day"], today["value"]) == ("2024-12-25", 240)
