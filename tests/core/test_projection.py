import numpy as np
import pytest
from scipy import optimize, stats

import relgrowth_core as core
from support import ROOT, assert_matches, assess_files, case, only, table


def project(rows, effectiveness, settings="", end=400, header="mode,effectiveness"):
    files = {"log.csv": table("time,mode", rows), "modes.csv": table(header, effectiveness)}
    return assess_files(files, f"[defaults]\nend = {end}\n{settings}")


def find_test(firsts, counts, a_failures, end):
    """A log with these first occurrences and counts; only they matter in a test with no fixes."""
    rows = [(end - 1, "A")] * a_failures
    for number, (first, count) in enumerate(zip(firsts, counts, strict=True), 1):
        rows += [(first, f"BD{number}"), *[((first + end) / 2, f"BD{number}")] * (count - 1)]
    return rows


def numbered(values):
    return [(f"BD{number}", value) for number, value in enumerate(values, 1)]


def figures(row):
    names = {
        "demonstrated_mtbf": "demonstrated_mtbf",
        "projected_mtbf": "projected_mtbf",
        "potential_mtbf": "potential_mtbf",
    }
    names |= {
        "beta_bd": "discovery_beta",
        "h": "discovery_rate",
        "cvm_bd": "discovery_gof_statistic",
        "mean_ef": "mean_effectiveness",
    }
    return {theirs: row[ours] for theirs, ours in names.items()}


@pytest.mark.parametrize(("name", "correction"), [("mle", "false"), ("unbiased", "true"), ("rounded_ef", "true")])
def test_fix_find_cases(name, correction):
    worked = case(f"extended_fix_find_56_{name}")
    inputs = worked["inputs"]
    views = project(
        zip(inputs["times"], inputs["modes"], strict=True), inputs["ef"].items(), f"bias_correction = {correction}"
    )
    row = only(views["projections"])
    assert_matches(worked, figures(row))
    assert row["a_share"] + row["bc_share"] + row["bd_seen_share"] + row["bd_unseen_share"] == pytest.approx(1)
    assert core.crow_extended(
        inputs["times"], inputs["modes"], inputs["ef"], 400, correction == "true"
    ).projected_mtbf == pytest.approx(row["projected_mtbf"])
    ampm = case("ampm_56")
    everywhere = only(
        project(
            zip(inputs["times"], inputs["modes"], strict=True), [(mode, 0.72) for mode in set(inputs["modes"]) - {"A"}]
        )["projections"]
    )
    assert_matches(
        ampm, {"projected_mtbf": everywhere["ampm_mtbf"], "potential_mtbf": everywhere["ampm_potential_mtbf"]}
    )


def test_find_case_with_its_bands():
    worked = case("extended_find_42")
    inputs = worked["inputs"]
    rows = find_test(inputs["first_occurrences"], inputs["counts"], inputs["n_a"], 400)
    row = only(project(rows, numbered(inputs["ef"]))["projections"])
    bands = {
        f"{name}_band_90": [1 / row[f"{name}_mtbf_high"], 1 / row[f"{name}_mtbf_low"]]
        for name in ("demonstrated", "projected", "potential")
    }
    plain = only(project(rows, numbered(inputs["ef"]), "bias_correction = false")["projections"])
    assert_matches(worked, figures(row) | bands | {"projected_mtbf_mle": plain["projected_mtbf"]})
    assert {"theta": row["stein_theta"], "projected_mtbf": row["stein_mtbf"]} == pytest.approx(
        worked["recomputed"]["stein"]
    )
    assert (row["management_strategy"], row["systematic_ratio"]) == pytest.approx((32 / 42, 3.2))


def test_ampm_stein_matches_surpyval():
    worked = case("ampm_stein_small")
    row = only(
        project(find_test(range(10, 80, 10), worked["inputs"]["counts"], 0, 400), numbered(worked["inputs"]["ef"]))[
            "projections"
        ]
    )
    assert_matches(worked, {"theta": row["stein_theta"], "projected_mtbf": row["stein_mtbf"]})


def test_the_exponential_law_maximises_its_likelihood():
    firsts = np.array([5, 20, 30, 55, 70, 110, 160, 290])
    row = only(project(find_test(firsts, [1] * 8, 2, 400), numbered([0.7] * 8))["projections"])
    z = optimize.minimize_scalar(
        lambda z: -stats.truncexpon(400 / z, scale=z).logpdf(firsts).sum(), bounds=(10, 1e3), options={"xatol": 1e-7}
    ).x
    assert (row["systematic_time_constant"], row["systematic_unseen_share"]) == pytest.approx(
        (z, np.exp(-400 / z)), rel=1e-5
    )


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
    row, rate = only(views["projections"]), 1 / core.crow_amsaa([time for time, _ in rows], 400).mtbf_unbiased
    discovery = 1 / core.crow_amsaa([10, 50, 90, 200], 400).mtbf_unbiased
    assert 1 / row["projected_mtbf"] == pytest.approx(rate - (1.6 + 2.4 + 0.7) / 400 + 0.7 * 0.75 * discovery)
    assert 1 / row["actual_projected_mtbf"] == pytest.approx(rate - (1.6 + 0.7) / 400 + 0.5 * 0.75 * discovery)
    assert only(views["assessments"])["failures"] == 16


@pytest.mark.parametrize(
    ("after", "end", "verdict"), [(1, 400, "working"), (30, 400, "less than claimed"), (0, 110, "too early to tell")]
)
def test_the_effectiveness_seen_since_a_fix(after, end, verdict):
    rows = [(time, "seal") for time in [*range(10, 101, 10), *np.linspace(105, end, after)]]
    views = project(rows, [("seal", 0.8, 100)], end=end, header="mode,effectiveness,fixed_at")
    mode, exact = only(views["modes"]), stats.binomtest(after, after + 10).proportion_ci(0.9)
    assert (mode["verdict"], mode["effectiveness_seen"]) == (verdict, pytest.approx(1 - after / (end - 100) / 0.1))
    assert [mode["effectiveness_seen_high"], mode["effectiveness_seen_low"]] == pytest.approx(
        [1 - p / (1 - p) * 100 / (end - 100) for p in exact]
    )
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


def test_three_levels_on_one_line_give_that_line():
    mtbfs = [1e-4 * np.exp(0.45 / 8.617333262e-5 / (celsius + 273.15)) for celsius in (60, 85, 125, 25)]
    fit = core.arrhenius([60, 85, 125], mtbfs[:3], [0.3, 0.2, 0.1], 25)
    assert (fit.activation_energy_ev, fit.mtbf) == pytest.approx((0.45, mtbfs[3]))


def test_forecasts_follow_the_curve_and_allow_for_its_error():
    times = 1000 * (np.arange(1, 61) / 60.5) ** 2
    views = assess_files(table("time", times), "[defaults]\nend = 1000\ngoal_mtbf = 60\nforecast_time = 3000")
    fit, forecast, goal = core.crow_amsaa(times, 1000), only(views["forecasts"]), only(views["goals"])
    assert forecast["failures"] == pytest.approx(fit.scale * 4000**fit.beta - 60)
    assert forecast["failures_low"] < stats.poisson(forecast["failures"]).ppf(0.05)
    assert forecast["failures_high"] > stats.poisson(forecast["failures"]).ppf(0.95)
    assert 1 / (fit.scale * fit.beta * goal["time_to_goal"] ** (fit.beta - 1)) == pytest.approx(60)
    assert 1000 < goal["time_to_goal_low"] < goal["time_to_goal"] < goal["time_to_goal_high"]
