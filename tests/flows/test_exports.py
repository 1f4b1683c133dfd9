"""Exports that build on one another: `delivery = "window"` and "append". All the records are made up."""

import datetime as dt
import re
from collections import defaultdict
from itertools import pairwise

import polars as pl
import pytest

from relgrowth.contracts.notes.deliveries import ExportNote
from relgrowth.contracts.notes.statuses import Status
from relgrowth.flows.commands.retract import retract
from relgrowth.flows.sources.rolling import loss_after
from shortcuts import COUNTING
from support import assess_files, table

pytestmark = pytest.mark.analyses(COUNTING)

SPAN = "[defaults]\nstart = 2025-01-01\nend = 2025-12-31\n"


def day(number):
    return dt.date(2025, 1, 1) + dt.timedelta(days=number)


def orders(text):
    """A log from words such as "a10": order a, on day 10. An order with no letter has no id, and "a?" no good date."""
    rows = [(word[0], word[1:]) if word[0].isalpha() else (None, word) for word in text.split()]
    return table("event_id,date,mode", [(name, "?" if on == "?" else day(int(on)), "seal") for name, on in rows])


def entry(files, delivery, program=None):
    return f'[[source]]\nfiles = "{files}"\ndelivery = "{delivery}"\n' + (f'program = "{program}"\n' if program else "")


def found(failures):
    """Each program's failures, in the words of `orders`."""
    words = defaultdict(list)
    for row in sorted(failures, key=lambda row: row["date"]):
        words[row["program"]].append(f"{row['event_id'] or ''}{(row['date'].date() - day(0)).days}")
    return {program: " ".join(own) for program, own in words.items()}


def now(bench):
    return found(bench.sql("FROM failures"))


# The mode, the exports from the oldest to the newest, and the failures that are left.
SERIES = {
    "rolls": ("window", ["a10 b20 c30", "b20 c30 d40", "d40 e50"], "a10 b20 c30 d40 e50"),
    "deleted": ("window", ["a10 b20 c30 d40", "b20 d40 e50", "d40 e50 f60"], "a10 b20 d40 e50 f60"),
    "late": ("window", ["a10 b20 c30", "b20 x25 c30 d40", "c30 d40 e50"], "a10 b20 x25 c30 d40 e50"),
    "moved_in": ("window", ["a10 b20 c30", "c30 a35 d40", "d40 e50"], "b20 c30 a35 d40 e50"),
    "moved_and_deleted": ("window", ["a10 b20 c30", "c30 a35 d40", "c30 d40 e50"], "b20 c30 d40 e50"),
    "bad_newer": ("window", ["a10 b20 c30", "b20 c30 d40", "b20 c? d40 e50"], "a10 b20 c30 d40 e50"),
    "no_ids": ("window", ["10 20 20 30", "20 30 30 40", "30 30 50"], "10 20 30 30 50"),
    "stray": ("window", ["a10 b20 c30", "c30 d40 e50 x-900", "e50 x55 f60"], "a10 b20 c30 d40 e50 x55 f60"),
    "quiet": ("window", ["a10 b20", "", "c30 d40"], "a10 b20 c30 d40"),
    "growing": ("window", ["a10 b20", "a10 b20 c30", "a10 c30 d40"], "a10 c30 d40"),
    "appended": ("append", ["a10 b20 c30", "a10 c31", "d40"], "a10 b20 c31 d40"),
    "appended_rolling": ("append", ["a10 b20 c30", "b21 c30 d40", "c31 e50"], "a10 b21 c31 d40 e50"),
    "appended_no_ids": ("append", ["10 20 20", "20 30", "30 30 40"], "10 20 20 30 30 40"),
}


def test_a_later_window_is_the_newer_though_its_file_comes_first():
    names = ("late", "moved_in", "moved_and_deleted", "no_ids", "stray", "appended_rolling")
    files = {
        f"{name}-{number}.csv": orders(export) for name in names for number, export in enumerate(SERIES[name][1][::-1])
    }
    views = assess_files(files, SPAN + "".join(entry(f"{name}-*", SERIES[name][0], name) for name in names))
    assert found(views["failures"]) == {name: SERIES[name][2] for name in names}
    noted = {row["program"] for row in views["assessments"] if ExportNote.GONE.key in row["assumptions_codes"]}
    assert noted == {"moved_and_deleted", "no_ids"}


def test_night_after_night_under_one_name_or_new_ones(bench):
    """Each series is a unit of one program, and overwrites one file, but for one that comes as new files."""
    series = {name: SERIES[name] for name in ("rolls", "bad_newer", "quiet", "growing", "appended", "appended_no_ids")}
    series["anew_deleted"] = SERIES["deleted"]
    entries = (entry(f"{name}.*", mode, "p") + f'unit = "{name}"\n' for name, (mode, _, _) in series.items())
    bench.settings(SPAN + "".join(entries))

    def by_unit():
        return found(bench.sql("SELECT unit AS program, date, right(event_id, 1) AS event_id FROM failures"))

    for night in range(3):
        for name, (_, exports, _) in series.items():
            own = re.sub(r"(?m)^(\w,)", rf"{name}-\1", orders(exports[night]))
            bench.put(f"{name}.{night}.csv" if name.startswith("anew") else f"{name}.csv", own)
        assert bench.run().faults == 0
    right = {name: case[2] for name, case in series.items()}
    assert by_unit() == right
    assert bench.sql("FROM questions") == []

    versions = bench.frame("SELECT status, current, version_id FROM files WHERE file = 'inbox/rolls.csv'").rows()
    assert [version[:2] for version in versions] == [("loaded", False), ("loaded", False), ("loaded", True)]
    accounts = "SELECT file, sum(rows)::INT FROM row_accounts WHERE file LIKE 'inbox/rolls.csv%' GROUP BY ALL"
    earlier = {f"inbox/rolls.csv (version {number})": 4 for *_, number in versions[:2]}
    assert dict(bench.frame(accounts).rows()) == earlier | {"inbox/rolls.csv": 3}
    assert bench.column("SELECT status FROM files WHERE file = 'inbox/growing.csv'") == ["replaced", "loaded", "loaded"]
    why = bench.column("SELECT why FROM assessment_changes")[-1].split("; ")
    assert {"inbox/appended.csv has a new version", "new file inbox/anew_deleted.2.csv"} < set(why)

    for file in ("anew_deleted.1.csv", "anew_deleted.2.csv", "growing.csv", f"rolls.csv (version {versions[0][2]})"):
        retract(bench.workspace, file, False, 0)
    bench.put("quiet.csv", "event_id,date,mode\nquiet-d,2025-02-10,seal\nquiet-e,2025-0")
    assert bench.run().faults == 1
    del right["growing"]
    assert by_unit() == right | {"anew_deleted": "a10 b20 c30 d40", "rolls": "b20 c30 d40 e50"}


def test_the_question_stands_until_it_is_answered_and_the_history_then_comes_back(bench):
    bench.settings(SPAN)
    for export in ("a10 b20 c30", "b20 c30 d40"):
        bench.put("wo.csv", orders(export))
        bench.put("meant.csv", orders(export.upper()))
        bench.run_without_report()
    bench.put("wo.csv", orders("b20 c30 d40 e50"))
    bench.settings(SPAN + '[[source]]\nfiles = "*"\ndate_order = "ymd"\n')
    bench.run()
    answers = dict(bench.frame("SELECT program, setting FROM questions").rows())
    assert answers.keys() == {"wo", "meant"}
    assert bench.programs()["wo"]["provisional"]
    assert '# delivery = "replace"' in answers["meant"]

    bench.settings(SPAN + entry("meant.csv", "replace") + answers["wo"])
    bench.run_without_report()
    assert now(bench) == {"wo": "a10 b20 c30 d40 e50", "meant": "B20 C30 D40"}
    assert bench.sql("FROM questions") == []

    bench.settings(SPAN + entry("*.csv", "replace"))
    bench.run_without_report()
    assert now(bench)["wo"] == "b20 c30 d40 e50"
    first = "(SELECT min(version_id) FROM files WHERE file = 'inbox/wo.csv')"
    changes = bench.frame(f"SELECT run_id, in_force FROM file_changes WHERE version_id = {first}").rows()
    assert changes == [(1, True), (2, False), (4, True), (5, False)]


def test_a_window_speaks_for_every_program_of_its_own_source_and_for_no_other_source(bench):
    def log(*rows):
        return table("program,date,mode", [(program, day(on), "seal") for program, on in rows])

    def meters(*rows):
        return table("program,date,meter", [("pump", day(on), meter) for on, meter in rows])

    bench.settings(SPAN + entry("north*", "window") + entry("south*", "window") + entry("meters*", "window"))
    bench.put("north.csv", log(("pump", 10), ("fan", 12), ("fan", 25), ("belt", 26), ("pump", 30)))
    bench.put("south.csv", log(("pump", 22), ("pump", 33)))
    bench.put("meters.csv", meters((0, 0), (20, 200), (25, 290), (35, 350)))
    bench.run_without_report()
    bench.put("north.csv", log(("pump", 20), ("pump", 30), ("pump", 40)))
    bench.put("meters.csv", meters((20, 200), (35, 350), (50, 500)))
    bench.run_without_report()
    assert now(bench) == {"pump": "10 20 22 30 33 40", "fan": "12"}
    assert bench.programs()["pump"]["exposure"] == 500
    assert bench.column("SELECT sum(rows) FROM row_accounts WHERE file LIKE '%meters%' AND fate = 'reading'") == [4]


def test_logs_that_a_window_cannot_place_and_files_that_should_have_one():
    files = {
        "undated-1.csv": "hours,mode\n10,a\n20,a\n",
        "undated-2.csv": "hours,mode\n20,a\n30,a\n",
        "gaps-1.csv": f"hours,date\n5,{day(1)}\n6,{day(2)}\n7,{day(3)}\n",
        "gaps-2.csv": f"hours,date\n6,{day(2)}\n8,{day(4)}\n",
        "plain-1.csv": orders("a10 b20 c30 d40"),
        "plain-2.csv": orders("b20 d40 e50"),
    }
    settings = entry("undated*", "window", "undated") + entry("gaps*", "window", "gaps") + 'time_basis = "between"\n'
    settings += '[[source]]\nfiles = "plain*"\nprogram = "plain"\n[program.plain]\nstart = 2025-01-01'
    programs = {row["program"]: row for row in assess_files(files, settings)["assessments"]}
    assert (programs["undated"]["failures"], programs["plain"]["failures"]) == (3, 5)
    assert ExportNote.UNDATED.key in programs["undated"]["assumptions_codes"]
    assert ExportNote.MAYBE_GONE.key in programs["plain"]["assumptions_codes"]
    assert programs["gaps"]["status_code"] == Status.UNCLEAR_ORDER.key


@pytest.mark.parametrize(
    ("versions", "is_asked"),
    [
        (["a10 b20 c30", "b20 c30 d40"], True),
        (["10 20 30", "20 30 40"], True),
        (["10 20 30 40", "20 30 40", "30 40"], True),
        (["10 20 30", "20 30 40", "20 30 40 50"], True),
        (["10 20 30", "20 30 40", "10 20 30 40"], False),
        (["a10 b20 c30", "b20 c30"], False),
        (["a10 b20 c30", "a10 c30 d40"], False),
        (["a10 b20 c30", "b20 a25 c30 d40"], False),
        (["10 20 30", "12 20 30 40"], False),
    ],
)
def test_only_the_loss_of_the_oldest_rows_is_asked_about(versions, is_asked):
    def ages(text):
        rows = [(word[0] if word[0].isalpha() else None, float(word[-2:])) for word in text.split()]
        frame = pl.DataFrame(rows, {"event_id": pl.String, "instant": pl.Float64}, orient="row")
        return frame.with_columns(kind=pl.lit("failures"), time=pl.lit(None, pl.Float64), is_good=True)

    loss = None
    for old, new in pairwise(versions):
        loss = loss_after(loss, ages(old), ages(new))
    assert bool(loss and not loss.is_edit) == is_asked
