"""A plan in the settings is held against the data, and its figures reach the views."""

import numpy as np
import polars as pl
import pytest

import relgrowth_core as core
from relgrowth_core.planning import count_against_plan, less_unrecorded
from support import assess_files, only, table

PLAN = """
[program.log]
goal_mtbf = 100
end = 11000
[program.log.plan]
design_margin = 1.25
effectiveness = 0.7
management_strategy = 0.95
discovery_beta = 0.65
phase_ends = [4000, 10000, 20000]
fix_delays = [1000, 1500, 2000]
"""
CURVE = core.CrowExtendedPlan(100, 1.25, 0.7, 0.95, 0.65, [4000, 10000, 20000], [1000, 1500, 2000])


def planned_log(early, late):
    """Failures evenly along the plan, at these multiples of its rate before and after 4,000."""
    grid = np.linspace(0, 11000, 11001)
    expected = np.append(0, np.cumsum(np.diff(CURVE.expected_failures(grid)) * np.where(grid[1:] <= 4000, early, late)))
    return table("time", np.interp(np.arange(1, expected[-1]), expected, grid))


@pytest.mark.parametrize(
    ("early", "late", "flag", "satisfactory"),
    [(0.8, 0.8, "green", True), (2.5, 0.7, "yellow", False), (2.5, 2.5, "red", False)],
)
def test_plan_against_actual(early, late, flag, satisfactory):
    views = assess_files(planned_log(early, late), PLAN)
    row, phases = only(views["plans"]), views["plan_phases"]
    assert (row["flag"], row["satisfactory"], row["planned_mtbf"]) == (
        flag,
        satisfactory,
        pytest.approx(CURVE.mtbf(11000)),
    )
    assert phases[0]["demonstrated_mtbf"] == pytest.approx(phases[0]["planned_mtbf"] / early, rel=0.08)
    assert phases[2]["demonstrated_mtbf"] is None
    assert row["advice"] is None
    assert [alert["active"] for alert in views["findings"] if alert["kind"] == "off_plan"] == {
        "green": [],
        "yellow": [False],
        "red": [True],
    }[flag]


def test_a_plan_needs_no_data_and_may_start_from_a_parts_list():
    settings = """
    [program.next]
    goal_mtbf = 3000
    [program.next.plan]
    model = "idealized"
    initial_time = 1000
    growth_rate = 0.4
    parts.mission_time = 100
    parts.series = [{ failure_rate = 100, quantity = 4 }, { failure_rate = 200, quality_factor = 3 }]
    """
    views = assess_files("time\n5\n9\n", settings)
    row = only(views["plans"])
    assert (row["program"], row["initial_mtbf"], row["time_to_goal"], row["flag"]) == (
        "next",
        pytest.approx(1000),
        pytest.approx(1000 * 1.8**2.5),
        None,
    )
    assert views["assessments"][1]["status"].startswith("no data")


def test_advice_and_the_reason_for_a_flag_are_worded_in_the_view():
    missed = PLAN.replace("[4000, 10000, 20000]", "[4000, 7000, 10000]")
    row = only(assess_files(planned_log(2.5, 2.5), missed)["plans"])
    assert row["time_to_goal"] is None
    assert row["advice"] == (
        "The goal is not met by the end of the last phase. It takes a last phase that ends at 10,560, or a last fix "
        "delay of no more than 1,441, or a fix effectiveness above 0.703."
    )
    assert row["reason"].startswith(
        f"Today's MTBF is clearly below the planned {row['planned_mtbf']:.0f}, the cumulative"
    )
    assert row["reason"].endswith("short of the goal of 100.")


STEPS = """
[defaults]
goal_mtbf = 90
[defaults.plan]
model = "pm2"
initial_mtbf = 25
effectiveness = 0.8
management_strategy = 0.95
test_time = 29000
phase_ends = [4000, 13000, 30000]
fix_delays = [1000, 1000, 1000]
[program.flat]
plan = { model = "idealized", initial_mtbf = 25, phase_ends = [4000, 30000] }
"""
# By SurPyval's `targets`, which follows MIL-HDBK-189C, 5.5.8.
PM2_STEPS = [25, 50.48, 76.85]


def evenly(program, *stretches):
    """Simulated rows: failures evenly spaced over each (start, end, MTBF), and the ends of observation."""
    times = np.concatenate([np.arange(start + mtbf / 2, end, mtbf) for start, end, mtbf in stretches])
    edges = [(program, stretches[0][0], "start"), (program, stretches[-1][1], "end")]
    return [(program, time, "failure") for time in times] + edges


@pytest.fixture(scope="module")
def stepped():
    rows = [
        *evenly("first", (0, 987.5, 25)),
        *evenly("just stepped", (0, 4000, 25), (4000, 4200, 50.48)),
        *evenly("third", (0, 4000, 25), (4000, 13000, 50.48), (13000, 20000, 76.85)),
        *evenly("stuck", (0, 9000, 25)),
        *evenly("late start", (4000, 9000, 33)),
        *evenly("flat", (0, 4000, 25)),
    ]
    return assess_files(table("program,time,event", rows), STEPS)


def test_a_program_on_its_steps_is_green_and_one_below_them_red(stepped):
    plans = {row["program"]: row for row in stepped["plans"]}
    assert {name: (row["flag"], round(row["planned_mtbf"], 2)) for name, row in plans.items()} == {
        "first": ("green", 25),
        "just stepped": ("green", 50.48),
        "third": ("green", 76.85),
        "stuck": ("red", 50.48),
        "late start": ("red", 50.48),
        "flat": ("green", 25),
    }
    assert {row["program"] for row in stepped["findings"] if row["kind"] == "off_plan"} - {"late start"} == {"stuck"}
    assert (plans["first"]["time_to_goal"], plans["first"]["final_mtbf"]) == (30000, pytest.approx(90))


def test_a_phase_is_held_against_its_own_step_and_its_own_failures(stepped):
    phases = pl.DataFrame([row for row in stepped["plan_phases"] if row["program"] == "third"])
    assert phases["planned_mtbf"].to_list() == pytest.approx(PM2_STEPS, abs=0.005)
    assert phases["mtbf_after_fixes"].to_list() == pytest.approx([*PM2_STEPS[1:], 90], abs=0.005)
    assert phases["demonstrated_mtbf"].to_list() == [25, pytest.approx(9000 / 178), None]
    assert phases["failures_in_phase"].to_list() == [160, 178, 91]
    assert phases["expected_so_far"].to_list() == pytest.approx([160, 9000 / 50.48, 7000 / 76.85], rel=1e-4)
    assert phases["failures"].to_list() == [160, 338, None]


def test_the_failures_of_an_interval_are_shared_out_between_phases():
    events = pl.DataFrame({"program_id": 0, "since": [0.0, 300], "time": [300.0, 700], "count": [6.0, 8]})
    windows = pl.DataFrame({"program_id": [0], "start": 0.0, "end": 700.0})
    phases = pl.DataFrame({"program_id": 0, "start_time": [0.0, 400, 800], "end_time": [400.0, 800, 900]})
    counted = count_against_plan(phases, events, windows, core.IdealizedPlan(100, 50, 1000, 0.3), 0.9)
    assert (counted["seen"].to_list(), counted["planned"].to_list()) == ([8, 6, None], pytest.approx([8, 6, None]))


def test_days_whose_failures_are_not_all_on_record_are_planned_for_in_part():
    events = pl.DataFrame({"program_id": 0, "since": [100.0], "time": [100.0], "count": [1.0]})
    windows = pl.DataFrame({"program_id": 0, "start": [0.0, 600], "end": [500.0, 700]})
    incomplete = pl.DataFrame({"program_id": [0], "start": 400.0, "end": 700.0, "share": 0.25})
    whole = pl.DataFrame({"program_id": [0], "start_time": 0.0, "end_time": 700.0})
    flat = core.IdealizedPlan(100, 50, 1000, 0.3)
    counted = count_against_plan(whole, events, less_unrecorded(windows, incomplete), flat, 0.9)
    # 400 complete hours, and a quarter of the 200 that were watched since.
    assert counted.select("watched", "planned").row(0) == pytest.approx((450, 9))
