"""What a [[source]] can say: it takes effect or is an error. The logs are simulated."""

import pytest

from answers import refusal, source, unaided
from relgrowth.contracts.errors import UsageError
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.sql import row_queries
from shortcuts import COUNTING
from support import assess_files, only, read, workbook

pytestmark = pytest.mark.analyses(COUNTING)

ORDERS = "Hours,Status,Tag\n10,done,a\n20,CAN,a\n30,,b\n70,done,B\n"


def sql(key, text):
    return source(f"{key} = '''{text}'''")


@pytest.mark.parametrize(
    ("condition", "lines"),
    [
        ("Status <> 'CAN'", [2, 4, 5]),
        ("Status = 'done'", [2, 5]),
        ("Status IS NOT NULL", [2, 3, 5]),
        ("Status NOT IN ('CAN', 'done') -- the rest", [4]),
        ("Hours::DOUBLE > 15 AND line < 5", [3, 4]),
    ],
)
def test_where_keeps_the_rows_that_meet_it_and_a_blank_is_not_equal_to_a_word(condition, lines):
    assert only(read(ORDERS, sql("where", condition)).tables).rows["line"].to_list() == lines


@pytest.mark.parametrize(
    "query",
    [
        "SELECT *, upper(Tag) AS unit FROM file",
        "SELECT Hours::DOUBLE AS hours, upper(Tag) AS unit FROM file;",
        "SELECT *, upper(Tag) AS unit FROM file WHERE Tag = 'a' UNION ALL SELECT *, 'B' FROM file WHERE Tag <> 'a'",
        "SELECT Hours, 'A' AS unit FROM file WHERE Tag = 'a' UNION ALL SELECT Hours, 'B' FROM file WHERE Tag <> 'a'",
    ],
)
def test_each_row_of_a_query_keeps_its_line_and_its_text(query):
    rows = only(read(ORDERS, sql("query", query)).tables).rows
    assert rows.select("line", "unit", "time").rows() == [(2, "A", 10), (3, "A", 20), (4, "B", 30), (5, "B", 70)]
    assert rows["raw"][1] == "20,CAN,a"


def test_a_files_own_line_column_comes_first():
    log = "Order,Line,Hours\nW1,1,10\nW1,2,10\nW2,1,50\n"
    rows = only(read(log, sql("where", "Line = '1'") + sql("query", "SELECT Hours FROM file")).tables).rows
    assert rows.select("line", "time").rows() == [(2, 10), (4, 50)]


def test_a_row_that_sql_cannot_judge_is_set_aside_and_not_left_out():
    views = assess_files("Hours,Status\n10,done\n1,200,done\n50,done\n", sql("where", "Status = 'done'"))
    assert [row["line"] for row in views["quarantine"]] == [3]


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("where", "Staus = 'x'", 'The columns are "Hours", "Status", "Tag", "line"'),
        ("where", "Status = ", "syntax error"),
        ("where", "false", "leaves no row"),
        ("query", "SELECT DISTINCT Hours FROM file", "each row must keep its line"),
        ("query", "SELECT 99 AS line, Hours FROM file", "not one of the file's"),
        ("query", "DROP VIEW file", "one SELECT statement"),
        ("query", "SET enable_external_access = true; FROM file", "one SELECT statement"),
        ("query", "SELECT file.* FROM file, range(1000000)", "more than 100,000 rows"),
        ("query", "SELECT *, repeat('x', 2000000) AS note FROM file", "longer than the limit"),
    ],
)
def test_sql_that_cannot_be_run_refuses_the_file_with_the_cause(key, text, cause):
    assert cause in str(refusal(ORDERS, sql(key, text)))


@pytest.mark.parametrize("reader", ["read_csv('{}')", "read_text('{}')", "'{}'", "glob('{}')"])
def test_sql_reaches_no_other_file(tmp_path, reader):
    other = tmp_path / "other.csv"
    other.write_text("secret\n5\n")
    for key, text in (("query", f"SELECT * FROM file, {reader}"), ("where", f"EXISTS (FROM {reader})")):
        assert "may read only `file`" in str(refusal(ORDERS, sql(key, text.format(other.as_posix()))))


def test_sql_is_stopped_at_its_limits_of_time_and_memory(monkeypatch):
    monkeypatch.setattr(row_queries, "MEMORY", "30MB")
    greedy = (
        "SELECT *, (SELECT count(DISTINCT range::VARCHAR || 'xxxxxxxxxxxxxxxx') FROM range(20000000)) AS n FROM file"
    )
    assert "more than 30MB of memory" in str(refusal(ORDERS, sql("query", greedy)))
    monkeypatch.setattr(row_queries, "SECONDS", 0.1)
    endless = "(SELECT sum(hash(range)) FROM range(1000000000000)) > 0"
    assert "stopped after 0.1 s" in str(refusal(ORDERS, sql("where", endless)))


CARDS = "unit,hours,event\nG1,100,\nG1,200,ECC\nG2,400,\nG3,150,BUS\nG3,300,\nG4,500,\n"
CLAIMS = "VIN,Date,Odometer,Event\nA,2025-01-01,0,start\nA,2025-02-01,900,failure\nA,2025-12-31,11000,end\n"


@pytest.mark.parametrize(
    ("log", "lines", "right"),
    [
        (CARDS, ['time_basis = "between"', 'events = { failure = ["ECC", "BUS"], end = [""] }'], (4, 2, 1650)),
        (
            CARDS,
            ['time_basis = "between"', 'events = { failure = ["ECC", "BUS"] }', 'blank = { event = "end" }'],
            (4, 2, 1650),
        ),
        (
            "hours,a,b\n10,ok,crew\n20,ok,ok\n30,void,ok\n50,ok,\n",
            ['columns = { relevant = ["a", "b"] }', 'not_relevant = ["void", "crew"]'],
            (1, 2, 50),
        ),
        ("hours,relevant\n10,\n20,yes\n50,yes\n", ['not_relevant = [""]'], (1, 2, 50)),
        (
            "unit,days,count\nC1,1000,4\nC2,1000,\n",
            ['time_basis = "interval_end"', "blank = { count = 0 }"],
            (2, 4, 2000),
        ),
        ("hours;x\n10,5;a\n;b\n", ["blank = { time = 20.25 }"], (1, 2, 20.25)),
        (CLAIMS, ['columns = { time = "" }'], (1, 1, 8760)),
        ("unit,hours\nA,10\n,50\nB,20\n", ['fill_down = ["Unit"]'], (2, 3, 70)),
        ("hours,Ergebnis\n10,NIO\n50,IO\n", ['events = { failure = ["NIO"], reading = ["IO"] }'], (1, 1, 50)),
        ("date,event\n2024-01-01,reading\n2024-01-05,failure\n2024-01-11,reading\n", [], (1, 1, 240)),
        ("cycles\n200\n600\n300\n900\n", ['time_basis = "counter"'], (1, 4, 1500)),
        ("time between failures\n100\n250\n400\n750\n", ["totals = false"], (1, 4, 1500)),
        ("hours,miles\n10,500\n30,900\n", ['unused = ["miles"]'], (1, 2, 30)),
    ],
)
def test_a_setting_takes_effect(log, lines, right):
    assert unaided(log, source(*lines)) == right


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('events = { end = ["stop"] }', "no column is read as the event"),
        ('not_relevant = ["misuse"]', "no column is read as the relevant"),
        ("blank = { count = 0 }", "no column is read as that"),
        ('unused = ["Priorty"]', 'names a column "Priorty"'),
        ('fill_down = ["Asset"]', 'names a column "Asset"'),
        ('sheets = "Log"', "this is no workbook"),
        ('columns = { effectiveness = "Priority" }', "which a failures table lacks"),
        ("failure_free = true", "this is no usage table"),
    ],
)
def test_a_setting_with_no_effect_refuses_its_own_file_and_is_a_notice_on_one_of_many(line, cause):
    log = "hours,Priority\n10,high\n50,low\n"
    assert cause in str(refusal(log, source(line)))
    assert cause in str(only(read(log, source(line, files="*.csv")).notices()))


def test_a_misspelt_sheet_is_an_error():
    book = {"log.xlsx": workbook({"Gaps": [["hours"], [10], [50]]})}
    assert 'the nearest is "Gaps"' in str(
        refusal(book, source('sheets = "Gasp"', 'time_basis = "between"', files="log.xlsx"))
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (source('program = "all"') + source('program = "aborts"'), "two programs, 'all' and 'aborts'"),
        (source('program = "all"') + source('program = "aborts"', files="*.csv"), "two programs"),
        (source('program = "a"', 'columns = { program = "Site" }'), "not both"),
        (source('events = { failure = ["X"], end = ["x"] }'), "under both failure and end"),
        (source("blank = { cuont = 0 }"), "the nearest known one is 'count'"),
    ],
)
def test_settings_that_contradict_each_other_are_an_error(text, cause):
    with pytest.raises(UsageError, match=cause):
        parse_settings(text)


def test_a_later_entry_may_still_single_out_one_of_many_files():
    settings = source('program = "all"', files="*.csv") + source('program = "special"')
    assert only(assess_files("hours\n5\n9\n", settings)["assessments"])["program"] == "special"
