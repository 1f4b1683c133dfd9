"""Crashes, full disks and rival runs."""

import errno
import os
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from forked import KILLED, dying_run, in_child, run_on_a_full_disk
from in_process import invoke
from relgrowth.contracts.errors import RelgrowthError
from relgrowth.flows.analysis import pipeline
from relgrowth.flows.analysis.alerts import find_alerts
from relgrowth.sql.database import Database
from shortcuts import COUNTING
from support import COMMAND, Bench, assert_same_results, doubling_log, table

pytestmark = pytest.mark.analyses((*COUNTING, find_alerts))

KILLS = 20
RECORDS = (
    "SELECT alert_id, state FROM alerts",
    "SELECT file, status, rows FROM files",
    "SELECT program, why FROM assessment_changes",
)


def records_of(bench):
    with Database(bench.workspace.results, read_only=True) as results:
        return [results.rows(query) for query in RECORDS]


def report_state(root):
    """The run that the report shows, having checked that it is whole and agrees with itself."""
    reports = root / "reports"
    index = (reports / "index.html").read_text()
    run = re.search(r"Run (\d+)", index)[1]
    assert index.rstrip().endswith("</html>")
    assert f"Run {run}," in (reports / "quality.html").read_text()
    pages = set(re.findall(r'href="(programs/[^"]+)"', index))
    assert all((reports / page).read_text().rstrip().endswith("</html>") for page in pages)
    assert len(pages) == len((reports / "tables/assessments.csv").read_text().splitlines()) - 1
    return int(run), len(pages)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A workspace with new deliveries waiting, the results of an undisturbed run, and the places to die."""
    waiting = Bench(tmp_path_factory.mktemp("waiting"))
    waiting.put("rig.csv", doubling_log(150))
    waiting.put("still.csv", table("time", [3, 8, 21]))
    waiting.run()
    waiting.put("rig.csv", doubling_log(260))
    waiting.put("new.csv", table("unit,time", [("a", 5), ("b", 9), ("a", "x"), ("b", 30)]))
    whole = Bench(shutil.copytree(waiting.root, tmp_path_factory.mktemp("whole") / "workspace"))
    _, writes = in_child(dying_run, whole.root)
    places = []
    for stage, wanted in (("ingest", 5), ("validate", 3), ("assess", 5), ("publish", 4)):
        last = max(number for name, number, _ in writes if name == stage)
        places += [(stage, 1 + (last - 1) * index // (wanted - (stage != "publish"))) for index in range(wanted)]
    # Before the report is swapped in, between that and the results, and after both.
    last_calls = {function: number for _, number, function in writes}
    places += [("publish", number) for number in (last_calls["exchange"], last_calls["move"], last)]
    assert len(set(places)) == KILLS
    return SimpleNamespace(
        waiting=waiting.root,
        whole=whole.root,
        before=waiting.results(),
        after=whole.results(),
        records=records_of(whole),
        places=places,
    )


@pytest.mark.parametrize("number", range(KILLS))
def test_a_killed_run_leaves_whole_results_and_the_next_run_heals(night, tmp_path, number):
    bench = Bench(shutil.copytree(night.waiting, tmp_path / "workspace"))
    assert in_child(dying_run, bench.root, night.places[number]) == (KILLED, None)
    found = bench.results()
    assert_same_results(found, night.before if found["assessments"].height == 2 else night.after)
    assert report_state(bench.root) in ((1, 2), (2, 3))

    bench.run()
    assert_same_results(bench.results(), night.after)
    assert records_of(bench) == night.records
    assert bench.column("SELECT status FROM runs") == ["published", "interrupted", "published"]
    assert report_state(bench.root) == (3, 3)
    assert not list(bench.root.rglob("*staging"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("largest_file", [2_000, 700_000])
def test_a_full_disk_gives_a_clear_error_and_loses_nothing(night, tmp_path, largest_file):
    bench = Bench(shutil.copytree(night.waiting, tmp_path / "workspace"))
    _, result = in_child(run_on_a_full_disk, bench.root, largest_file)
    assert (result.returncode, "Nothing is lost" in result.stderr) == (1, True), result.stderr
    assert_same_results(bench.results(), night.before)
    assert report_state(bench.root) == (1, 2)
    bench.run()
    assert_same_results(bench.results(), night.after)


def test_an_unwritable_folder_gives_a_clear_error_and_loses_nothing(night, tmp_path, monkeypatch):
    bench = Bench(shutil.copytree(night.waiting, tmp_path / "workspace"))

    # Permissions do not bind the superuser, under whom tests often run.
    def forbidden(source, target, replace=os.replace):
        if target.parent == bench.workspace.reports:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(source))
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr("relgrowth.flows.workspace.report_draft.exchange", lambda *_: False)
        patch.setattr(os, "replace", forbidden)
        with pytest.raises(
            RelgrowthError, match=r"cannot use .*reports.\.pages\.json: Permission denied\. Nothing is lost"
        ):
            bench.run()
    assert_same_results(bench.results(), night.before)
    bench.run()
    assert_same_results(bench.results(), night.after)
    assert bench.column("SELECT status FROM runs") == ["published", "failed", "published"]


def test_a_second_run_waits_or_says_who_holds_the_lock(night, tmp_path):
    bench = Bench(shutil.copytree(night.whole, tmp_path / "workspace"))
    with bench.workspace.locked(0):
        refused = invoke("run", "-w", bench.root, "--no-prefect", "--wait", 0)
        patient = subprocess.Popen(
            [COMMAND, "run", "-w", bench.root, "--no-prefect"],
            stderr=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            text=True,
        )
        assert f"held by process {os.getpid()}" in patient.stderr.readline()
    patient.communicate()
    assert (refused.returncode, f"locked by process {os.getpid()}" in refused.stderr, patient.returncode) == (
        1,
        True,
        0,
    )


def test_one_broken_analysis_does_not_stop_the_others(bench, monkeypatch):
    real = pipeline.assess_programs

    def faulty(shard, analyses):
        if "c" in shard.programs:
            raise ZeroDivisionError("planted")
        return real(shard, analyses)

    bench.put("log.csv", table("program,time", [(name, time) for name in "abcd" for time in (4, 9, 30)]))
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "assess_programs", faulty)
        patch.delenv("RELGROWTH_DEBUG", raising=False)
        published = bench.run()
    assert (published.faults, published.warnings) == (1, ["c: analysis broke (ZeroDivisionError: planted)."])
    assert bench.column("SELECT status FROM assessments") == [
        "ok",
        "ok",
        "analysis broke (ZeroDivisionError: planted)",
        "ok",
    ]
    assert bench.run().faults == 0


def test_reports_may_be_a_link_to_a_folder_elsewhere(bench, tmp_path):
    (tmp_path / "www").mkdir()
    bench.workspace.reports.symlink_to(tmp_path / "www")
    bench.put("rig.csv", "time\n5\n9\n")
    for run in (1, 2):
        bench.run()
        assert (bench.workspace.reports.is_symlink(), report_state(bench.root)) == (True, (run, 1))
