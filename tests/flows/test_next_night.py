"""A night on which a few programs change inside one file gives what a run from scratch gives, for less work."""

import shutil

import numpy as np
import pytest

from relgrowth.contracts.notes.code import all_codes
from relgrowth.flows.stages import checking, sequence, storing
from relgrowth.flows.workspace import parking
from relgrowth.flows.workspace.guards import writing
from relgrowth.sql.database import Database
from support import Bench, assert_same_results

HEADER = "program,time,mode,downtime\n"
SETTINGS = '[program.picky]\nwhere = "line::INT <= 68"\n'


def rows_of(program, count=12):
    times = np.sort(np.random.default_rng(list(program.encode())).uniform(1, 900, count)).round(1)
    return [f"{program},{time},m{n % 3},\n" for n, time in enumerate(times)]


def log(**changed):
    """Three plain programs, and three whose results depend on their lines: by a bad row, a note and a condition."""
    programs = {name: rows_of(name) for name in ("first", "plain", "bad", "noted", "other", "picky")}
    programs["bad"][3] = "bad,soon,m0,\n"
    programs["noted"][:2] = ["noted,0.5,m0,-2\n", "noted,0.7,m0,3\n"]
    return HEADER + "".join(row for rows in (programs | changed).values() for row in rows)


def started(root, text):
    bench = Bench(root)
    bench.settings(SETTINGS)
    bench.put("log.csv", text)
    bench.run_without_report()
    return bench


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    return started(tmp_path_factory.mktemp("first night"), log())


@pytest.fixture(scope="module")
def from_scratch(tmp_path_factory):
    return started(tmp_path_factory.mktemp("from scratch"), log(first=rows_of("first", 15)))


@pytest.fixture
def next_night(first_night, tmp_path, monkeypatch):
    """The first program has gained three lines, and has pushed all the others down."""
    monkeypatch.setattr(storing, "_FEWEST_ROWS_HANDED_ON", 1)
    bench = Bench(shutil.copytree(first_night.root, tmp_path / "next night"))
    bench.settings(SETTINGS)
    bench.put("log.csv", log(first=rows_of("first", 15)))
    return bench


def test_only_what_changed_or_cites_a_line_is_worked_out_again(next_night, from_scratch, capsys):
    checked, original = [], checking.run_built_in_suite
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checking, "run_built_in_suite", lambda *given: checked.append(given[1]) or original(*given))
        next_night.run_without_report()
    # One unchanged program is always checked too.
    assert set(checked[0]["program"]) == {"first", "bad", "noted"}
    assert "assessed 4 programs, 2 unchanged" in capsys.readouterr().err
    assert_same_results(next_night.results(), from_scratch.results())
    assert next_night.column("SELECT min(line) FROM failures WHERE program = 'plain'") == [17]
    changed = next_night.column("SELECT program FROM assessment_changes WHERE run_id = 2")
    assert "first" in changed
    assert "plain" not in changed


def test_a_run_that_stops_after_rows_were_handed_on_loses_none(next_night, first_night, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sequence, "validate", lambda run: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            next_night.run_without_report()
    # The version that gave up its rows is needed after all, since the newest is refused.
    next_night.put("log.csv", HEADER)
    next_night.run_without_report()
    assert next_night.frame("FROM failures").equals(first_night.frame("FROM failures"))


def test_a_note_that_gives_a_line_is_known_to():
    giving = [code for code in all_codes().values() if "line {" in code.wording or "lines {" in code.wording]
    assert len(giving) > 5
    assert [code.key for code in giving if not code.cites_a_line] == []


@pytest.mark.skipif(parking.sys.platform == "win32", reason="Windows keeps both copies")
@pytest.mark.parametrize("is_tampered_with", [False, True])
def test_large_results_are_held_once_and_taken_back_only_as_published(next_night, monkeypatch, is_tampered_with):
    monkeypatch.setattr(parking, "_BYTES_WORTH_SAVING", 1)
    workspace = next_night.workspace
    published = workspace.results.read_bytes()
    with writing(workspace, 0):
        pass
    assert not workspace.result_store.exists()
    if is_tampered_with:
        with Database(workspace.results) as client:
            client.rows("DELETE FROM stored.failures")
    with writing(workspace, 0):
        assert workspace.result_store.exists() != is_tampered_with
        assert is_tampered_with or workspace.result_store.read_bytes() == published
