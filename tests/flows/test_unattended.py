"""Alerts from night to night, their delivery, and passing faults. All the data are simulated."""

import datetime as dt
import shutil

import pytest

from in_process import invoke
from relgrowth.contracts.errors import RelgrowthError, TransientError
from relgrowth.contracts.states import AlertKind
from relgrowth.flows.stages import retries, sequence
from relgrowth.sql.warehouse import Warehouse
from services import service
from shortcuts import ALERTING
from support import Bench, doubling_log, only, table

pytestmark = pytest.mark.analyses(ALERTING)

ALERTS = "SELECT alert_id, kind, state, first_run, resolved_run, delivered, message FROM alerts ORDER BY alert_id"


class Killed(BaseException):
    """Passes every handler of a run, as a kill does."""


def raising(error):
    def fail(*_):
        raise error

    return fail


def sent(mock):
    """The ids posted since the last look."""
    ids = sorted(alert["alert_id"] for request in mock.requests for alert in request.json["alerts"])
    mock.requests.clear()
    return ids


def logs_with_every_alert():
    def day(number):
        return dt.date(2024, 1, 1) + dt.timedelta(days=number)

    rig = [(time, "gear") for time in range(1, 200)] + [(time, "seal") for time in range(10, 200, 20)]
    rig += [(200 + step / 4, "seal") for step in range(80)] + [(220, "rust")]
    vans = [(unit, day(number)) for unit in range(1, 21) for number in range(1 + unit % 10, 100, 10)]
    vans += [(0, day(number)) for number in range(40, 100)]
    return {
        "rig.csv": table("hours,mode", sorted(rig)),
        "modes.csv": "program,mode,effectiveness,fixed_at\nrig,seal,0.8,195\n",
        "vans.csv": table("unit,date", vans),
        "slow.csv": table("time", range(10, 1500, 10)),
    }


EVERY_ALERT = """
[program.vans]
kind = "fleet"
start = 2024-01-01
stale_after_days = 30

[program.slow]
goal_mtbf = 100
plan = { model = "idealized", initial_mtbf = 40, initial_time = 500, growth_rate = 0.2 }
"""


@pytest.fixture
def mock(monkeypatch):
    with service() as running:
        monkeypatch.setenv("HOOK", f"{running.address}/hunter2")
        yield running


@pytest.fixture(scope="module")
def owing(tmp_path_factory):
    """A workspace whose one alert could not be sent, and what that run returned."""
    bench = Bench(tmp_path_factory.mktemp("owing"))
    bench.settings('[notify]\nwebhook = "env:HOOK"')
    bench.put("rig.csv", doubling_log(260))
    with service() as refusing, pytest.MonkeyPatch.context() as patch:
        refusing.usual = (500, "no room at /hunter2", {})
        patch.setenv("HOOK", f"{refusing.address}/hunter2")
        return bench, bench.run()


@pytest.fixture
def owed(owing, tmp_path):
    return Bench(shutil.copytree(owing[0].root, tmp_path / "workspace"))


def test_every_kind_of_alert_is_new_again_and_sent_when_its_file_is_restored(bench, mock, monkeypatch):
    logs = logs_with_every_alert()

    def deliver():
        for name, log in logs.items():
            bench.put(name, log)

    def retract():
        for name in logs:
            assert invoke("retract", name, "-w", bench.root).returncode == 0
            (bench.workspace.inbox / name).unlink()

    bench.settings(EVERY_ALERT + '[notify]\nwebhook = "env:HOOK"')
    # An inbox that lost every file at once would pass for a share that has dropped.
    bench.put("still.csv", table("time", [3, 8, 21]))
    deliver()
    bench.run()
    first = [alert for alert in bench.sql(ALERTS) if alert["state"] == "new"]
    ids = [alert["alert_id"] for alert in first]
    assert {alert["kind"] for alert in first} == set(AlertKind)
    assert (sent(mock), {alert["delivered"] for alert in first}) == (ids, {True})

    retract()
    bench.run()
    assert (set(bench.column("SELECT state FROM alerts")), sent(mock)) == ({"resolved"}, [])
    resolved = bench.sql(ALERTS)

    # A run that sees them come back, but never publishes, leaves no trace.
    deliver()
    with monkeypatch.context() as patch:
        patch.setattr(sequence, "publish", raising(Killed()))
        with pytest.raises(Killed):
            bench.run_without_report()
    retract()
    bench.run_without_report()
    assert (bench.sql(ALERTS), sent(mock)) == (resolved, [])

    deliver()
    bench.run_without_report()
    returned = [alert for alert in bench.sql(ALERTS) if alert["state"] != "resolved"]
    assert (returned, sent(mock)) == ([alert | {"first_run": 5} for alert in first], ids)


def test_a_fix_that_fails_again_is_sent_with_the_new_evidence(bench, mock):
    def night(seal, end):
        rows = [(time, "seal") for time in seal] + [(time, "gear") for time in range(25, end, 50)]
        bench.put("rig.csv", table("hours,mode", sorted(rows)))
        bench.run_without_report()
        return bench.sql("FROM alerts WHERE kind = 'fix_not_holding'")

    bench.settings('[notify]\nwebhook = "env:HOOK"')
    bench.put("modes.csv", "program,mode,effectiveness,fixed_at\nrig,seal,0.8,100\n")
    early = [*range(10, 101, 10), *range(102, 114, 2)]
    ended = only(night(early, 1000))
    assert (ended["state"], ended["delivered"], sent(mock)) == ("resolved", None, [])
    earlier, relapse = night([*early, *range(1001, 1400, 4)], 1400)
    assert (earlier, relapse["state"], relapse["delivered"]) == (ended, "new", True)
    assert relapse["raised_time"] > 1000
    assert relapse["alert_id"] in sent(mock)


def test_an_undelivered_alert_shows_in_the_run_that_failed_to_send_it(owing):
    bench, published = owing
    fault = "it answered 500 Internal Server Error: no room at /(masked)"
    assert bench.frame("SELECT delivered, delivery_fault FROM alerts").rows() == [(False, f"webhook: {fault}")]
    assert (published.faults, fault in only(published.warnings)) == (0, True)
    assert fault in (bench.workspace.reports / "tables/alerts.csv").read_text(encoding="utf-8")
    assert [path for path in bench.root.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()] == []


def test_each_channel_is_owed_an_alert_until_it_has_had_it(owed, mock):
    def delivery():
        return only(owed.frame("SELECT delivered, delivery_fault FROM alerts WHERE program = 'pump'").rows())

    owed.settings('[notify]\nwebhook = "env:HOOK"\nblock = "slack-webhook/team"')
    owed.put("rig.csv", doubling_log(600, calm_from=270))
    owed.put("pump.csv", doubling_log(250))
    result = invoke("run", "-w", owed.root, "--no-prefect")
    assert (result.returncode, "will try again with 1 alert." in result.stderr) == (0, True)
    assert delivery() == (False, "block: a block needs Prefect, and this run has --no-prefect")
    assert "rig: (since resolved) The failure rate" in only(mock.requests).json["text"]

    owed.settings('[notify]\nwebhook = "env:HOOK"')
    assert owed.run().warnings == []
    assert (delivery(), len(mock.requests)) == ((True, None), 1)


def test_a_failure_to_show_a_delivery_neither_fails_the_run_nor_repeats_the_alert(owed, mock, monkeypatch):
    publishers = [sequence.publish, raising(RelgrowthError("the disk is full"))]
    with monkeypatch.context() as patch:
        patch.setattr(sequence, "publish", lambda run: publishers.pop(0)(run))
        assert only(owed.run().warnings).endswith("which alerts were delivered failed: the disk is full")
    owed.run_without_report()
    alert = only(owed.sql(ALERTS))
    assert (alert["state"], alert["first_run"], alert["delivered"]) == ("ongoing", 1, True)
    assert sent(mock) == [alert["alert_id"]]
    assert owed.column("SELECT status FROM runs") == ["published"] * 3


def test_a_secret_that_an_earlier_version_stored_is_masked(owed, mock):
    with Warehouse(owed.workspace.warehouse) as warehouse:
        text = '[notify]\nwebhook = """(address masked)\n  hunter2"""\n'
        warehouse.rows("INSERT INTO settings_versions VALUES ('old', $text)", text=text)
    owed.run_without_report()
    stored = owed.column("SELECT text FROM settings_versions WHERE settings_digest = 'old'")
    assert stored == ['[notify]\nwebhook = "(address masked)"\n']
    assert b"hunter2" not in owed.workspace.results.read_bytes()


@pytest.mark.parametrize(("step", "faults", "status"), [("ingest", 2, 0), ("ingest", 3, 1), ("writing", 3, 1)])
def test_a_passing_fault_is_retried_without_prefect(owed, mock, monkeypatch, step, faults, status):
    tries = [raising(TransientError("the share is gone"))] * faults + [getattr(sequence, step)]
    monkeypatch.setattr(sequence, step, lambda *arguments: tries.pop(0)(*arguments))
    monkeypatch.setattr(retries, "DELAYS", [0.01, 0.02])
    result = invoke("run", "-w", owed.root, "--no-prefect")
    said = [line for line in result.stderr.splitlines() if "the share is gone" in line]
    retried = [f"the share is gone. Trying again in {delay} s." for delay in (0.01, 0.02)]
    assert (result.returncode, said) == (status, retried + ["Error: the share is gone"] * status)
    assert len(owed.sql("FROM runs")) == 2 - status


def test_a_lasting_fault_is_not_retried(owed, monkeypatch):
    monkeypatch.setattr(sequence, "ingest", raising(RelgrowthError("the disk is full")))
    result = invoke("run", "-w", owed.root, "--no-prefect")
    assert (result.returncode, result.stderr) == (1, "Error: the disk is full\n")
