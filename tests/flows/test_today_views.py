"""Today's MTBF in the views and on the page. The logs are invented: their failures are evenly spaced."""

import json

import numpy as np
import pytest

from in_process import invoke
from relgrowth.dashboards.curve_text import rows_of
from relgrowth.dashboards.figures import figures_for
from relgrowth.dashboards.program_data import gather
from relgrowth.dashboards.verdict import verdict_for
from relgrowth.flows.stages.history import _method_reason
from report_pages import views_of
from support import CHO, table


def every(mtbf, start, end):
    return list(np.arange(start + mtbf / 2, end, mtbf))


LOGS = {
    "stepped": every(20, 0, 1000) + every(100, 1000, 5000),
    "worse": every(20, 0, 1000) + every(60, 1000, 2600) + every(30, 2600, 3000),
    "burst": every(100, 0, 4600) + list(4000 + np.arange(25) / 10),
    "quiet": every(44, 0, 8040),
    "growing": list(1000 * (np.arange(1, 61) / 60.5) ** 2),
    "delayed": list(400 * (np.arange(1, 43) / 42.5) ** 0.9),
    "cho": CHO,
    "cho-pinned": CHO,
}
SETTINGS = """
program.stepped = { end = 5000, phase_ends = [1000, 5000], goal_mtbf = 105 }
program.worse = { end = 3000, phase_ends = [1000, 2600, 3000], goal_mtbf = 35 }
program.burst = { end = 4600 }
program.quiet = { end = 8760, goal_mtbf = 100 }
program.growing = { end = 1000, goal_mtbf = 40 }
program.delayed = { end = 400 }
program.cho = { end = 473040 }
program.cho-pinned = { end = 473040, estimate = "segments" }
"""


@pytest.fixture(scope="module")
def views():
    rows = [
        (program, time, f"BD{number % 9}" if program == "delayed" else "")
        for program, times in LOGS.items()
        for number, time in enumerate(sorted(times))
    ]
    return views_of(table("program,time,mode", rows), SETTINGS)


@pytest.fixture(scope="module")
def pages(views):
    return {data.assessment["program"]: data for data in gather(views)}


def row_of(views, name, program):
    return views[name].filter(program=program).row(0, named=True)


def said(data):
    verdict = verdict_for(data)
    return " ".join([verdict.headline, *verdict.findings, *verdict.details, *verdict.cautions])


def test_after_a_step_the_rate_since_then_holds(views, pages):
    row, picture = pages["stepped"].assessment, row_of(views, "pictures", "stepped")
    assert (row["current_mtbf"], row["trend"]) == (pytest.approx(100, rel=0.05), "no clear trend")
    assert (picture["picture"], picture["since"], picture["step_ratio"]) == ("step", 1000, pytest.approx(0.2, rel=0.1))
    assert "has shown no clear trend since" in said(pages["stepped"])
    assert row_of(views, "goals", "stepped")["chance_now"] < 0.5
    assert "may never be" in said(pages["stepped"])


def test_a_last_phase_that_goes_backwards_does_not_meet_the_goal(views, pages):
    # Its 13 failures in 400 hours alone give 30.8, between 19.4 and 52.0.
    row = pages["worse"].assessment
    assert [row[f"current_mtbf{end}"] for end in ("", "_low", "_high")] == pytest.approx([30.8, 19.4, 52.0], rel=0.1)
    assert row_of(views, "goals", "worse")["chance_now"] < 0.5
    assert "growing" not in said(pages["worse"])


def test_the_end_of_a_burst_is_no_improvement(pages):
    row = pages["burst"].assessment
    assert (row["current_mtbf"], row["trend"]) == (pytest.approx(100, rel=0.15), "no clear trend")


def test_a_quiet_ending_gives_a_lower_bound_and_names_late_records(views, pages):
    row = pages["quiet"].assessment
    assert (row["current_mtbf"], row["trend"]) == (None, "no clear trend")
    assert "late records" in said(pages["quiet"])
    assert "late records" not in said(pages["stepped"])
    assert "quiet" in views["forecasts"]["program"]


def test_the_time_to_a_goal_allows_for_a_ceiling(views, pages):
    goal = row_of(views, "goals", "growing")
    # The curve alone has an MTBF of 33 at 1,000 hours, and so reaches 40 at 1,440.
    assert goal["time_to_goal_low"] < 1440 < goal["time_to_goal"] < 3000
    assert goal["time_to_goal_high"] is None
    assert "or never" in said(pages["growing"])
    assert pages["growing"].assessment["trend"] == "improving"


def test_a_test_with_only_delayed_fixes_headlines_the_average(views, pages):
    row, projection = pages["delayed"].assessment, row_of(views, "projections", "delayed")
    assert row["current_mtbf"] == pytest.approx(400 / 42)
    for end in ("", "_low", "_high"):
        assert projection[f"demonstrated_mtbf{end}"] == pytest.approx(row[f"current_mtbf{end}"])


def test_chos_last_two_failures_give_no_figure_to_sign(pages):
    assert pages["cho"].assessment["current_mtbf"] < 473040 / 2
    assert pages["cho-pinned"].assessment["current_mtbf"] == pytest.approx(480_000, rel=0.005)
    assert verdict_for(pages["cho-pinned"]).headline.startswith("The mean time between failures (MTBF) is at least")
    assert all("not a figure to sign" in said(pages[name]) for name in ("cho", "cho-pinned"))


def test_the_page_leads_with_the_mtbf_over_time_which_ends_at_todays(pages):
    figures = figures_for(pages["stepped"])
    last = rows_of(figures.datasets["path"])[-1]
    assert next(iter(figures.charts)) == "today"
    assert (last["time"], last["mtbf"]) == (5000, pytest.approx(pages["stepped"].assessment["current_mtbf"], rel=1e-3))


def test_fit_takes_the_estimate_as_a_flag(tmp_path):
    (tmp_path / "rig.csv").write_text(table("time", [5, 40, 43, 175, 389]))
    fitted = invoke("fit", tmp_path / "rig.csv", "--end", 400, "--estimate", "constant", "--format", "json")
    assert json.loads(fitted.stdout)[0]["current_mtbf"] == pytest.approx(80)
    assert invoke("fit", tmp_path / "rig.csv", "--estimate", "best").returncode == 2


def test_history_says_when_the_method_moved_a_number():
    new = dict.fromkeys(("current_mtbf_low", "current_mtbf_high", "reliability", "reliability_low", "reliability_high"))
    new |= {"current_mtbf": 98.0, "current_method": "average over models"}
    old = new | {"current_mtbf": 150.0}
    assert _method_reason(old | {"current_method": "single curve"}, new, False) == (
        "the method changed, from 'single curve' to 'average over models'"
    )
    assert _method_reason(old, new, only_upgraded=True) == "the method changed, and the data did not"
    assert _method_reason(old, new, only_upgraded=False) is None
    assert _method_reason(new, new, only_upgraded=True) is None


def test_backtests_come_from_the_past_alone_and_outlast_the_next_run(bench):
    steady = every(10, 0, 1000)
    # These two differ only after 800 hours, which is the last origin.
    rows = [("calm", time) for time in steady] + [("storm", time) for time in steady + every(1, 800, 1000)]
    bench.put("rigs.csv", table("program,time", [*rows, ("lone", 5)]))
    days = np.datetime64("2023-01-01") + np.arange(0, 400, 2)
    bench.put("vans.csv", table("unit,date", [(f"V{number % 10}", day) for number, day in enumerate(days)]))
    bench.workspace.settings.write_text(
        "settle_seconds = 0\nprogram.calm.end = 1000\nprogram.storm.end = 1000\n"
        "program.vans = { kind = 'fleet', start = 2022-12-31 }"
    )
    result = invoke("backtest", "-w", bench.root, "--format", "json")
    assert [(row["program"], row["held"]) for row in json.loads(result.stdout)][:2] == [("calm", 6), ("storm", 4)]
    assert "1 program could not be replayed" in result.stderr
    bench.run()

    calm, storm, vans = (bench.sql(f"FROM backtests WHERE program = '{name}'") for name in ("calm", "storm", "vans"))
    assert [row["failures"] for row in calm] == pytest.approx([row["failures"] for row in storm])
    last = storm[-1]
    assert (last["origin"], last["stretch"], last["actual"], last["naive_failures"]) == (800, 200, 220, 20)
    assert (last["failures"], last["curve_failures"]) == pytest.approx((20, 20), rel=0.1)
    assert (vans[-1]["days"], vans[-1]["actual"], vans[-1]["naive_failures"], vans[-1]["held"]) == (90, 45, 45, True)
    page = next((bench.root / "reports").rglob("storm*.html")).read_text(encoding="utf-8")
    assert "4 of 6 past forecasts held" in page
    assert "the nearest is 'calm'" in invoke("backtest", "clam", "-w", bench.root).stderr
