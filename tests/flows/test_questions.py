"""A reading is stated, borne out, or asked about. The logs are simulated, and their right counts are worked by hand."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from answers import (
    answered,
    counts,
    headings_asked_about,
    merged_workbook,
    of_program,
    refusal,
    source,
    unaided,
    unaided_in,
)
from relgrowth.contracts.errors import RefusedError
from shortcuts import COUNTING
from support import assess_files, only, read, table, workbook

pytestmark = pytest.mark.analyses(COUNTING)

TIMES = [12, 40, 85, 260, 510, 900]


def with_column(heading, cells):
    return table(f"hours,{heading}", zip(TIMES, cells, strict=True))


OUTCOME_COLUMNS = [
    ("Result", "FAIL", "PASS"),
    ("Ergebnis", "n.i.O.", "i.O."),
    ("Résultat", "échec", "réussi"),
    ("판정", "불합격", "합격"),
    ("結果", "NG", "OK"),
    ("Итог испытания", "отказ", "норма"),
    ("x7", "Gagal", "Lulus"),
    ("Work Type", "CM", "PM"),
    ("Art", "Reparatur", "Wartung"),
    ("category", "F", "C"),
    ("F/C", "F", "C"),
    ("Failure Indicator", "1", "0"),
    ("Vika", "kyllä", "ei"),
    ("Is suspended", "no", "yes"),
    ("Verdict", "FAIL", None),
]


@pytest.fixture(scope="module")
def outcomes():
    """A program for each column: as it is first read, once it is answered, and with the column declared unused."""
    logs, unused = {}, ""
    for number, (heading, failed, other) in enumerate(OUTCOME_COLUMNS):
        logs[f"log{number}.csv"] = with_column(heading, [failed, failed, failed, failed, other, other])
        unused += source(f'unused = ["{heading}"]', files=f"log{number}.csv")
    return assess_files(logs), answered(logs, assess=assess_files)[0], assess_files(logs, unused)


@pytest.mark.parametrize(("number", "heading"), list(enumerate(heading for heading, _, _ in OUTCOME_COLUMNS)))
def test_an_unread_outcome_is_asked_about_and_its_answer_gives_the_right_count(outcomes, number, heading):
    first, settled, unused = (of_program(views, f"log{number}") for views in outcomes)
    assert headings_asked_about(first) == [heading]
    assert only(first["assessments"])["provisional"]
    assert counts(settled) == (1, 4, 900)
    assert unaided_in(unused) == (1, 6, 900)


@pytest.mark.parametrize(
    "log",
    [
        # The word is in no list, but stands on just the rows that name no mode.
        "hours,mode,zz\n10,seal,qa\n25,,qb\n70,pin,qa\n90,,qb\n",
        "hours,ผล\n10,เสีย\n25,ดี\n70,เสีย\n90,ดี\n",
    ],
)
def test_an_outcome_in_no_known_language_is_asked_about_too(log):
    assert len(assess_files(log)["questions"]) == 1


ORDINARY_COLUMNS = [
    ("Outcome", ["failed"] * 6),
    ("Status", ["open", "closed"] * 3),
    ("Operator", ["day crew", "night crew"] * 3),
    ("Under warranty", ["yes", "no"] * 3),
    ("Batch", [0, 1] * 3),
    ("Severity", [1, 3, 2, 2, 4, 1]),
    ("Number of crew", [1, 3, 2, 2, 4, 1]),
    ("Notes", ["found at inspection", "ok after reset", "leak", None, "noise", "leak"]),
    ("Part", ["service brake", "pump"] * 3),
    ("No", range(1, 7)),
    ("Load", [80.5, 71, 90, 66, 72, 88]),
    ("Closed on", [f"2024-0{month}-15" for month in (3, 1, 4, 2, 6, 5)]),
]


@pytest.fixture(scope="module")
def ordinary():
    return assess_files({f"log{number}.csv": with_column(*column) for number, column in enumerate(ORDINARY_COLUMNS)})


@pytest.mark.parametrize("number", range(len(ORDINARY_COLUMNS)), ids=[heading for heading, _ in ORDINARY_COLUMNS])
def test_an_ordinary_extra_column_raises_no_question(ordinary, number):
    assert unaided_in(of_program(ordinary, f"log{number}")) == (1, 6, 900)


def test_the_demo_raises_no_question(demo):
    assert demo.column("SELECT count(*) FROM questions") == [0]
    assert demo.column("SELECT DISTINCT provisional FROM assessments") == [False]


CHECKS = table(
    "Timestamp,Cycle Count,Result",
    [(f"2025-03-03 {8 + n:02}:00", 100 * (n + 1), "FAIL" if n in (2, 7) else "PASS") for n in range(10)],
)
RESTARTING = table(
    "Timestamp,Cycle Count,Result",
    [(f"2025-03-03 {8 + n:02}:00", 100 * (n % 5 + 1), "FAIL" if n in (2, 7) else "PASS") for n in range(10)],
)
ORDERS = table(
    "Date,Hours,Work Type,Status",
    [
        ("2024-01-05", 100, "CM", "CLOSE"),
        ("2024-02-11", 230, "PM", "CLOSE"),
        ("2024-03-02", 390, "CM", "CAN"),
        ("2024-03-20", 410, "EM", None),
        ("2024-05-02", 700, "PM", "CLOSE"),
    ],
)
ASKED = {
    "checks on a counter": (CHECKS, ["Cycle Count", "Result"], (1, 2, 1000)),
    "a counter that restarts": (RESTARTING, ["Cycle Count", "Result"], (1, 2, 1000)),
    "work orders": (ORDERS, ["Status", "Work Type"], (1, 2, 700)),
    "monthly returns": (
        "Month,Returns\n2025-01,0\n2025-02,6\n2025-03,13\n2025-04,17\n",
        ["Returns"],
        (1, 36, 120 * 24),
    ),
    "a tally under a foreign heading": ("hours,xq\n100,4\n200,0\n300,2\n400,1\n", ["xq"], (1, 7, 400)),
    "counts at even times": ("hours,count\n100,4\n200,3\n300,2\n400,1\n", ["hours"], (1, 10, 400)),
    "gaps read as totals": ("hours\n120\n45\n300\n80\n210\n", ["hours"], (1, 5, 755)),
    "an unread unit": ("Pumpe,hours\nA,10\nA,50\nA,90\nB,20\nB,70\n", ["Pumpe"], (2, 5, 160)),
    "a unit written once": ("unit,hours\nA,10\n,50\n,90\nB,20\n,70\n", ["unit"], (2, 5, 160)),
    "a bare sum": ("time between failures\n100\n250\n400\n650\n1400\n", ["time between failures"], (1, 4, 1400)),
    "days of entering service": (
        "unit,Inbetriebnahme,date\nA,2020-01-01,2020-03-01\nB,2020-07-01,2020-09-15\nA,2020-01-01,2020-12-31\n",
        ["Inbetriebnahme"],
        (2, 3, (365 + 183) * 24),
    ),
}


@pytest.fixture(scope="module")
def doubts():
    """A program for each case: as it is first read, and once it is answered, with the rounds that they took."""
    logs = {f"log{number}.csv": log for number, (log, _, _) in enumerate(ASKED.values())}
    return assess_files(logs), *answered(logs, assess=assess_files)


@pytest.mark.parametrize("case", ASKED)
def test_each_doubt_is_asked_once_and_the_offered_answers_settle_it(doubts, case):
    _, headings, right = ASKED[case]
    first, settled, rounds = doubts
    program = f"log{list(ASKED).index(case)}"
    assert headings_asked_about(of_program(first, program)) == headings
    assert (counts(of_program(settled, program)), rounds) == (right, 1)


REFUSED = {
    "dates under an unknown heading": (
        "WOStart,Asset\n2020-01-05,A\n2020-02-05,A\n2020-04-05,A\n",
        'date = "WOStart"',
        (1, 2, 91 * 24),
    ),
    "numbers under an unknown heading": ("Nr,Laufleistung\n1,12\n2,85\n3,260\n", 'time = "Laufleistung"', (1, 3, 260)),
    "no header": ("12,seal\n85,pin\n260,seal\n", 'header = ["time", "column 2"]', (1, 3, 260)),
    "day or month first": ("date\n01/02/2024\n03/02/2024\n09/02/2024\n", "is 1 February 2024", (1, 2, 8 * 24)),
    "a point or a comma": ("hours;mode\n1,200;a\n2,500;b\n", '"1,200" is 1.2', (1, 2, 2500)),
    "spans": (
        "unit,day1,day2,status\nA,0,40,1\nA,40,90,0\nB,0,25,1\nB,25,60,1\n",
        'time_from = "day1"',
        (2, 3, 150),
    ),
    "repair times taken for the clock": (
        "Date,Hours\n2024-01-05,2.5\n2024-02-11,0.5\n2024-03-20,4\n2024-05-02,1\n2024-06-18,1.5\n",
        "falls 2 times as the date rises",
        (1, 4, 3960),
    ),
    "gaps that unread dates contradict": (
        "Opened,Asset,RunningTime\n2020-01-10,X,200\n2020-01-25,X,150\n2020-02-20,X,260\n2020-03-05,X,140\n",
        'time_basis = "between"',
        (1, 4, 750),
    ),
    "unknown event words on every row": (
        "hours,event\n10,fault_start\n12,fault_end\n50,fault_start\n51,fault_end\n",
        "no row can be read",
        (1, 2, 51),
    ),
    "a censoring flag": ("unit,time,censored\na,5,0\na,9,1\n", "may mark rows that are not failures", (1, 1, 9)),
    "a summary below the log": (
        "Unit,Hours,Mode\nA,120,seal\nA,700,belt\nB,300,belt\n\nUnit,Total Hours,\nA,2000,\nB,2000,\n",
        "a second table starts here",
        (2, 3, 4000),
    ),
    "logs one above another": (
        "Unit A,\nHours,Event\n120,failure\n2000,end\n\nUnit B,\nHours,Event\n300,failure\n900,failure\n2000,end\n",
        'a second table starts here, under "Unit B"',
        (2, 3, 4000),
    ),
    "logs side by side": (
        "Unit,Hours,,Unit,Hours\nA,120,,B,300\nA,700,,B,900\nA,1200,,,\n",
        "a second table with the same headings",
        (2, 5, 2100),
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_gives_settings_that_work_on_that_very_file(case):
    log, words, right = REFUSED[case]
    assert words in str(refusal(log))
    assert counts(answered(log)[0]) == right


def test_a_mapping_that_reads_no_row_is_refused_with_the_one_that_does():
    log, wrong = "WOStart,Asset\n2020-01-05,A\n2020-02-05,A\n2020-04-05,A\n", source('columns = { time = "WOStart" }')
    assert "no row can be read" in str(refusal(log, wrong))
    assert counts(answered(log, wrong)[0]) == (1, 2, 91 * 24)


def test_a_register_is_not_offered_as_a_log_of_failures():
    advice = refusal("Anlage,Inbetriebnahme\nA,2020-01-05\nB,2021-03-09\n").choices[0].setting
    assert advice == {"table": "units", "columns": {"unit": "Anlage", "in_service": "Inbetriebnahme"}}


def test_names_of_any_spelling_survive_the_way_into_toml_and_sql():
    heading, name = 'Re\'sult "x"\\ #', "we[i]rd 'name'.csv"
    log = "hours,event," + '"' + heading.replace('"', '""') + '"\n10,failure,NO TEST\n20,failure,x\n50,failure,x\n'
    assert counts(answered({name: log})[0]) == (1, 2, 50)


METERS = "unit,date,odometer\na,2024-01-05,100\na,2024-02-05,900\n"


def test_the_same_bytes_are_the_same_kind_of_table_or_else_asked_about():
    kinds = {name: only(read(METERS, name=name).tables) for name in ("default.csv", "workshop.csv", "repairs.csv")}
    assert [own.kind for own in kinds.values()] == ["usage", "usage", "failures"]
    assert only(assess_files({"repairs.csv": METERS})["assessments"])["provisional"]


def test_a_repair_log_with_an_odometer_is_a_log_of_failures():
    log = "Date,Vehicle,Odometer,Repair\n2023-02-01,V1,8100,brakes\n2023-06-11,V1,18800,battery\n"
    assert unaided({"work_orders.csv": log}) == (1, 2, 18800)


def test_usage_with_no_failure_log_is_provisional_until_one_comes_or_none_is_declared():
    assert only(assess_files({"fleet.csv": METERS})["assessments"])["provisional"]
    assert unaided({"fleet.csv": METERS}, source("failure_free = true", files="fleet.csv")) == (1, 0, 800)
    assert unaided({"fleet.csv": METERS, "faults.csv": "unit,date\na,2024-01-20\n"}) == (1, 1, 800)


def test_a_program_with_no_failure_among_others_that_have_some_is_not_in_doubt():
    meters = "program,date,meter\na,2024-01-01,0\na,2024-02-01,50\nb,2024-01-01,0\nb,2024-02-01,70\n"
    assert assess_files({"use.csv": meters, "log.csv": "program,date\na,2024-01-20\n"})["questions"] == []


def test_rows_that_only_carry_on_a_merged_row_are_asked_about():
    book = merged_workbook([["hours", "story"], [10, "seal"], [None, "leaked"], [70, "pin"]], ["A2:A3"])
    assert counts(answered({"log.xlsx": book})[0]) == (1, 2, 70)


def test_a_sheet_with_a_misspelt_heading_is_not_lost_in_silence():
    book = workbook({"a": [["hours", "mode"], [1, "x"], [5, "y"]], "b": [["huors", "mode"], [2, "x"], [9, "y"]]})
    assert "Sheet b" in only(assess_files({"log.xlsx": book})["questions"])["question"]


def test_a_summary_sheet_is_asked_about():
    log = [["unit", "hours"], ["A", 10], ["A", 50], ["B", 20]]
    book = workbook({"Log": log, "By unit": [["unit", "total hours"], ["A", 90], ["B", 80]]})
    assert counts(answered({"log.xlsx": book})[0]) == (2, 3, 70)


OUTCOMES = [("Result", "FAIL", "PASS"), ("Befund", "defekt", "i.O."), ("구분", "고장", "점검"), ("zz", "1", "0")]


@st.composite
def spoiled_logs(draw):
    """A clean log of several units, spoiled in some ways, with its true number of failures."""
    rows = []
    for unit in "ABC"[: draw(st.integers(1, 3))]:
        ages = draw(st.lists(st.integers(5, 5000), min_size=3, max_size=6, unique=True))
        rows += [[unit, age, draw(st.sampled_from(["seal", "pin"]))] for age in sorted(ages)]
    header, truth, ranges = ["Unit", "Hours", "Mode"], len(rows), []
    ways = draw(st.sets(st.sampled_from(["outcome", "totals", "merged", "heading"]), min_size=1))
    if "outcome" in ways:
        heading, failed, sound = draw(st.sampled_from(OUTCOMES))
        marks = draw(st.lists(st.booleans(), min_size=len(rows), max_size=len(rows)).filter(any))
        header, truth = [*header, heading], sum(marks)
        rows = [[*row, failed if mark else sound] for row, mark in zip(rows, marks, strict=True)]
    if "heading" in ways:
        # A heading that we know, over cells that are something else.
        heading, cell = draw(st.sampled_from([("Day", "Monday"), ("Qty", "each"), ("Status", "open"), ("N", "x")]))
        header, rows = [*header, heading], [[*row, cell] for row in rows]
    total = sum(row[1] for row in rows)
    if "merged" in ways:
        for unit in "ABC":
            if lines := [number for number, row in enumerate(rows, 2) if row[0] == unit]:
                ranges.append(f"A{lines[0]}:A{lines[-1]}")
    if "totals" in ways:
        rows.append(
            [draw(st.sampled_from(["Total", "Summe", "합계", "All units", "Totaal uren", "Kopā", None])), total]
        )
    return merged_workbook([header, *rows], ranges), truth


@settings(max_examples=120)
@given(spoiled_logs())
def test_a_spoiled_log_never_gives_a_wrong_count_that_is_neither_refused_nor_provisional(spoiled):
    book, truth = spoiled
    try:
        found = only(read(book, name="log.xlsx").tables)
    except RefusedError:
        return
    failures = found.rows.filter(pl.col("unreadable").is_null(), pl.col("event") == "failure")
    assert found.questions or (failures["count"].sum(), failures["unit"].null_count()) == (truth, 0)


def test_a_column_of_uncalculated_formulas_is_not_advised_away():
    book = merged_workbook([["hours", "count"], [10, "=2+2"], [70, "=4*2"]], [])
    refused = refusal({"log.xlsx": book})
    assert "never calculated. Open the workbook" in str(refused)
    assert [choice.setting for choice in refused.choices] == [{"skip": True}]
