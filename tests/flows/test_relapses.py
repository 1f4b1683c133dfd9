"""An alert that was resolved and comes back is a finding of its own. All the data are simulated."""

import datetime as dt

import numpy as np
import pytest

import relgrowth_core as core
from relgrowth.contracts.views.findings import FINDINGS
from shortcuts import ALERTING
from support import assess_files, table

pytestmark = pytest.mark.analyses(ALERTING)

FIRST = dt.date(2024, 1, 1)


def day(number):
    return FIRST + dt.timedelta(days=int(number))


def failing_fix(until):
    seal = [*range(10, 101, 10), *range(102, 114, 2), *range(1001, 1400, 4)]
    rows = [(time, "seal") for time in seal] + [(time, "gear") for time in range(25, 1400, 50)]
    log = table("hours,mode", sorted(row for row in rows if row[0] <= until))
    return {"log.csv": log, "modes.csv": "mode,effectiveness,fixed_at\nseal,0.8,100\n"}, ""


def bad_unit(until):
    rows = [(unit, day(number)) for unit in range(1, 21) for number in range(1 + unit % 10, 400, 10)]
    rows += [(0, day(number)) for number in [*range(20, 35), *np.repeat(range(300, 330), 3)]]
    log = table("unit,date", [row for row in rows if row[1] <= day(until)])
    return log, f'[defaults]\nkind = "fleet"\nstart = {FIRST}\nend = {day(until)}'


def bursts(until, units=1):
    """A failure a day, then three a day, then a silence that a single very bad day ends."""
    days = [*range(1, 200), *np.repeat(range(200, 230), 3), *[330] * 250]
    rows = [(index % units, day(number)) for index, number in enumerate(days) if number <= until]
    return table("unit,date", rows), f"[defaults]\nstart = {FIRST}\nend = {day(until)}\n"


def bursts_on_one_clock(until):
    log, settings = bursts(until)
    return log, settings + 'kind = "growth"'


def bursts_in_a_fleet(until):
    log, settings = bursts(until, units=5)
    return log, settings + 'kind = "fleet"'


def spiking_mode(until):
    rows = [(time, "gear") for time in range(1, 600)]
    rows += [(time, "seal") for time in [*range(10, 200, 20), *np.arange(200, 210, 0.5), *[500] * 60]]
    return table("hours,mode", sorted(row for row in rows if row[0] <= until)), ""


def behind_plan(until):
    """Two and a half times the planned rate, then a third of it, then four times."""
    plan, grid = core.IdealizedPlan(100, 40, 500, 0.2), np.arange(14001)
    multiple = np.select([grid[1:] <= 4000, grid[1:] <= 7000], [2.5, 0.35], 4)
    expected = np.append(0, np.cumsum(np.diff(plan.expected_failures(grid)) * multiple))
    times = np.interp(np.arange(1, expected[-1]), expected, grid)
    settings = 'model = "idealized", initial_mtbf = 40, initial_time = 500, growth_rate = 0.2'
    return table("time", times[times <= until]), f"[defaults]\ngoal_mtbf = 100\nplan = {{ {settings} }}"


@pytest.mark.parametrize(
    ("kind", "records", "quiet", "relapsed"),
    [
        ("fix_not_holding", failing_fix, 1000, 1400),
        ("bad_actor", bad_unit, 299, 330),
        ("deterioration", bursts_on_one_clock, 329, 330),
        ("deterioration", bursts_in_a_fleet, 329, 330),
        ("mode_spike", spiking_mode, 499, 500),
        ("off_plan", behind_plan, 7000, 10000),
    ],
)
def test_a_relapse_has_its_own_time_and_evidence(kind, records, quiet, relapsed):
    def findings(until):
        rows = assess_files(*records(until))["findings"]
        return [{name: row[name] for name in FINDINGS.public} for row in rows if row["kind"] == kind]

    (resolved,) = findings(quiet)
    assert not resolved["active"]
    first, second = findings(relapsed)
    assert first == resolved
    assert second["active"]
    assert second["message"] != first["message"]
    if second["raised_date"]:
        assert day(quiet) < second["raised_date"].date() <= day(relapsed)
    else:
        assert quiet < second["raised_time"] <= relapsed
        # A run made just as the relapse showed finds the same.
        assert findings(second["raised_time"] + 1e-6) == [first, second]


def test_a_fix_that_fails_again_is_judged_on_the_failures_up_to_then():
    *_, relapse = (row for row in assess_files(*failing_fix(1400))["findings"] if row["kind"] == "fix_not_holding")
    recurrences = 6 + len(range(1001, int(relapse["raised_time"]) + 1, 4))
    allowed = 0.2 * 10 / 100 * (relapse["raised_time"] - 100)
    assert f"{recurrences} failures from the fix" in relapse["message"]
    assert relapse["message"].endswith(f"allows {allowed:.0f}.")


def test_a_resolved_alert_does_not_come_back_on_weak_evidence():
    rows = assess_files(*failing_fix(1150))["findings"]
    assert [row["active"] for row in rows if row["kind"] == "fix_not_holding"] == [False]
