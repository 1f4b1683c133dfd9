"""Suites that Great Expectations itself saved mean here what they mean there. All logs are simulated.

Each case is a file with a suite of its own, and one run checks them all. The expected lines are worked out by hand.
"""

import datetime as dt
import json
import shutil
from typing import NamedTuple

import pytest

from relgrowth.expectations.runner import warm_up
from shortcuts import COUNTING
from support import Bench, workbook

pytestmark = pytest.mark.analyses(COUNTING)

LOG = """hours,mode,load,rated,tech,date
10,seal,9,100,ann,2024-01-02
40,pin,80,100,,2024-01-09
90,seal,120,100,bob,2024-02-01
150,belt,20,100,ann,2024-02-20
260,seal,100,100,ann,2024-03-15
900,pin,100,100,ann,2024-06-01
"""
HEADINGS = ["hours", "mode", "load", "rated", "tech", "date"]
GERMAN = """hours;load;sealed;date;batch
1,5;8,5;02.01.2024;13.01.2024 08:00;007
5,25;1.200;01.02.2024;14.01.2024 18:30;7
9,75;10;03.02.2024;15.01.2024 00:10;010
"""
STRAY = "hours,load,tech\n1,5,ann\n2,high,bob\n3,7,ann\n4,,ann\n"
WORDS = "Serial,Hours,Event,Failures,line,oiled\n1,5,F,1,A,true\n2,9,repair,3,B,FALSE\n3,12,censored,,A,maybe\n"
KNOWN = {"column": "mode", "value_set": ["seal", "pin"]}


class Case(NamedTuple):
    """`rule` is an expectation's class name, less its "Expect". `said` is part of a reason or a notice."""

    rule: str
    arguments: dict
    set_aside: tuple = ()
    log: str | bytes = LOG
    said: str | None = None
    refused: bool = False


def where(name, operator, parameter):
    return {"type": "comparison", "column": {"name": name}, "operator": operator, "parameter": parameter}


def known_if(condition, **more):
    return KNOWN | {"row_condition": condition} | more


def between(column, low=None, high=None, **more):
    return "ColumnValuesToBeBetween", {"column": column, "min_value": low, "max_value": high, **more}


def listed(column, values):
    return "ColumnValuesToBeInSet", {"column": column, "value_set": values}


def typed(column, name):
    return "ColumnValuesToBeOfType", {"column": column, "type_": name}


def matching(column, regex, **more):
    return "ColumnValuesToMatchRegex", {"column": column, "regex": regex, **more}


IN_SET = "ColumnValuesToBeInSet"
A_OVER_B = "ColumnPairValuesAToBeGreaterThanB"
CASES = {
    "plain": Case(IN_SET, KNOWN, (5,), said="mode is belt"),
    "boolean-format": Case(IN_SET, KNOWN | {"result_format": "BOOLEAN_ONLY"}, (5,)),
    "regex": Case(*matching("mode", "^(seal|pin)$"), (5,)),
    "compound": Case("CompoundColumnsToBeUnique", {"column_list": ["mode", "tech"]}, (2, 6)),
    "many": Case(
        IN_SET,
        KNOWN,
        tuple(range(2, 502, 2)),
        "hours,mode\n" + "".join(f"{i},{'belt' if i % 2 else 'pin'}\n" for i in range(1, 501)),
    ),
    # Severity and `mostly`
    "info": Case("ColumnValuesToNotBeNull", {"column": "tech", "severity": "info"}, said="1 row fails, from line 3"),
    "warning-table": Case("TableRowCountToBeBetween", {"min_value": 10, "severity": "warning"}, said="found 6"),
    "warning-no-column": Case("ColumnValuesToNotBeNull", {"column": "volts", "severity": "warning"}, said='"volts"'),
    "critical-table": Case("TableRowCountToBeBetween", {"min_value": 10}, said="found 6", refused=True),
    "critical-no-column": Case("ColumnMeanToBeBetween", {"column": "v", "min_value": 1}, said="Limit", refused=True),
    "mostly": Case(IN_SET, KNOWN | {"mostly": 0.5}, (5,)),
    "mostly-warning-met": Case(IN_SET, KNOWN | {"mostly": 0.5, "severity": "warning"}),
    "mostly-warning-missed": Case(IN_SET, KNOWN | {"mostly": 0.9, "severity": "warning"}, said="from line 5"),
    # Numbers
    "ours": Case(*between("time", None, 300), (7,)),
    "pair": Case(A_OVER_B, {"column_A": "rated", "column_B": "load", "or_equal": True}, (4,)),
    "pair-with-ours": Case(A_OVER_B, {"column_A": "hours", "column_B": "load"}, (3, 4)),
    "pair-equal": Case(
        "ColumnPairValuesToBeEqual", {"column_A": "p", "column_B": "q"}, (3,), "hours,p,q\n1,8.50,8.5\n2,3,4\n"
    ),
    "pair-listed": Case(
        "ColumnPairValuesToBeInSet",
        {"column_A": "load", "column_B": "batch", "value_pairs_set": [(8.5, "007"), (10, "010")]},
        (3,),
        GERMAN,
    ),
    "sum": Case("MulticolumnSumToEqual", {"column_list": ["load", "rated"], "sum_total": 200}, (2, 3, 4, 5)),
    "z-score": Case("ColumnValueZScoresToBeLessThan", {"column": "load", "threshold": 1.2, "double_sided": True}, (2,)),
    "mean": Case("ColumnMeanToBeBetween", {"column": "load", "min_value": 71.4, "max_value": 71.6}),
    "increasing": Case("ColumnValuesToBeIncreasing", {"column": "odo"}, log="hours,odo\n1,8\n5,9\n9,10\n20,11\n"),
    "comma": Case(*between("load", 0, 100), (3,), GERMAN, "load is 1200"),
    "workbook": Case(*between("load", 0, 50), (3,), workbook({"log": [["hours", "load"], [1, 9.5], [2, 100]]})),
    "doubtful-mark": Case(*between("load", 0, 5), log='hours,load\n1,"1,234"\n', said="decimal = ", refused=True),
    # Cells of the wrong type
    "stray": Case(*between("load", 0), (3,), STRAY, 'load "high" is not a number'),
    "stray-in-mean": Case("ColumnMeanToBeBetween", {"column": "load", "min_value": 6, "max_value": 6}, (3,), STRAY),
    "stray-in-order": Case("ColumnValuesToBeIncreasing", {"column": "load"}, (3,), STRAY),
    "stray-warning": Case(*between("load", 0, severity="warning"), log=STRAY, said="from line 3"),
    "stray-not-selected": Case(*between("load", 6, row_condition=where("tech", "==", "ann")), (2,), STRAY),
    "stray-in-condition": Case(*matching("tech", ".", row_condition=where("load", ">", 1)), (3,), STRAY),
    "stray-listed": Case(*listed("load", [5.0, "high"]), (4,), STRAY),
    "stray-is-not-blank": Case("ColumnValuesToNotBeNull", {"column": "load"}, (5,), STRAY),
    # Text that looks like numbers
    "id-listed": Case(*listed("batch", ["007", "010"]), (3,), GERMAN),
    "id-pattern": Case(*matching("batch", r"^\d{3}$"), (3,), GERMAN),
    "id-length": Case("ColumnValueLengthsToEqual", {"column": "batch", "value": 3}, (3,), GERMAN),
    "id-unique": Case("ColumnValuesToBeUnique", {"column": "batch"}, log=GERMAN),
    "text-and-number": Case(*matching("batch", "^0", row_condition=where("batch", "<", 8)), (3,), GERMAN),
    # Row conditions
    "if-ours": Case(IN_SET, known_if(where("time", ">", 100)), (5,)),
    "if-greater": Case(IN_SET, known_if(where("load", ">", 10)), (5,)),
    "if-not-greater": Case(IN_SET, known_if(where("load", ">", 100))),
    "if-equal": Case(IN_SET, known_if(where("load", "==", 20)), (5,)),
    "if-date": Case(IN_SET, known_if(where("date", "==", "2024-02-20")), (5,)),
    "if-both": Case(
        IN_SET, known_if({"type": "and", "conditions": [where("load", "IN", [20]), where("tech", "==", "ann")]}), (5,)
    ),
    "if-query-text": Case(IN_SET, known_if('tech=="ann"', condition_parser="pandas"), (5,)),
    "if-query-number": Case(IN_SET, known_if("`load` < 100 & rated / 2 > 9", condition_parser="pandas"), (5,)),
    "if-old-form": Case(IN_SET, known_if('col("load") < 100', condition_parser="great_expectations"), (5,)),
    # Dates
    "dates": Case(*between("date", dt.date(2024, 1, 5), dt.date(2025, 1, 1)), (2,)),
    "moments": Case(*between("date", dt.datetime(2024, 1, 5), dt.datetime(2025, 1, 1)), (2,)),
    "whole-last-day": Case(*between("date", None, dt.date(2024, 1, 14)), (4,), GERMAN),
    "offset": Case(*between("date", dt.datetime.fromisoformat("2024-01-13T09:30+01:00")), (2,), GERMAN),
    "kept-dates": Case(*between("sealed", dt.date(2024, 1, 20)), (2,), GERMAN),
    "kept-dates-listed": Case(*listed("sealed", [dt.date(2024, 1, 2), dt.date(2024, 2, 1)]), (4,), GERMAN),
    "kept-dates-rise": Case("ColumnValuesToBeIncreasing", {"column": "sealed"}, log=GERMAN),
    "latest-date": Case("ColumnMaxToBeBetween", {"column": "date", "max_value": dt.date(2024, 6, 1)}),
    "date-format": Case(
        "ColumnValuesToMatchStrftimeFormat",
        {"column": "date", "strftime_format": "%d.%m.%Y"},
        (3,),
        "hours,date\n1,13.01.2024\n2,2024-01-14\n",
    ),
    # Types
    "type-text": Case(*typed("mode", "str")),
    "type-object": Case(*typed("tech", "object")),
    "type-whole": Case(*typed("load", "int64")),
    "type-ours": Case(*typed("hours", "float64")),
    "type-wrong": Case(*typed("tech", "int64"), said="found", refused=True),
    # Whose columns
    "columns": Case("TableColumnsToMatchSet", {"column_set": HEADINGS}),
    "columns-differ": Case("TableColumnsToMatchSet", {"column_set": HEADINGS[1:]}, said="'hours'", refused=True),
    "columns-ours": Case("TableColumnsToMatchSet", {"column_set": ["time", "program"], "exact_match": False}),
    "column-order": Case("TableColumnsToMatchOrderedList", {"column_list": HEADINGS}),
    "column-count": Case("TableColumnCountToEqual", {"value": 6}),
    "column-exists": Case("ColumnToExist", {"column": "time"}),
    "column-absent": Case("ColumnToExist", {"column": "subsystem"}, said='"subsystem"', refused=True),
    "heading-over-name": Case(*between("Failures", 0, 2), (3,), WORDS),
    "kept-over-name": Case(*listed("line", ["A"]), (3,), WORDS),
    "units-as-numbers": Case(*listed("Serial", [1, 2]), (4,), WORDS),
    "events-as-written": Case(*listed("Event", ["F", "censored"]), (3,), WORDS),
    "events-as-ours": Case(*listed("event", ["failure"]), (4,), WORDS),
    "flags": Case(*listed("oiled", [True]), (3, 4), WORDS, "is not true or false"),
}


def file_of(name):
    return f"{name}.xlsx" if isinstance(CASES[name].log, bytes) else f"{name}.csv"


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    warm_up().join()
    import great_expectations as gx
    from great_expectations.data_context import project_manager

    bench, project = Bench(tmp_path_factory.mktemp("workspace")), tmp_path_factory.mktemp("project")
    ours = project_manager._project
    context = gx.get_context(mode="file", project_root_dir=project)
    for name, case in CASES.items():
        expectation = getattr(gx.expectations, f"Expect{case.rule}")(**case.arguments)
        context.suites.add(gx.ExpectationSuite(name, [expectation], meta={"files": file_of(name)}))
        bench.put(file_of(name), case.log)
    project_manager.set_project(ours)
    shutil.copytree(project / "gx" / "expectations", bench.workspace.suites)
    # A file with the content of another is loaded only under a program of its own.
    bench.settings("".join(f'[[source]]\nfiles = "{file_of(name)}"\nprogram = "{name}"\n' for name in CASES))
    bench.run()
    return {view: bench.sql(f"FROM {view}") for view in ("files", "quarantine", "checks", "notices")} | {"bench": bench}


def rows_of(checked, view, name):
    return [row for row in checked[view] if row["file"] == f"inbox/{file_of(name)}"]


@pytest.mark.parametrize("name", CASES)
def test_a_saved_suite_removes_just_what_it_means_to(checked, name):
    case = CASES[name]
    (file,), set_aside = rows_of(checked, "files", name), rows_of(checked, "quarantine", name)
    assert file["status"] == ("refused" if case.refused else "loaded"), file["reason"]
    assert tuple(row["line"] for row in set_aside) == case.set_aside
    if case.said:
        assert case.said in " ".join([file["reason"] or "", file["notices"] or "", *(r["reason"] for r in set_aside)])
    else:
        assert file["notices"] is None


@pytest.mark.parametrize(
    ("name", "failed", "severity"),
    [("info", 1, "info"), ("warning-table", 6, "warning"), ("stray", 1, "critical"), ("mean", 0, "critical")],
)
def test_the_checks_view_has_each_rule_once_with_its_severity(checked, name, failed, severity):
    own = [row for row in rows_of(checked, "checks", name) if row["suite"] == f"expectations/{name}.json"]
    assert [(row["failed"], row["severity"]) for row in own] == [(failed, severity)]


def test_a_lesser_failure_is_among_the_runs_notices(checked):
    assert any(row["notice"].startswith("inbox/info.csv: expectations/info.json") for row in checked["notices"])


def test_a_missing_severity_is_what_great_expectations_saves_for_none(checked):
    saved = json.loads((checked["bench"].workspace.suites / "plain.json").read_text())
    built_in = {row["severity"] for row in checked["checks"] if row["suite"] == "built-in failures"}
    assert built_in == {saved["expectations"][0]["severity"]} == {"critical"}
