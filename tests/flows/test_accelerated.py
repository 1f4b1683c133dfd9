"""Tests at raised temperatures whose levels are too thin to stand alone. All the logs are simulated."""

import numpy as np
import pytest
from scipy import optimize, stats

from relgrowth.contracts.notes.accelerated import AcceleratedMethod, AcceleratedStatus, AcceleratedWarning
from relgrowth.contracts.notes.statuses import Status
from relgrowth.dashboards.program_data import gather
from relgrowth.dashboards.verdict import verdict_for
from report_pages import views_of
from support import assess_files, only, table

END = 2000
SETTINGS = """
[defaults]
use_temperature_c = 30
[program.given]
activation_energy_ev = 0.5
[program."none given"]
activation_energy_ev = 0.5
"""
# The failures at each temperature.
COUNTS = {
    "oven": {60: 0, 80: 12, 100: 20},
    "fixes": {60: 0, 80: 12, 100: 20},
    "growing": {60: 2, 80: 9, 100: 30},
    "sound": {80: 12, 100: 20},
    "cool clean": {60: 0, 100: 8},
    "hot clean": {60: 4, 100: 0},
    "given": {60: 0, 100: 8},
    "none": {60: 0, 100: 0},
    "none given": {60: 0, 100: 0},
    "lost": {60: 0, 80: 6, 100: 20},
}


def acceleration(temperature, energy):
    return np.exp(energy / 8.617333262e-5 * (1 / 303.15 - 1 / (np.asarray(temperature) + 273.15)))


def times_of(program, count):
    return END * ((np.arange(count) + 0.5) / max(count, 1)) ** (2 if program == "growing" else 1)


@pytest.fixture(scope="module")
def views():
    rows = [("lost", 60, -5, "failure", None)]
    for program, levels in COUNTS.items():
        for level, count in levels.items():
            modes = [f"BD{number // 4}" if program in ("fixes", "sound") else None for number in range(count)]
            failures = zip(times_of(program, count), modes, strict=True)
            rows += [(program, level, time, "failure", mode) for time, mode in failures]
            rows.append((program, level, END, "end", None))
    return views_of(table("program,temperature_c,hours,event,mode", rows), SETTINGS)


@pytest.fixture(scope="module")
def rows(views):
    return {row["program"]: row for row in views["accelerated"].to_dicts()}


@pytest.fixture(scope="module")
def verdicts(views):
    return {data.assessment["program"]: verdict_for(data) for data in gather(views)}


def in_use(row, figure="demonstrated"):
    return [row[f"{figure}_mtbf{side}"] for side in ("", "_low", "_high")]


def test_a_level_with_no_failures_counts(rows, verdicts):
    # By a Poisson regression of the counts, with profile bounds.
    assert in_use(rows["oven"]) == pytest.approx([8055, 1645, 54900], rel=1e-3)
    assert rows["oven"]["activation_energy_ev"] == pytest.approx(0.627, abs=5e-4)
    assert rows["oven"]["warning_codes"] == [AcceleratedWarning.OFF_THE_LINE.key]
    assert verdicts["oven"].findings[0].count("is 0.63 eV") == 1


def test_the_projection_starts_from_the_same_mtbf(views, rows):
    levels = views["accelerated_levels"].filter(program="fixes").drop_nulls("projected_mtbf")
    gain = (1 / levels["demonstrated_mtbf"]).sum() / (1 / levels["projected_mtbf"]).sum()
    assert in_use(rows["fixes"]) == pytest.approx(in_use(rows["oven"]))
    assert rows["fixes"]["projected_mtbf"] == pytest.approx(8055 * gain, rel=1e-3)


def test_levels_with_growth_share_one_beta(rows):
    times = np.concatenate([times_of("growing", count) for count in COUNTS["growing"].values()]) / END
    levels, counts = np.array(list(COUNTS["growing"].items())).T

    def depth(point):
        mtbf, energy, beta = np.exp(point)
        rates = acceleration(levels, energy) / mtbf
        return END * rates.sum() / beta - counts @ np.log(rates) - (beta - 1) * np.log(times).sum()

    best = optimize.minimize(depth, [9, -0.5, -0.5], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
    row = rows["growing"]
    found = row["demonstrated_mtbf"], row["activation_energy_ev"], row["likelihood_beta"]
    assert found == pytest.approx(np.exp(best.x), rel=1e-4)
    at_low = optimize.minimize(lambda rest: depth([np.log(row["demonstrated_mtbf_low"]), *rest]), best.x[1:])
    assert 2 * (at_low.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.02)


def test_sound_levels_keep_their_line_and_the_page_states_its_energy(rows, verdicts):
    row = rows["sound"]
    assert row["method_code"] == AcceleratedMethod.LINE.key
    # Two levels fix the line, so both methods agree.
    assert row["likelihood_mtbf"] == pytest.approx(row["demonstrated_mtbf"])
    assert abs(row["activation_energy_ev"] - row["demonstrated_energy_ev"]) > 0.002
    (about_energy,) = [text for text in verdicts["sound"].findings if " eV" in text]
    assert f"is {row['demonstrated_energy_ev']:.2f} eV" in about_energy


def test_with_a_given_energy_each_level_counts_by_its_acceleration(rows, verdicts):
    worth = END * acceleration([60, 100], 0.5).sum()
    assert rows["given"]["demonstrated_mtbf"] == pytest.approx(worth / 8)
    assert in_use(rows["none given"]) == [None, pytest.approx(2 * worth / stats.chi2.ppf(0.95, 2)), None]
    assert "as given in the settings" in verdicts["given"].findings[0]


def test_with_no_failure_and_no_energy_the_heat_gets_no_credit(rows, verdicts):
    assert in_use(rows["none"]) == [None, pytest.approx(2 * 2 * END / stats.chi2.ppf(0.95, 2)), None]
    assert rows["none"]["status_code"] == Status.NO_FAILURES.key
    assert "at least 1,300 hours" in verdicts["none"].headline


def test_of_two_levels_a_clean_one_leaves_a_bound_or_nothing(rows):
    cool = rows["cool clean"]
    assert (cool["status_code"], cool["activation_energy_ev"]) == (AcceleratedStatus.FAILED_ONLY_FARTHEST.key, None)
    assert (cool["demonstrated_mtbf"], cool["demonstrated_mtbf_high"]) == (None, None)

    # The bound is where the counts, at their likeliest energy, are a twentieth as likely as they can be.
    def depth(energy):
        expected = END * acceleration([60, 100], energy) / cool["demonstrated_mtbf_low"]
        return stats.poisson.logpmf(8, 8) - stats.poisson.logpmf([0, 8], expected).sum()

    assert optimize.minimize_scalar(depth, bounds=(-1, 2)).fun == pytest.approx(np.log(20), abs=1e-4)
    assert rows["hot clean"]["status_code"] == AcceleratedStatus.FAILED_ONLY_NEAREST.key
    assert in_use(rows["hot clean"]) == [None] * 3


def test_a_level_whose_failures_were_all_set_aside_is_not_clean(rows):
    row = rows["lost"]
    assert row["warning_codes"] == [AcceleratedWarning.LEVELS_UNUSABLE.key]
    ratio = np.divide(*acceleration([100, 80], row["activation_energy_ev"]))
    assert ratio == pytest.approx(20 / 6)


def test_counts_in_intervals_show_growth_too():
    log = table("temperature_c,hours,count", [(60, 500, 2), (60, 1000, 0), (100, 500, 28), (100, 1000, 10)])
    settings = '[[source]]\nfiles = "inbox/*.csv"\ntime_basis = "interval_end"\n[defaults]\nuse_temperature_c = 60'
    row = only(assess_files(log, settings)["accelerated"])
    # Half the time has 0.5**beta of the failures, and the MTBF at the end is T / (n beta).
    beta = np.log2(40 / 30)
    assert (row["likelihood_beta"], row["demonstrated_mtbf"]) == pytest.approx((beta, 1000 / (2 * beta)), rel=1e-4)
