"""A fleet's logs and settings reach the fleet methods, and their figures reach the views."""

import numpy as np
import pytest
from scipy import stats

from support import assess_files, fleet_log, only, table


def steady_fleet(seed, rates, days=100):
    rng = np.random.default_rng(seed)
    return [np.sort(rng.uniform(0, days, rng.poisson(rate * days))) for rate in rates]


def test_bad_actors_are_named_in_the_view_and_in_the_findings():
    views = assess_files(fleet_log(steady_fleet(1, [0.5] * 5 + [0.1] * 195), [100] * 200))
    named = {unit["unit"] for unit in views["units"] if unit["bad_actor"]}
    assert named == {alert["unit"] for alert in views["findings"] if alert["kind"] == "bad_actor"} == set("01234")


def test_an_old_unit_is_no_bad_actor_in_an_ageing_fleet_that_is_worth_overhauling():
    rng, ends = np.random.default_rng(2), [100] * 5 + [30] * 60
    log = fleet_log([end * rng.random(rng.poisson(0.005 * end**2)) ** 0.5 for end in ends], ends)
    views = assess_files(log, "[defaults]\nrepair_cost = 1\noverhaul_cost = 4\nmission_time = 2")
    fleet, fit = only(views["fleets"]), only(views["assessments"])
    assert fleet["bad_actors"] == 0
    assert views["findings"] == []
    beta, scale = fit["beta"], fit["scale"]
    assert fleet["overhaul_age"] == pytest.approx((4 / (scale * (beta - 1))) ** (1 / beta))
    assert fleet["mission_reliability"] == pytest.approx(np.exp(-scale * (102**beta - 100**beta)))


def test_each_kept_column_that_groups_the_units_gives_cohorts():
    systems = steady_fleet(3, [0.1, 0.2] * 12)
    views = assess_files(
        fleet_log(systems, [100] * 24, batch=["old"] * 12 + ["young"] * 12, site=["inland", "coast"] * 12)
    )
    cohorts = {(row["grouping"], row["cohort"]): row for row in views["cohorts"]}
    assert list(cohorts) == [("batch", "old"), ("batch", "young"), ("site", "coast"), ("site", "inland")]
    counts = [len(ages) for ages in systems]
    assert cohorts["site", "coast"]["ratio"] == pytest.approx(sum(counts[1::2]) / sum(counts[::2]))
    assert cohorts["batch", "old"]["ratio"] == pytest.approx(sum(counts[:12]) / sum(counts[12:]))


def test_spares_pareto_and_monthly_rates_of_a_dated_fleet():
    rng, first = np.random.default_rng(4), np.datetime64("2024-01-01")
    rows = [
        (unit, first + np.timedelta64(day, "D"), "seal", 10) for unit in range(20) for day in rng.integers(1, 366, 15)
    ]
    rows += [
        (unit, first + np.timedelta64(int(365 * np.sqrt(share)), "D"), "gear", 50)
        for unit in range(20)
        for share in rng.uniform(0.01, 1, 5)
    ]
    meters = [(unit, first + np.timedelta64(day, "D"), 10 * day) for unit in range(20) for day in (0, 365)]
    views = assess_files({"log.csv": table("unit,date,mode,cost", rows), "use.csv": table("unit,date,meter", meters)})
    assert [(row["name"], row["share"], row["cost"], row["trend"]) for row in views["pareto"]] == [
        ("seal", 0.75, 3000, "no clear trend"),
        ("gear", 0.25, 5000, "rising"),
    ]
    assert (views["mcf"][-1]["mcf"], views["mcf"][-1]["cost"]) == pytest.approx((20, 400))
    february = views["monthly_rates"][1]
    assert (february["exposure"], february["failures"]) == (
        pytest.approx(20 * 290),
        sum(str(row[1]).startswith("2024-02") for row in rows),
    )
    assert [row["days"] for row in views["forecasts"]] == [30, 90, 365]
    for row in views["forecasts"]:
        # The seals fail 300 times a year, and the gears 100 t**2 times by the year t.
        years = row["days"] / 365
        assert row["failures_low"] < 300 * years + 100 * ((1 + years) ** 2 - 1) < row["failures_high"]
        assert (
            row["failures_low"]
            <= stats.poisson(row["failures"]).ppf(0.05)
            < stats.poisson(row["failures"]).ppf(0.95)
            <= row["failures_high"]
        )


def test_a_bad_actor_is_charged_with_all_its_failures_up_to_the_moment_of_the_alert():
    views = assess_files(fleet_log([sorted([10, 20, 30, 40, 50] * 8), *steady_fleet(5, [0.05] * 20)], [100] * 21))
    alert = only([row for row in views["findings"] if row["kind"] == "bad_actor"])
    # Eight failures stand at every tenth hour, and those at the moment of the alert all count.
    moment = alert["raised_time"]
    assert alert["message"].startswith(f"Unit 0 had failed {0.8 * moment:.0f} times by time {moment:.0f}")
