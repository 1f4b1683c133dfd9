"""An inbox on a share that drops out changes nothing, and its retractions stand."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from relgrowth.contracts.errors import TransientError
from relgrowth.flows.commands.retract import retract
from relgrowth.flows.sources import folders
from relgrowth.flows.stages.ingest import ingest
from relgrowth.flows.stages.run import begin_run, read_inputs
from shortcuts import COUNTING
from support import Bench

pytestmark = pytest.mark.analyses(COUNTING)


@pytest.fixture(scope="module")
def retracted(tmp_path_factory):
    """Five failures, and four more that were retracted, in a folder of the inbox."""
    bench = Bench(tmp_path_factory.mktemp("retracted"))
    bench.put("logs/rig.csv", "program,hours\nrig,12\nrig,40\nrig,85\nrig,260\nrig,510\n")
    bench.put("logs/wrong.csv", "program,hours\nrig,500\nrig,501\nrig,502\nrig,503\n")
    bench.run_without_report()
    retract(bench.workspace, "wrong.csv", False, 0)
    return bench.root


@pytest.fixture
def bench(retracted, tmp_path):
    return Bench(shutil.copytree(retracted, tmp_path / "workspace"))


def look(bench):
    """The first stage alone, which is the one that meets the share."""
    return ingest(begin_run(bench.workspace, read_inputs(bench.workspace), None))


def assert_retraction_stands(bench):
    bench.run_without_report()
    assert bench.programs()["rig"]["failures"] == 5


@pytest.mark.parametrize("folder", ["inbox", "inbox/logs"])
def test_a_link_that_leads_nowhere_is_a_passing_fault(bench, tmp_path, folder):
    share = (bench.root / folder).rename(tmp_path / "share")
    (bench.root / folder).symlink_to(share)
    look(bench)
    offline = share.rename(tmp_path / "offline")
    with pytest.raises(TransientError, match=f"{folder} cannot be reached"):
        look(bench)
    offline.rename(share)
    assert_retraction_stands(bench)


def test_an_inbox_that_is_gone_is_a_passing_fault(bench, tmp_path):
    look(bench)
    bench.workspace.inbox.rename(tmp_path / "offline")
    with pytest.raises(TransientError, match="the folder is gone"):
        look(bench)


def test_a_mount_point_that_has_become_an_empty_folder_is_a_passing_fault(bench, tmp_path, monkeypatch):
    logs = bench.workspace.inbox / "logs"
    with monkeypatch.context() as mounted:
        mounted.setattr(os.path, "ismount", lambda path: Path(path) == logs)
        look(bench)
    logs.rename(tmp_path / "offline")
    logs.mkdir()
    with pytest.raises(TransientError, match="was a mounted share"):
        look(bench)


@pytest.mark.parametrize("step", ["iterdir", "open"])
def test_a_network_error_is_a_passing_fault_and_no_refusal(bench, monkeypatch, step):
    real = getattr(Path, step)

    def failing(path, *arguments, **options):
        if "logs" in path.parts:
            raise OSError(errno.ESTALE, "Veraltete Dateizugriffsnummer")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, step, failing)
    with pytest.raises(TransientError, match="cannot be reached"):
        look(bench)


def test_a_windows_network_error_is_known_by_its_code():
    error = FileNotFoundError(errno.ENOENT, "Der Netzwerkpfad wurde nicht gefunden")
    error.winerror = 53
    with pytest.raises(TransientError):
        folders.raise_if_passing(Path("inbox"), error)


def test_a_folder_that_shows_as_empty_for_some_nights_undoes_no_retraction(bench, tmp_path):
    logs = bench.workspace.inbox / "logs"
    offline = logs.rename(tmp_path / "offline")
    for _ in range(3):
        assert look(bench) == "nothing new to read"
    offline.rename(logs)
    assert_retraction_stands(bench)


def test_a_folder_that_may_not_be_read_undoes_no_retraction(bench, monkeypatch):
    real = Path.iterdir

    def forbidden(path):
        if path.name == "logs":
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path)

    with monkeypatch.context() as closed:
        closed.setattr(Path, "iterdir", forbidden)
        assert bench.run().faults == 1
    assert_retraction_stands(bench)


def test_a_retracted_file_that_leaves_alone_is_new_when_it_returns(bench, tmp_path):
    wrong = bench.workspace.inbox / "logs/wrong.csv"
    away = wrong.rename(tmp_path / "wrong.csv")
    look(bench)
    away.rename(wrong)
    bench.run_without_report()
    assert bench.programs()["rig"]["failures"] == 9
