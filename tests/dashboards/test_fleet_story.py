"""Fleets whose truth is known, from their files to the words of their pages."""

import datetime as dt
import json
import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from fleet_truths import END, FIRST_DAY, TRUTHS, Truth, power, simulate
from relgrowth.dashboards.figures import figures_for
from relgrowth.dashboards.program_data import gather
from relgrowth.dashboards.verdict import verdict_for
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.stages.in_memory import assess_readings
from report_pages import all_views
from support import ROOT, assert_keys_hold, read

SETTINGS = """
[defaults]
time_unit = "days"
overhaul_cost = 1000
repair_cost = 500
mission_time = 10
[program.simulated-vans]
time_unit = "km"
[program.sites]
by = ["site"]
[[source]]
files = "register.csv"
program = "sites"
"""
RNG = np.random.default_rng(5)
FLEETS = {
    "builds": simulate(RNG, TRUTHS["later builds three times better"], 200),
    "bathtub": simulate(RNG, TRUTHS["bathtub"], 80),
    "sites": simulate(RNG, Truth(power(1, 0.006), lambda entry: np.where(entry < 300, 4, 1)), 120),
    "late": simulate(RNG, TRUTHS["constant rate"], 100),
}


def files():
    """At the site "east", three in four units are of the early, worse builds; at "west", one in four."""
    logs = {name: fleet.log(name) for name, fleet in FLEETS.items()}
    logs["late"] = FLEETS["late"].late_log("late", np.random.default_rng(1), 30)
    is_start = pl.col("event") == "start"
    age = (pl.col("date") - pl.col("date").filter(is_start).first().over("unit")).dt.total_days() + 1
    logs["undated"] = logs["builds"].select("unit", "event", program=pl.lit("undated"), time=age).filter(~is_start)
    together = replace(FLEETS["bathtub"], entry=np.zeros(80))
    logs["together"] = together.log("together")
    is_east = (FLEETS["sites"].entry < 300) ^ (np.arange(120) % 4 == 0)
    logs["register"] = pl.DataFrame(
        {
            "unit": [f"U{unit}" for unit in range(120)],
            "in_service": FIRST_DAY + FLEETS["sites"].entry.astype("timedelta64[D]"),
            "site": np.where(is_east, "east", "west"),
        }
    )
    vans = {path.name: path.read_text() for path in (ROOT / "flows/examples").glob("simulated-vans*.csv")}
    return {f"{name}.csv": log.write_csv() for name, log in logs.items()} | vans


@pytest.fixture(scope="module")
def views():
    readings = {f"inbox/{name}": read(text, SETTINGS, name) for name, text in files().items()}
    found = assess_readings(readings, parse_settings(SETTINGS))
    assert_keys_hold(found)
    return all_views(**found)


@pytest.fixture(scope="module")
def pages(views):
    return {data.assessment["program"]: data for data in gather(views)}


def words(data):
    verdict = verdict_for(data)
    return " ".join([verdict.headline, *verdict.findings, *verdict.details, *verdict.cautions])


def row(views, view, program, **more):
    return views[view].filter(program=program, **more).row(0, named=True)


def holds(row, name, true):
    return row[f"{name}_low"] <= true <= row[f"{name}_high"]


def test_better_builds_are_told_as_that_and_not_as_wear(views, pages):
    said = words(pages["builds"])
    assert said.startswith("For the 200 units in service, today's mean time between failures")
    assert "The fleet is getting better" in said
    assert "because of a better mix of builds" in said
    assert re.search("Units that entered service since (October|November) 2024 fail 0", said)
    assert "The newer units, whose age is at most 4" in words(pages["undated"])
    for program in ("builds", "undated"):
        assert "Age has no clear effect" in words(pages[program])
        assert row(views, "fleets", program)["overhaul_age"] is None
        assert holds(row(views, "fleet_changes", program), "ratio", 1 / 3)
        assert row(views, "assessments", program)["beta_low"] > 1


def test_a_bathtub_wears_out_whatever_its_beta(views, pages):
    assessment, fleet = row(views, "assessments", "bathtub"), row(views, "fleets", "bathtub")
    rate = TRUTHS["bathtub"].by_age(END)
    assert "settle, and then wear out" in words(pages["bathtub"])
    assert assessment["beta"] < 1
    assert holds(assessment, "current_mtbf", 1 / rate)
    assert holds(fleet, "mission_reliability", np.exp(-10 * rate))
    assert 400 < fleet["overhaul_age"] < 700


def test_neither_a_unit_nor_a_cohort_is_blamed_for_its_build(views):
    east, west = (row(views, "cohorts", "sites", cohort=site) for site in ("east", "west"))
    assert east["average_mtbf_high"] < west["average_mtbf_low"]
    assert holds(east, "ratio", 1)
    assert row(views, "fleets", "sites")["bad_actors"] == 0
    assert holds(row(views, "fleet_changes", "sites/east"), "ratio", 1 / 4)


def test_late_records_do_not_pass_for_a_better_fleet(views):
    assessment = row(views, "assessments", "late")
    assert holds(assessment, "fleet_mtbf", FLEETS["late"].mtbf)
    assert assessment["trend"] == "no clear trend"


def test_the_page_says_where_the_effects_cannot_be_told_apart(pages):
    assert "age and calendar cannot be told apart" in words(pages["together"])
    assert "cannot be told apart" not in words(pages["builds"])


def test_the_demos_vans_get_the_story_that_was_planted(views, pages):
    """scripts/make_demo_data.py has the truth. The coolant pumps bring 0.96 failures for each 0.92 of the rest."""
    said, vans = words(pages["simulated-vans"]), "simulated-vans"
    assert "The fleet is getting worse" in said
    assert "because of a change that hit all units alike" in said
    assert "Units fail more often as they age" in said
    assert "explain: V017." in said
    (change,) = views["fleet_changes"].filter(program=vans).to_dicts()
    assert (change["effect"], change["date"]) == ("calendar", dt.date(2025, 9, 1))
    assert holds(change, "ratio", 1.88)

    meters = pl.read_csv(ROOT / "flows/examples/simulated-vans-odometers.csv", comment_prefix="#", try_parse_dates=True)
    days = (pl.col("date").max() - pl.col("date").min()).dt.total_days()
    each = meters.group_by("unit").agg(km=pl.col("meter").max(), pace=pl.col("meter").max() / days)
    km, pace, weight = each["km"].to_numpy(), each["pace"].to_numpy(), np.where(each["unit"] == "V017", 6, 1)
    due = 1.88 * weight @ (((km + 90 * pace) / 16000) ** 1.25 - (km / 16000) ** 1.25)
    assert row(views, "forecasts", vans, days=90)["failures"] == pytest.approx(due, rel=0.15)
    pumps = row(views, "spares", vans, days=90, mode="coolant pump")
    assert pumps["share"] == pytest.approx(0.96 / 1.88, abs=0.05)
    assert holds(pumps, "failures", due * 0.96 / 1.88)
    rate = 1.88 * 1.25 / 16000 * (weight * pace) @ (km / 16000) ** 0.25 / pace.sum()
    assert holds(row(views, "assessments", vans), "fleet_mtbf", 1 / rate)


def test_the_effects_are_drawn(pages):
    dated, undated = (figures_for(pages[program]) for program in ("builds", "undated"))
    assert {name for name in dated.charts if name.endswith("_effect")} == {
        "age_effect",
        "build_effect",
        "calendar_effect",
    }
    assert {name for name in undated.charts if name.endswith("_effect")} == {"age_effect", "cohort_effect"}
    first, *_, last = json.loads(dated.datasets["build_effect"])
    assert last["high"] < first["low"]
