import datetime as dt
import re

import numpy as np
import pytest

from shortcuts import ALERTING
from support import assess_files, doubling_log, only, reference, table, webhook

pytestmark = pytest.mark.analyses(ALERTING)

FIRST = dt.date(2024, 1, 1)


def findings(views, kind):
    return [row for row in views["findings"] if row["kind"] == kind]


def many(seed, times_of):
    rng = np.random.default_rng(seed)
    return table("program,time", [(f"p{program}", time) for program in range(400) for time in np.sort(times_of(rng))])


@pytest.mark.parametrize("beta", [0.5, 1, 2])
def test_steady_programs_seldom_raise_deterioration(beta):
    views = assess_files(
        many(1, lambda rng: 365 * (1 - rng.random(rng.poisson(365))) ** (1 / beta)), "[defaults]\nend = 365"
    )
    assert len({row["program"] for row in findings(views, "deterioration")}) / 400 <= 0.05


def test_a_doubling_is_caught_soon():
    views = assess_files(
        many(2, lambda rng: [*rng.uniform(0, 365, rng.poisson(365)), *rng.uniform(200, 365, rng.poisson(165))]),
        "[defaults]\nend = 365",
    )
    delays = {
        row["program"]: row["raised_time"] - 200
        for row in reversed(findings(views, "deterioration"))
        if row["raised_time"] > 200
    }
    assert len(delays) / 400 >= 0.95
    assert np.median(list(delays.values())) <= 25


def troubled_fleet():
    """Units that enter one by one and age; one is bad, a fix fails, a new mode comes and then floods."""
    rng, rows, meters = np.random.default_rng(3), [], []
    for unit in range(30):
        entry = 4 * unit
        meters += [(f"u{unit}", FIRST + dt.timedelta(days=day), 8 * (day - entry)) for day in range(entry, 366)]
        for day in range(entry + 1, 366):
            rates = {
                "seal": 0.025 * ((day - entry) / 150) ** 0.3 * (7 if unit == 2 else 1),
                "gear": 0.012,
                "belt": 0.008 * (1 + 9 * (day > 250)),
                "rust": 0.002 * (day > 200),
            }
            rows += [
                (f"u{unit}", FIRST + dt.timedelta(days=day), mode)
                for mode, rate in rates.items()
                for _ in range(rng.poisson(rate))
            ]
    return {
        "log.csv": table("unit,date,mode", rows),
        "use.csv": table("unit,date,meter", meters),
        "modes.csv": "mode,effectiveness,fixed_at\ngear,0.9,2024-06-01\n",
    }


@pytest.mark.parametrize("kind", ["fleet", "growth"])
def test_one_run_finds_what_nightly_runs_would_have(kind):
    files, settings = troubled_fleet(), f'[defaults]\nkind = "{kind}"'

    def raised(as_of=None):
        rows = assess_files(files, settings, as_of)["findings"]
        return {
            (row["kind"], row["unit"], row["mode"], row["raised_date"].date()): (
                round(row["raised_time"], 6),
                row["message"],
            )
            for row in rows
        }

    at_the_end = raised()
    planted = {
        ("deterioration", None, None),
        ("mode_spike", None, "belt"),
        ("new_mode", None, "rust"),
        ("fix_not_holding", None, "gear"),
    }
    assert {key[:3] for key in at_the_end} == planted | ({("bad_actor", "u2", None)} if kind == "fleet" else set())
    for day in sorted({key[3] - dt.timedelta(days=before) for key in at_the_end for before in (0, 1)}):
        assert raised(day) == {key: value for key, value in at_the_end.items() if key[3] <= day}


def test_young_units_joining_a_fleet_are_no_deterioration():
    rng = np.random.default_rng(4)
    entries = [0] * 20 + [200] * 200
    rows = [(unit, FIRST + dt.timedelta(days=entry), "start") for unit, entry in enumerate(entries)]
    for unit, entry in enumerate(entries):
        ages = (365 - entry) * rng.random(rng.poisson(0.5 * (365 - entry) ** 0.5)) ** 2
        rows += [(unit, dt.datetime(2024, 1, 1, 0, 1) + dt.timedelta(days=entry + age), "failure") for age in ages]
    assert findings(assess_files(table("unit,date,event", rows)), "deterioration") == []


def test_an_alert_is_new_then_ongoing_then_resolved_and_sent_once(bench):
    with webhook() as (address, received, replies):
        bench.settings(f'[notify]\nwebhook = "{address}/secret-token"')
        bench.put("rig.csv", doubling_log(260))
        replies.append(500)
        assert bench.run().faults == 0
        first = only(bench.sql("FROM alerts"))
        assert (first["kind"], first["state"], 200 < first["raised_time"] < 240) == ("deterioration", "new", True)
        assert first["delivered"] is False

        delivered = {"delivered": True, "delivery_fault": None}
        for days, state in ((270, "ongoing"), (600, "resolved")):
            bench.put("rig.csv", doubling_log(days, calm_from=270))
            bench.run()
            # While it stands, its evidence grows.
            growing = {name: first[name] for name in ("resolved_run", "story", "p_value", "excess_failures")}
            assert only(bench.sql("FROM alerts")) | growing == first | delivered | {"state": state}
        assert [[alert["alert_id"] for alert in post["alerts"]] for post in received] == [[first["alert_id"]]] * 2
    assert "secret-token" not in only(bench.sql("FROM settings_versions"))["text"]


def test_a_feed_that_stops_goes_stale_and_recovers(bench):
    def days(count):
        return table("date", [FIRST + dt.timedelta(days=3 * day) for day in range(count)])

    bench.put("busy.csv", days(60))
    bench.put("silent.csv", days(20))
    bench.put("finished.csv", days(10))
    bench.settings("[program.finished]\nend = 2024-02-01")
    bench.run()
    alert = only(bench.sql("FROM alerts"))
    assert (alert["program"], alert["kind"], alert["raised_date"]) == ("silent", "stale_data", dt.datetime(2024, 3, 29))
    bench.put("silent.csv", days(59))
    bench.run()
    assert only(bench.sql("FROM alerts"))["state"] == "resolved"
    bench.run(as_of=dt.date(2025, 1, 1))
    assert bench.column("SELECT program FROM alerts WHERE state = 'new'") == ["busy", "silent"]


@pytest.mark.analyses
def test_real_alerts_always_show_more_failures_than_were_predicted():
    log = reference("data", "lanl-hpc", "LA-UR-05-7318-failure-data-1996-2005.csv").read_bytes()
    settings = '[[source]]\nfiles = "*"\ncolumns = { program = "System", unit = "nodenum", date = "Prob Started" }'
    alerts = findings(assess_files(log, settings), "deterioration")
    assert alerts
    for alert in alerts:
        seen, due = re.search(r"risen: ([\d,]+) failures .* predicted (.+)\.$", alert["message"]).groups()
        assert float(seen.replace(",", "")) > float(due.replace(",", ""))
