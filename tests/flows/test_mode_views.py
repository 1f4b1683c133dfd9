"""Logs and modes tables reach the projections, and their figures reach the views."""

import numpy as np
import pytest
from scipy import stats

import relgrowth_core as core
from mode_logs import find_test
from support import ROOT, assess_files, only, table
from worked import assert_matches, case


def project(rows, effectiveness, settings="", end=400, header="mode,effectiveness"):
    files = {"log.csv": table("time,mode", rows), "modes.csv": table(header, effectiveness)}
    return assess_files(files, f"[defaults]\nend = {end}\n{settings}")


def test_missing_effectiveness_is_assumed_and_impossible_effectiveness_set_aside():
    views = project(find_test([10, 50, 90], [6, 2, 4], 3, 400), [("BD1", 0.2), ("bd 2", 1.4)])
    assert only(views["quarantine"])["reason"] == "effectiveness 1.4 is not between 0 and 1"
    assert "2 modes had no effectiveness, and 0.7 was assumed" in only(views["assessments"])["assumptions"]
    ranked = [(mode["mode"], mode["mtbf_gain"]) for mode in views["modes"] if mode["gain_rank"]]
    assert ranked == [
        (name, pytest.approx(400 / (15 - removed) - 400 / 15))
        for name, removed in (("BD3", 2.8), ("BD2", 1.4), ("BD1", 1.2))
    ]


def test_continuous_evaluation_projects_only_the_open_modes():
    rows = find_test([10, 50, 90, 200], [6, 2, 4, 1], 3, 400)
    views = project(
        rows,
        [("BD1", 0.9, 300), ("BD2", 0.8, None), ("BD3", 0.6, 999), ("BD4", 0.7, None)],
        header="mode,effectiveness,fixed_at",
    )
    row, today = only(views["projections"]), only(views["assessments"])["current_mtbf"]
    # A fix has gone in at a set time, so the projection starts from today's rate. BD3's fix comes after the end.
    assert row["demonstrated_mtbf"] == today < row["actual_projected_mtbf"] < row["projected_mtbf"]
    assert (row["open_modes"], row["mean_effectiveness"]) == (3, pytest.approx(0.7))
    # The three open modes had 7 of the 16 failures, and claim 4.7 of them; drawing them together moves that a little.
    assert 400 / today - 400 / row["projected_mtbf"] == pytest.approx(4.7, rel=0.25)
    assert only(views["assessments"])["failures"] == 16


@pytest.mark.parametrize(
    ("after", "end", "verdict"), [(1, 400, "working"), (30, 400, "less than claimed"), (0, 110, "too early to tell")]
)
def test_the_effectiveness_seen_since_a_fix(after, end, verdict):
    rows = [(time, "seal") for time in [*range(10, 101, 10), *np.linspace(105, end, after)]]
    views = project(rows, [("seal", 0.8, 100)], end=end, header="mode,effectiveness,fixed_at")
    mode = only(views["modes"])
    assert (mode["verdict"], mode["effectiveness_seen"]) == (verdict, pytest.approx(1 - after / (end - 100) / 0.1))
    assert any(row["kind"] == "fix_not_holding" for row in views["findings"]) == (verdict == "less than claimed")


PHAM_JUNG = {name: (ROOT / "flows/examples" / name).read_text() for name in ("pham-jung.csv", "pham-jung-modes.csv")}


def test_pham_and_jung_from_their_raw_logs():
    views = assess_files(PHAM_JUNG, "[defaults]\nend = 300\nuse_temperature_c = 30")
    row, levels = only(views["accelerated"]), views["accelerated_levels"]
    assert [round(row[key], 4) for key in ("demonstrated_mtbf", "projected_mtbf", "activation_energy_ev")] == [
        55.4796,
        116.1776,
        0.3362,
    ]
    assert row["demonstrated_energy_ev"] == pytest.approx(0.3040, abs=1e-4)
    assert [(round(level["discovery_beta"], 4), round(1 / level["projected_mtbf"], 4)) for level in levels] == [
        (0.4739, 0.0386),
        (0.6494, 0.0962),
    ]
    assert row["warning"] is None
    assert row["projected_mtbf_low"] < row["demonstrated_mtbf"] < row["projected_mtbf"] < row["projected_mtbf_high"]
    pooled = only(views["assessments"])
    assert (pooled["failures"], pooled["exposure"], pooled["beta"], pooled["mtbf"]) == (69, 600, None, None)
    found = {f"projected_{level['temperature_c']:.0f}C": 1 / level["projected_mtbf"] for level in levels}
    assert_matches(case("extended_accelerated_pham_jung"), found)


def test_one_temperature_needs_an_activation_energy():
    hot = {
        "log.csv": "".join(
            line for line in PHAM_JUNG["pham-jung.csv"].splitlines(keepends=True) if not line.startswith("70,")
        )
    }
    settings = "[defaults]\nend = 300\nuse_temperature_c = 30\n"
    assert only(assess_files(hot, settings)["accelerated"])["status"].startswith("too few levels")
    row = only(assess_files(hot, settings + "activation_energy_ev = 0.5")["accelerated"])
    assert row["demonstrated_mtbf"] == pytest.approx(
        300 / 48 * np.exp(0.5 / 8.617333262e-5 * (1 / 303.15 - 1 / 373.15))
    )


def test_fewer_failures_when_hotter_is_warned_of():
    swapped = {"log.csv": PHAM_JUNG["pham-jung.csv"].replace("\n70,", "\n130,")}
    assert (
        "negative"
        in only(assess_files(swapped, "[defaults]\nend = 300\nuse_temperature_c = 30")["accelerated"])["warning"]
    )


def test_forecasts_follow_the_curve_and_allow_for_its_error():
    times = 1000 * (np.arange(1, 61) / 60.5) ** 2
    views = assess_files(
        table("time", times), "[defaults]\nend = 1000\ngoal_mtbf = 60\nforecast_time = 3000\nestimate = 'segments'"
    )
    fit, forecast, goal = core.crow_amsaa(times, 1000), only(views["forecasts"]), only(views["goals"])
    assert forecast["failures"] == pytest.approx(fit.scale * 4000**fit.beta - 60)
    assert forecast["failures_low"] < stats.poisson(forecast["failures"]).ppf(0.05)
    assert forecast["failures_high"] > stats.poisson(forecast["failures"]).ppf(0.95)
    assert 1 / (fit.scale * fit.beta * goal["time_to_goal"] ** (fit.beta - 1)) == pytest.approx(60)
    assert 1000 < goal["time_to_goal_low"] < goal["time_to_goal"] < goal["time_to_goal_high"]


@pytest.mark.parametrize("correction", [False, True])
def test_the_view_has_the_projection_that_the_settings_ask_for(correction):
    rows = [*find_test([10, 50, 90], [6, 2, 4], 3, 400), (20, "BC1"), (70, "BC2")]
    claims = {"BD1": 0.9, "BD2": 0.5}
    row = only(project(rows, claims.items(), f"bias_correction = {str(correction).lower()}")["projections"])
    direct = core.crow_extended(*zip(*rows, strict=True), claims, 400, correction)
    assert (row["projected_mtbf"], row["ampm_mtbf"]) == pytest.approx((direct.projected_mtbf, direct.ampm_mtbf))


@pytest.mark.parametrize("seed", range(3))
def test_the_gains_of_single_fixes_add_up_to_a_projection_from_today_whose_bound_is_no_lower(seed):
    rng = np.random.default_rng(seed)
    fixed = [(time, "BD1") for time in rng.uniform(1, 200, 25).round(1)]
    still_open = [
        (time, f"BD{mode}") for mode, count in ((2, 7), (3, 2)) for time in rng.uniform(1, 400, count).round(1)
    ]
    fixes = [("BD1", 0.9, 200), ("BD2", 0.95, ""), ("BD3", 0.6, "")]
    views = project(sorted(fixed + still_open), fixes, header="mode,effectiveness,fixed_at")
    today, projection = only(views["assessments"]), only(views["projections"])
    assert projection["demonstrated_mtbf"] == pytest.approx(today["current_mtbf"])
    rates_removed = [
        1 / today["current_mtbf"] - 1 / (today["current_mtbf"] + mode["mtbf_gain"])
        for mode in views["modes"]
        if mode["mtbf_gain"]
    ]
    assert len(rates_removed) == 2
    assert sum(rates_removed) == pytest.approx(1 / today["current_mtbf"] - 1 / projection["projected_mtbf"])
    assert projection["projected_mtbf_low"] >= today["current_mtbf_low"]
