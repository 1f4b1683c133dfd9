"""What happens as files arrive, change, move and go."""

import os
import sys
import threading
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relgrowth.contracts.errors import RelgrowthError
from relgrowth.flows.commands.retract import retract
from relgrowth.flows.sources.archive import Archive
from shortcuts import COUNTING
from support import Bench, assert_same_results, only, table, workbook

pytestmark = pytest.mark.analyses(COUNTING)

TIMES = [120, 250, 480, 910, 1500, 2340]
LOG = table("time,mode", [(time, "seal") for time in TIMES])


def failures(bench):
    return {name: row["failures"] for name, row in bench.programs().items()}


def statuses(bench):
    return [(row["file"].removeprefix("inbox/"), row["status"]) for row in bench.sql("FROM files")]


def test_a_second_run_changes_nothing_and_reads_nothing(bench, capsys):
    path = bench.put("sub/rig.csv", 'time\n10\n-5\nsoon\n,\n30\n""\n')
    before = path.read_bytes(), path.stat().st_mtime_ns
    bench.run()
    first = bench.results()
    capsys.readouterr()
    assert bench.run().pages == 0
    assert_same_results(first, bench.results())
    progress = capsys.readouterr().err
    assert all(phrase in progress for phrase in ("nothing new to read", "nothing new to check", "assessed 0 programs"))
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    assert bench.frame("SELECT run_id, failures FROM assessment_history").rows() == [(1, 2), (2, 2)]


def test_a_changed_file_replaces_its_version_and_diff_says_why(bench):
    def why():
        bench.run_without_report()
        return bench.column("SELECT why FROM assessment_changes")[-1]

    bench.put("rig.csv", LOG)
    assert why() == "new program"
    bench.put("rig.csv", LOG + "3000,gear\n")
    assert why() == "1 new failure; more exposure, by 660; inbox/rig.csv has a new version"
    bench.put("rig.csv", LOG.replace("480", "500") + "3000,gear\n")
    assert why() == "inbox/rig.csv was corrected (1 row changed or removed)"
    bench.settings("[program.rig]\nend = 4000")
    assert why() == "more exposure, by 1,000; changed settings: end"
    retract(bench.workspace, "rig.csv", False, 0)
    assert why() == "the program is gone; inbox/rig.csv was retracted"
    assert statuses(bench) == [("rig.csv", "replaced"), ("rig.csv", "replaced"), ("rig.csv", "retracted")]
    assert bench.frame("SELECT run_id, version_id FROM run_files").rows() == [(1, 1), (2, 2), (3, 3), (4, 3)]
    assert bench.column("SELECT count(*) FROM assessment_history") == [4]


def test_a_file_stays_loaded_until_retracted_and_follows_a_changed_mapping(bench):
    path = bench.put("rig.csv", LOG)
    bench.run_without_report()
    path.unlink()
    bench.settings('[[source]]\nfiles = "inbox/rig.csv"\ntime_basis = "between"\nprogram = "pump"')
    bench.run_without_report()
    assert bench.programs()["pump"]["exposure"] == sum(TIMES)
    retract(bench.workspace, "inbox/rig.csv", False, 0)
    bench.run()
    assert failures(bench) == {}
    bench.put("rig.csv", LOG)
    bench.run_without_report()
    assert failures(bench) == {"pump": 6}


def test_renames_and_copies_are_not_counted_twice(bench):
    path = bench.put("rig.csv", LOG)
    bench.put("rig - Copy.csv", LOG)
    bench.run_without_report()
    assert failures(bench) == {"rig": 6}
    path.rename(path.with_name("2024.csv"))
    bench.run()
    assert statuses(bench) == [("2024.csv", "loaded"), ("rig - Copy.csv", "duplicate"), ("rig.csv", "renamed")]
    bench.put("2024.csv", LOG.replace("480", "500"))
    bench.run_without_report()
    assert failures(bench) == {"rig": 6}
    bench.settings('[program."rig - Copy"]\nend = 5000')
    bench.run_without_report()
    assert failures(bench) == {"rig": 6, "rig - Copy": 6}


def test_overlapping_exports_count_once_with_a_notice(bench):
    bench.put("january.csv", table("program,time", [("rig", time) for time in TIMES[:4]]))
    bench.put("february.csv", table("program,time", [("rig", time) for time in TIMES[2:]]))
    bench.run()
    assert failures(bench) == {"rig": 6}
    assert "2 identical rows stood in more than one file" in bench.programs()["rig"]["assumptions"]
    assert bench.column("FROM notices")[0].startswith("Exports overlap for rig")


def test_a_rotated_log_keeps_its_old_rows(bench):
    bench.put("rig.csv", LOG)
    bench.run_without_report()
    bench.put("rig-2024.csv", LOG)
    bench.put("rig.csv", "time,mode\n3000,gear\n")
    assert bench.run().faults == 0
    assert failures(bench) == {"rig": 7}


def test_a_damaged_new_version_leaves_the_last_good_one_in_force(bench):
    damaged = {
        "empty": "",
        "header": "time,mode\n",
        "cut in a cell": LOG[:-3],
        "cut in half": LOG[: LOG.index("910")],
        "longer but cut": LOG + "3000,gear\n31",
        "wrong columns": "name,age group\nx,y\n",
        "all bad": "time,mode\nx,y\n",
    }
    for number, name in enumerate(damaged):
        bench.put(f"{name}.csv", LOG.replace("120", f"12{number}"))
    bench.run_without_report()
    for number, (name, content) in enumerate(damaged.items()):
        bench.put(f"{name}.csv", content.replace("120", f"12{number}"))
    bench.put("fine.csv", "time\n1\n2\n")
    assert bench.run().faults == len(damaged)
    assert failures(bench) == dict.fromkeys(damaged, 6) | {"fine": 2}
    assert all("an earlier one is used" in bench.programs()[name]["assumptions"] for name in damaged)

    retract(bench.workspace, "cut in half.csv", True, 0)
    bench.put("empty.csv", LOG + "3000,gear\n")
    (bench.root / "inbox/all bad.csv").unlink()
    assert bench.run().faults == len(damaged) - 3
    assert [failures(bench)[name] for name in ("cut in half", "empty", "all bad")] == [3, 7, 6]


def test_a_sheet_that_can_no_longer_be_read_refuses_the_version(bench):
    bench.put("rigs.xlsx", workbook({"a": [["time"], [1], [5]], "b": [["time"], [2], [9]]}))
    bench.run_without_report()
    bench.put("rigs.xlsx", workbook({"a": [["time"], [1], [5]], "b": [["tiem"], [2], [9]]}))
    assert bench.run().faults == 1
    assert failures(bench) == {"a": 2, "b": 2}


def test_clutter_is_passed_over_and_slips_in_the_settings_are_pointed_out(bench):
    for name in (".hidden.csv", "~$rig.xlsx", "rig.csv.crdownload", ".git/config", "Thumbs.db", "photo.png"):
        bench.put(name, "junk")
    bench.put("pump.csv", "program,time\npump,5\nfan,7\n,9\n")
    bench.settings('[program.pmup]\nend = 50\n[[source]]\nfiles = "inbox/nothing*"')
    assert bench.run().faults == 0
    assert statuses(bench) == [("photo.png", "skipped"), ("pump.csv", "loaded")]
    assert bench.frame("SELECT program, line, reason FROM quarantine").rows() == [(None, 4, "program is blank")]
    assert "name no program" in bench.programs()["fan"]["assumptions"]
    notices = " ".join(bench.column("FROM notices"))
    assert "the nearest is 'pump'" in notices
    assert "matches no file" in notices


def test_an_empty_inbox_publishes_nothing(bench):
    with pytest.raises(RelgrowthError, match="holds no log"):
        bench.run_without_report()
    assert not bench.workspace.results.exists()


def test_a_file_still_being_copied_waits(bench):
    bench.put("other.csv", LOG)
    path, copying = bench.root / "inbox/rig.csv", threading.Event()

    def copy_slowly():
        for number in range(1, 100_000):
            with path.open("a") as stream:
                stream.write(f"{number}\n" if number > 1 else "time\n")
            copying.set()
            if done.wait(0.05):
                return

    done = threading.Event()
    copier = threading.Thread(target=copy_slowly)
    copier.start()
    copying.wait()
    bench.run_without_report()
    done.set()
    copier.join()
    assert ("rig.csv", "waiting") in statuses(bench)
    assert "rig" not in failures(bench)
    bench.run_without_report()
    assert failures(bench)["rig"] == len(path.read_text().split()) - 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_stalled_copy_waits_too(bench):
    bench.put("other.csv", LOG)
    with (bench.root / "inbox/rig.csv").open("w") as stream:
        stream.write("time\n10\n20\n3")
        stream.flush()
        os.utime(stream.name, (time.time() - 60,) * 2)
        bench.run()
    assert only(bench.sql("FROM files WHERE file = 'inbox/rig.csv'"))["status"] == "waiting"


@pytest.mark.analyses
def test_night_after_night_equals_a_run_from_scratch(bench, demo, tmp_path):
    for path in demo.workspace.inbox.iterdir():
        lines = path.read_text().splitlines(keepends=True)
        bench.put(
            path.name, "".join(lines[: len(lines) * 3 // 4] if "vans" in path.name or "cho" in path.name else lines)
        )
    bench.settings(demo.workspace.settings.read_text().replace("end = 2000", "end = 2100"))
    bench.run()
    for path in demo.workspace.inbox.iterdir():
        bench.put(path.name, path.read_bytes())
    bench.settings(demo.workspace.settings.read_text())
    assert bench.run().pages < len(demo.programs())
    assert_same_results(bench.results(), demo.results())


def test_a_workspace_can_be_moved(bench, tmp_path):
    bench.put("rig.csv", LOG)
    bench.run()
    moved = Bench(bench.root.rename(tmp_path / "elsewhere"))
    moved.run()
    assert statuses(moved) == [("rig.csv", "loaded")]


@given(st.lists(st.sampled_from([b"", b"x", *(LOG.encode() * n for n in (1, 2, 3))]), min_size=1, max_size=7))
def test_the_archive_returns_every_version_whatever_their_order(tmp_path_factory, versions):
    archive, digests = Archive(tmp_path_factory.mktemp("archive")), [None]
    for data in versions:
        digests.append(archive.store(data, supersedes=digests[-1]))
    assert [archive.load(digest) for digest in digests[1:]] == versions


def test_the_archive_grows_with_what_changed(tmp_path):
    archive, digest, data = Archive(tmp_path), None, os.urandom(200_000)
    for _ in range(30):
        data += os.urandom(100)
        digest = archive.store(data, supersedes=digest)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 1.1 * len(data)
