"""Levels, acknowledgements and what is due to be sent, from night to night."""

from types import SimpleNamespace

import polars as pl
import pytest

from in_process import invoke
from relgrowth.contracts.states import RunStatus
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.stages.alert_log import follow_alerts
from relgrowth.sql.run_log import RunLog
from relgrowth.sql.warehouse import Warehouse
from report_pages import all_views, rows_of
from support import doubling_log, only

NOTE, ACT = {"p_value": 0.04}, {"p_value": 1e-6}
RISE = {"program": "rig", "kind": "deterioration", "active": True, "message": "Risen.", "bunching": 1.0}


class Nights:
    """The log of alerts, given each night's one finding."""

    def __init__(self, warehouse):
        self.log, self.level = RunLog(warehouse), "act"

    def run(self, finding, publishes=True):
        """The alert's row of the view, with whether it was `sent`."""
        settings = parse_settings(f'[notify]\nwebhook = "env:HOOK"\nlevel = "{self.level}"')
        run = SimpleNamespace(run_id=self.log.begin("", "", None), settings=settings, as_of=None)
        program = {"program": "rig", "failures": 1, "provisional": False}
        views = all_views(findings=rows_of("findings", [RISE | finding]), assessments=rows_of("assessments", [program]))
        alert = only(follow_alerts(run, self.log, SimpleNamespace(view=views.get)).to_dicts())
        if publishes:
            self.log.finish(run.run_id, RunStatus.PUBLISHED)
            for channel in alert["due_to"]:
                self.log.mark_sent([alert["alert_id"]], channel)
        return alert | {"sent": publishes and bool(alert["due_to"])}

    def acknowledge(self, note=None):
        self.log.acknowledge(self.log.alerts(), note)


@pytest.fixture
def nights(tmp_path):
    with Warehouse(tmp_path / "warehouse.duckdb") as warehouse:
        yield Nights(warehouse)


def pace(failures, exposure, latest_exposure=20.0):
    """A rise of 100 failures in 50 days, and so many more in so many further days."""
    totals = {"tally": 300.0 + failures, "exposure": 250.0 + exposure}
    stretch = {"stretch_failures": 100.0 + failures, "stretch_exposure": 50.0 + exposure}
    return ACT | totals | stretch | {"latest_failures": 40.0, "latest_exposure": latest_exposure}


@pytest.mark.parametrize(("level", "sent"), [("act", [False, True, False]), ("all", [True, False, False])])
def test_a_note_that_becomes_one_to_act_on_is_sent_once(nights, level, sent):
    nights.level = level
    alerts = [nights.run(finding) for finding in (NOTE, ACT, ACT)]
    assert [alert["sent"] for alert in alerts] == sent
    assert [(alert["level"], alert["first_run"]) for alert in alerts] == [("note", 1), ("act", 1), ("act", 1)]
    assert alerts[0]["delivered"] is (None if level == "act" else False)


def test_a_note_is_not_sent_for_what_an_unpublished_run_saw_nor_after_it_has_ended(nights):
    nights.run(NOTE)
    nights.run(ACT, publishes=False)
    alerts = [nights.run(finding) for finding in (NOTE, NOTE | {"active": False}, NOTE | {"active": False})]
    nights.level = "all"
    assert not any(alert["sent"] for alert in [*alerts, nights.run(NOTE | {"active": False})])


@pytest.mark.parametrize(
    ("first", "later", "is_back"),
    [
        (pace(0, 0), [pace(1000, 500)], False),
        (pace(0, 0), [pace(10, 2.5)], False),
        (pace(0, 0), [pace(100, 25)], True),
        (pace(0, 0), [pace(1040, 508, latest_exposure=8.0)], True),
        (NOTE, [ACT], True),
        (ACT, [ACT | {"active": False}, ACT], True),
    ],
    ids=["no faster", "too soon to tell", "faster", "faster of late", "now sure", "returned"],
)
def test_an_acknowledged_alert_is_quiet_until_it_gets_worse_or_returns(nights, first, later, is_back):
    nights.run(first)
    nights.acknowledge("parts ordered")
    *_, alert = (nights.run(finding) for finding in later)
    assert (alert["sent"], alert["state"] == "new", not alert["acknowledged"]) == (is_back,) * 3
    assert alert["acknowledged_note"] == "parts ordered"


def test_an_off_plan_alert_that_the_flag_brings_back_gives_the_evidence_of_that_day(nights):
    behind = ACT | {"kind": "off_plan", "message": "First."}
    findings = [behind | {"message_on_return": f"Night {night}.", "active": night != 2} for night in range(1, 5)]
    told = [(alert["message"], alert["sent"]) for alert in map(nights.run, findings)]
    assert told == [("First.", True), ("First.", False), ("Night 3.", True), ("Night 3.", False)]


def test_ack_records_a_note_that_the_view_and_the_pages_show(bench):
    def ack(*arguments):
        return invoke("ack", *arguments, "-w", bench.root)

    assert (ack("0123").returncode, bench.workspace.warehouse.exists()) == (2, False)
    bench.put("rig.csv", doubling_log(260))
    bench.run()
    alert_id = only(bench.column("SELECT alert_id FROM alerts WHERE NOT acknowledged"))
    assert alert_id in ack().stdout
    unknown = ack("0123")
    assert (unknown.returncode, "no alert has the id '0123'" in unknown.stderr) == (2, True)
    done = ack(alert_id.upper(), "--note", "<b>it's the seal")
    assert (done.returncode, "from the next run on" in done.stdout) == (0, True)

    # The note is in the record, and so outlives the results.
    bench.workspace.result_store.unlink()
    bench.put("rig.csv", doubling_log(330))
    bench.run()
    seen = bench.frame("SELECT state, acknowledged, acknowledged_note FROM alerts").filter(pl.col("acknowledged"))
    assert seen.rows() == [("ongoing", True, "<b>it's the seal")]
    for page in (bench.workspace.reports / "index.html", only((bench.workspace.reports / "programs").iterdir())):
        text = page.read_text(encoding="utf-8")
        assert (alert_id in text, "&lt;b&gt;it&#39;s the seal" in text) == (True, True)
