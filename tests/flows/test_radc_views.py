"""Triple tracking, Mead's line and the split of a test time, from files and commands to views and pages."""

import json

import pytest
from scipy import stats

from in_process import invoke
from relgrowth.contracts.views import views
from relgrowth.dashboards.pages import program_page
from relgrowth.dashboards.program_data import gather
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.stages.in_memory import assess_readings
from report_pages import all_views, texts_in
from support import read, table

# Simulated: 20 failures in 1,000 hours. The seal is fixed at 300, and fails once more. The hose's fix is still to come.
FAILURES = [
    *((time, "seal", "Pump") for time in (10, 30, 60, 100, 150, 220, 300, 700)),
    *((time, "BC2", "Pump") for time in (20, 80)),
    *((time, "hose", "Frame") for time in (50, 250, 450, 650, 850)),
    *((time, "A", "Wiring") for time in (120, 350, 550, 750, 950)),
]
PLAN = 'plan = { model = "idealized", initial_mtbf = %g, growth_rate = 0.5, phase_ends = [250, 2000, 4000] }'
SETTINGS = f"""
[defaults]
end = 1000
time_unit = "hours"
[program.rig]
goal_mtbf = 200
by = ["subsystem"]
{PLAN % 25}
[program."rig/Pump"]
goal_mtbf = 400
[program."rig/Frame"]
goal_mtbf = 4000
[program.behind]
goal_mtbf = 800
{PLAN % 100}
[program.late]
start = 250
goal_mtbf = 30
{PLAN % 25}
[program.unplanned]
by = ["subsystem"]
"""


@pytest.fixture(scope="module")
def frames():
    rows = [(name, *row) for name in ("rig", "behind", "unplanned") for row in FAILURES]
    rows += [("late", *row) for row in FAILURES if row[0] > 250]
    fixes = [(name, *fix) for name in ("rig", "behind") for fix in (("seal", "BD", 300), ("hose", "BD", 1000))]
    files = {
        "log.csv": table("program,time,mode,subsystem", rows),
        "modes.csv": table("program,mode,class,fixed_at", fixes),
    }
    readings = {f"inbox/{name}": read(content, SETTINGS, name) for name, content in files.items()}
    return all_views(**assess_readings(readings, parse_settings(SETTINGS), None))


def by_program(frames, view):
    assert not frames[view][list(views()[view].key)].is_duplicated().any()
    return {row["program"]: row for row in frames[view].to_dicts()}


def chi_square(time, failures):
    low, high = 2 * time / stats.chi2.ppf([0.95, 0.05], [2 * failures + 2, 2 * failures])
    return pytest.approx([time / failures, low, high])


def test_failures_up_to_their_fix_are_censored_and_both_tracks_have_chi_square_bounds(frames):
    rig = by_program(frames, "triple_tracking")["rig"]
    assert (rig["failures"], rig["corrected_failures"]) == (20, 7 + 2)
    for name, failures in (("censored_mtbf", 11), ("cumulative_mtbf", 20)):
        assert [rig[name + side] for side in ("", "_low", "_high")] == chi_square(1000, failures)
    # 25 * (1000 / 250) ** 0.5, and that over 1 - 0.5.
    assert (rig["cumulative_target"], rig["censored_target"]) == pytest.approx((50, 100))
    # Until the seal's fix only the two BC failures are censored.
    curve = dict(frames["triple_tracking_curves"].filter(program="rig").select("time", "censored_mtbf").iter_rows())
    assert [curve[250], curve[300], curve[350]] == pytest.approx([250 / 9, 300 / 10, 350 / 4])


def test_the_flag_takes_duanes_line_to_the_first_phase_that_it_would_miss(frames):
    behind, line = by_program(frames, "triple_tracking")["behind"], by_program(frames, "assessments")["behind"]
    assert (behind["flag"], behind["projected_to"]) == ("red", 2000)
    assert behind["projected_mtbf"] == pytest.approx(line["duane_mtbf"] * 2 ** line["duane_alpha"])
    assert behind["projected_target"] == pytest.approx(100 * 8**0.5 / 0.5)


def test_a_tier_is_held_against_its_parents_plan_in_proportion_to_its_goal(frames):
    rows = by_program(frames, "triple_tracking")
    assert {name: (row["corrected_failures"], row["censored_target"], row["flag"]) for name, row in rows.items()} == {
        "rig": (9, pytest.approx(100), "yellow"),
        "rig/Pump": (9, pytest.approx(200), "yellow"),
        "rig/Frame": (0, pytest.approx(2000), "red"),
        "rig/Wiring": (0, None, None),
        "behind": (9, pytest.approx(400), "red"),
        "late": (0, pytest.approx(100), "green"),
    }
    assert (rows["rig/Pump"]["censored_mtbf"], rows["rig/Pump"]["targets_from"]) == (1000, "rig")
    # With all but one failure censored, only its projection is short.
    pump = [rows["rig/Pump"][name] for name in ("below_plan", "cumulative_below_plan", "misses_goal")]
    assert pump == [False, False, True]


def test_planned_and_actual_failures_cover_the_same_time(frames):
    plans = by_program(frames, "plans")
    # The plan has 10 failures by 250 hours, and 20 by 1,000.
    assert [plans["late"]["failures_so_far"], plans["late"]["expected_so_far"]] == pytest.approx([9, 10])
    assert by_program(frames, "triple_tracking")["late"]["cumulative_target"] == pytest.approx(75)
    phases = frames["plan_phases"].filter(program="rig")
    assert phases.select("failures", "expected_to_end").rows() == [(11, pytest.approx(10)), (None, None), (None, None)]
    assert [name for name, plan in plans.items() if plan["length_warning"]] == ["late"]


def test_the_page_has_the_standing_in_plain_words_the_tiers_and_meads_line(frames):
    pages = {data.assessment["program"]: program_page(data) for data in gather(frames)}
    assert (
        "The program is clearly behind its plan (red flag): it has had 20 failures where the plan expected 5.0 by now, "
        "its MTBF is below the 400 hours planned for today, and it is heading for an MTBF of about "
    ) in pages["behind"]
    rows = texts_in(pages["rig"].replace("<td", " | <td"), "tr")
    assert "| rig/Frame | red | 5 | 0 | 200 (95 to 510) | 2,000" in rows
    # The first phase is held against the design that it tested, and not against the jump that follows.
    assert "| 1 | 0 to 250 | 25.0 | 23 (13 to 41) | 50.0" in rows
    assert "weighted Duane line" in pages["unplanned"]
    assert "Triple tracking" not in pages["unplanned"]
    assert "late" not in by_program(frames, "weighted_duane")


SPLIT = {"test-time": 6000, "requirement": 100, "initial-mtbf": 48, "initial-time": 500, "growth-rate": 0.3}


def split(**changed):
    return invoke("plan", "split", *(f"--{name}={value}" for name, value in (SPLIT | changed).items()))


def test_the_best_split_serves_as_it_is_printed():
    (best,) = [row for row in json.loads(split(format="json").stdout) if row["best"]]
    options = ["--true-mtbf", best["mtbf_reached"], "--test-time", best["demonstration_time"], "--format", "json"]
    (alone,) = json.loads(invoke("plan", "demonstrate", "--requirement", 100, *options).stdout)
    assert (alone["failures_allowed"], alone["chance"]) == (best["failures_allowed"], pytest.approx(best["chance"]))
    assert best["advice"] in split().stdout
    assert "a pass would be luck" in split(**{"potential-mtbf": 90}).stdout


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("test-time", 150, "takes at least 161"),
        ("test-time", "nan", "test_time"),
        ("test-time", 1e9, "in one unit"),
        ("requirement", 0, "--requirement must be above zero"),
        ("growth-rate", 1, "between 0 and 1"),
        ("confidence", 80, "between 0 and 1"),
        ("potential-mtbf", 20, "below the initial MTBF"),
        ("growth-times", "100,7000", "between 0 and the test time"),
    ],
)
def test_a_split_of_bad_input_is_refused_with_its_cause(option, value, cause):
    refused = split(**{option: value})
    assert (refused.returncode, refused.stdout, cause in refused.stderr) == (2, "", True), refused.stderr


def test_a_calculator_warns_of_a_length_outside_table_6_5():
    printed = invoke("plan", "pm2", "--goal", 90, "--initial-mtbf", 25, "--effectiveness", 0.8, "--test-time", 30000)
    assert "334 times as long as the required MTBF" in printed.stdout
