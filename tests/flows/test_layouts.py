"""Ordinary ways of laying out a log are read right unaided, and every row is accounted for. The logs are simulated."""

import datetime as dt

import pytest

from answers import as_read, merged_workbook, source, unaided, unaided_in
from shortcuts import COUNTING
from support import only, table, workbook

pytestmark = pytest.mark.analyses(COUNTING)

ROWS = [
    ["A", 120, "failure", 1],
    ["A", 700, "failure", 1],
    ["A", 1200, "failure", 1],
    ["A", 2000, "end", None],
    ["B", 300, "failure", 1],
    ["B", 900, "failure", 1],
    ["B", 1500, "failure", 1],
    ["B", 2000, "end", None],
]
HEADER = ["Unit", "Hours", "Event", "Count"]
SUBTOTALS = [
    *ROWS[:4],
    ["A Total", 2020, None, 3],
    *ROWS[4:],
    ["B Total", 2700, None, 3],
    ["Grand Total", 4720, None, 6],
]


def as_text(rows):
    return table(",".join(HEADER), rows)


def with_units_as(mark):
    return [[row[0] if index % 4 == 0 else mark, *row[1:]] for index, row in enumerate(ROWS)]


LAYOUTS = {
    **{
        f"a total called {word}": as_text([*ROWS, [word, 4720, None, 6]]) for word in ("Total", "Summe", "합계", "Kopā")
    },
    "a total with no label": as_text([*ROWS, [None, 4720, None, 6]]),
    "subtotals": workbook({"Log": [HEADER, *SUBTOTALS]}),
    "subtotals in German": as_text([[str(row[0]).replace("Total", "Ergebnis"), *row[1:]] for row in SUBTOTALS[:-1]]),
    "statistics at the foot": as_text([*ROWS, [], ["Failures", 6, None, None], ["MTBF", 667, None, None]]),
    "ditto marks": workbook({"Log": [HEADER, *with_units_as('"')]}),
    "Japanese ditto marks": as_text(with_units_as("〃")),
    "merged units": merged_workbook([HEADER, *ROWS], ["A2:A5", "A6:A9"]),
    "a merged header of two rows": merged_workbook(
        [["Unit", "Failure", None, "Count"], [None, "Hours", "Event", None], *ROWS], ["A1:A2", "B1:C1", "D1:D2"]
    ),
    "a header of two rows, saved as text": table("Unit,Failure,,Count\n,Hours,Event,", ROWS),
    "headings broken over two rows": table("Serial,Operating,Event,Failure\nNo.,Hours,Type,Count", ROWS),
    "a row of units": as_text([[None, "h", None, "-"], *ROWS]),
    "titles repeated with the header": "Rig log\n" + as_text(ROWS[:4]) + "Rig log\n" + as_text(ROWS[4:]),
    "a table to one side": workbook(
        {
            "Log": [
                ["Unit", "Hours", "Event", None, "Mode", "Count"],
                *(
                    [*row[:3], None, *side]
                    for row, side in zip(ROWS, [("seal", 4), ("pin", 2), *[()] * 6], strict=True)
                ),
            ]
        }
    ),
    "a side sheet whose cells are headings": workbook(
        {"Log": [HEADER, *ROWS], "Tree": [["TAG", "REGULATED", "AUDITED"], ["T0", "N", "N"], ["T1", "N", "O"]]}
    ),
    "units numbered with a hash": as_text([[{"A": "# 1", "B": "# 2"}[row[0]], *row[1:]] for row in ROWS]),
    "comments": "# Simulated\n" + as_text([*ROWS[:4], "# rig moved", *ROWS[4:]]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_two_units_six_failures_and_4000_hours(layout):
    content = LAYOUTS[layout]
    views = as_read(content)
    assert unaided_in(views) == (2, 6, 4000)
    if isinstance(content, str):
        filled_lines = [line for line in content.splitlines() if line.strip(",")]
        assert sum(row["rows"] for row in views["row_accounts"]) == len(filled_lines)


@pytest.mark.parametrize("label", ["Total", "Total hours", "Kopā"])
def test_a_total_of_gaps_is_no_failure(label):
    assert unaided(f"No,Time Between Failures\n1,100\n2,250\n3,400\n4,650\n{label},1400\n") == (1, 4, 1400)


@pytest.mark.parametrize(
    ("log", "right"),
    [
        ("unit,hours\nTotal Energy,10\nTotal Energy,45\nTotal Energy,80\n", (1, 3, 80)),
        ("mode,hours\nseal,10\ntotal loss,45\npin,80\n", (1, 3, 80)),
        ("hours,event\n10,\n20,\n30,\n60,end\n", (1, 3, 60)),
        ("Hours,Part,Outcome\n12,pump,failed\n40,engine,failed\n85,valve,failed\n", (1, 3, 85)),
        ("Date,Day,Code\n2024-01-01,Monday,door\n2024-01-09,Tuesday,brake\n2024-01-24,Wednesday,door\n", (1, 2, 552)),
        ("Asset,Date,Cost\n,,$\nC1,2024-01-01,5\nC1,2024-01-11,7\n", (1, 1, 240)),
    ],
)
def test_rows_and_columns_that_only_look_like_something_else_are_read_as_they_are(log, right):
    assert unaided(log) == right


def test_a_row_that_was_struck_out_is_pointed_out():
    row = only(as_read("hours,mode\n10,seal\n# 40,seal\n85,pin\n")["assessments"])
    assert row["failures"] == 2
    assert '1 row that starts with "# ", from line 3' in row["assumptions"]


def test_a_merged_cell_holds_for_all_its_rows_but_a_merged_cost_counts_once():
    rows = [["hours", "relevant", "cost"], [10, "no", 5], [20, None, 7], [50, "yes", 90], [90, "yes"], [300, "yes", 1]]
    views = as_read(merged_workbook(rows, ["B2:B3", "C4:C5"]))
    assert only(views["assessments"])["failures"] == 3
    assert sum(row["cost"] for row in views["failures"]) == 103


@pytest.mark.parametrize(
    "save", [lambda rows: workbook({"Log": rows}), lambda rows: table("unit,hours,note", rows[1:])]
)
def test_an_error_is_never_a_name_and_costs_nothing_in_a_column_that_is_not_read(save):
    rows = [["unit", "hours", "note"], ["A", 10, "#REF!"], ["#REF!", 20, "x"], ["#N/A", 50, "x"], ["A", 60, "x"]]
    views = as_read(save(rows))
    assert [row["line"] for row in views["quarantine"]] == [3, 4]
    assert [only(views["assessments"])[key] for key in ("units", "failures")] == [1, 2]


def meter_sheet(year, used):
    return [["Date", "Hour Meter"], [dt.date(year, 1, 6), used[0]], [dt.date(year, 1, 26), used[1]]]


def test_a_sheet_of_readings_for_each_unit():
    hours = workbook({name: meter_sheet(2025, (0, 100)) for name in ("P1", "P2", "P3")})
    assert unaided({"hours.xlsx": hours, "tir.csv": "Vehicle,Hours\nP1,10\nP2,20\nP3,30\nP1,45\n"}) == (3, 4, 300)


def test_a_sheet_of_readings_for_each_year_is_one_meter():
    hours = workbook({"2024": meter_sheet(2024, (0, 100)), "2025": meter_sheet(2025, (150, 400))})
    assert unaided({"hours.xlsx": hours, "log.csv": "date\n2024-01-10\n2025-01-10\n"}) == (1, 2, 400)


def test_sheets_of_failures_are_programs_unless_they_are_said_to_be_units():
    book = {"log.xlsx": workbook({"P1": [["hours"], [10], [70]], "P2": [["hours"], [30], [50]]})}
    assert [row["program"] for row in as_read(book)["assessments"]] == ["P1", "P2"]
    assert unaided(book, source('sheets_are = "units"', files="log.xlsx")) == (2, 4, 120)


def test_every_row_of_a_workspace_has_one_fate(bench):
    bench.put("old.csv", "program,hours\nrig,10\n")
    lines = [
        "Rig log",
        "program,hours,event,relevant,state",
        "rig,10,failure,yes,done",
        "rig,20,failure,no,done",
        "rig,30,PASS,,done",
        "rig,40,failure,yes,dropped",
        "rig,soon,failure,yes,done",
        "rig,45,lunch,,done",
        "fan,5,failure,yes,done",
        ",7,failure,yes,done",
        "rig,90,end,,done",
    ]
    bench.put("log.csv", "\n".join(lines) + "\n")
    bench.settings(source("where = \"state <> 'dropped'\"", 'events = { reading = ["PASS"], ignore = ["lunch"] }'))
    bench.run()
    assert bench.frame("SELECT file, program, fate, rows, detail, lines FROM row_accounts").rows() == [
        ("inbox/log.csv", "fan", "counted", 1, None, None),
        ("inbox/log.csv", "rig", "counted", 1, None, None),
        ("inbox/log.csv", "rig", "ignored", 1, None, None),
        ("inbox/log.csv", "rig", "not relevant", 1, None, None),
        ("inbox/log.csv", "rig", "reading", 1, None, None),
        ("inbox/log.csv", "rig", "set aside", 1, None, None),
        ("inbox/log.csv", "rig", "start or end", 1, None, None),
        ("inbox/log.csv", None, "layout", 1, "above the header", "1"),
        ("inbox/log.csv", None, "layout", 1, "the header", "2"),
        ("inbox/log.csv", None, "left out", 1, "`where`", "6"),
        ("inbox/log.csv", None, "set aside", 1, None, None),
        ("inbox/old.csv", "rig", "superseded", 1, None, None),
        ("inbox/old.csv", None, "layout", 1, "the header", "1"),
    ]


def test_the_accounts_of_the_demo_add_up_to_the_lines_of_its_files(demo):
    accounted = dict(demo.frame("SELECT file, sum(rows)::INT FROM row_accounts GROUP BY ALL").rows())
    assert accounted == {
        f"inbox/{path.name}": len(path.read_text().splitlines()) for path in demo.workspace.inbox.iterdir()
    }


@pytest.mark.parametrize(
    ("log", "lost"),
    [
        ("hours,event\n10,\nsoon,\n50,\n", 1),
        ("hours,event\n10,\n50,\nsoon,end\n", 0),
        ("event_id,hours\nW1,10\nW1,ten\nW2,50\n", 0),
        ("hours,count\n10,1\nTotal,14\n50,1\n", 0),
    ],
)
def test_only_a_row_that_could_be_a_failure_counts_as_maybe_lost(log, lost):
    row = only(as_read(log)["assessments"])
    assert (row["quarantined"], row["maybe_lost"]) == (1, lost)
