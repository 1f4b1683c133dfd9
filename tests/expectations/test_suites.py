import json

import polars as pl
import pytest

from relgrowth.contracts.errors import UsageError
from relgrowth.contracts.warehouse import RECORDS
from relgrowth.expectations.own_suites import check_table
from relgrowth.expectations.quick import check_quickly
from relgrowth.expectations.runner import check
from relgrowth.expectations.suites import TABLES, Suite, built_in_suite
from relgrowth.expectations.user_table import UserTable
from relgrowth.flows.reading.other_cells import OtherCells
from relgrowth.flows.settings.sources import Source
from shortcuts import COUNTING
from support import only, read

pytestmark = pytest.mark.analyses(COUNTING)

LOG = "time,mode,volts\n10,seal,5.0\n20,gear,9.5\n30,typo,n/a\n40,seal,\n"


def add_suite(bench, *expectations, **meta):
    bench.workspace.suites.mkdir(exist_ok=True)
    (bench.workspace.suites / "ours.json").write_text(
        json.dumps({"name": "ours", "meta": meta, "expectations": expectations})
    )


@pytest.mark.parametrize("kind", TABLES)
def test_fit_applies_each_built_in_rule_exactly_as_great_expectations_does(kind):
    suite = built_in_suite(kind)
    values = [None, -300.0, -1.0, 0.0, 0.5, 1.0, 2.0, 1e12, 1e18]
    frame = pl.DataFrame({expectation["kwargs"]["column"]: values for expectation in suite.expectations})
    real, quick = check(suite, frame), check_quickly(suite, frame)
    assert [outcome.failing.to_list() for outcome in real] == [outcome.failing.to_list() for outcome in quick]
    assert all(0 < len(outcome.failing) < len(values) for outcome in real)


def test_a_workspace_suite_sets_rows_aside_until_it_is_removed(bench):
    bench.put("rig.csv", LOG)
    bench.run_in_full()
    add_suite(
        bench,
        {
            "type": "expect_column_values_to_be_in_set",
            "kwargs": {"column": "mode", "value_set": ["seal", "gear"]},
            "meta": {"reason": "no such mode as {value}"},
        },
        {"type": "expect_column_values_to_be_between", "kwargs": {"column": "volts", "max_value": 6}},
    )
    bench.run_in_full()
    assert bench.frame("SELECT line, reason FROM quarantine").rows() == [
        (3, "volts is 9.5; expectations/ours.json expected volts to be between (max_value 6)"),
        (4, "no such mode as typo"),
    ]
    assert bench.column("SELECT failed FROM checks WHERE suite LIKE 'expectations/%'") == [1, 2]
    (bench.workspace.suites / "ours.json").unlink()
    bench.run_in_full()
    assert bench.programs()["rig"]["failures"] == 4


def test_a_failure_of_the_whole_table_refuses_only_the_files_in_its_scope(bench):
    bench.put("rig.csv", LOG)
    bench.put("other.csv", "time\n1\n2\n")
    add_suite(bench, {"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 10}}, files="inbox/rig*")
    assert bench.run_in_full().faults == 1
    assert "found 4" in only(bench.sql("FROM files WHERE status = 'refused'"))["reason"]
    add_suite(bench, {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "volts"}})
    assert bench.run_in_full().faults == 1
    refused = only(bench.sql("FROM files WHERE status = 'refused'"))
    assert (refused["file"], "volts" in refused["reason"]) == ("inbox/other.csv", True)


def test_a_broken_suite_is_an_error_and_not_a_pass(bench):
    between = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "time", "max_value": 3}}
    broken = {
        "ours.json: expectation 1, expect_miracles": {"type": "expect_miracles", "kwargs": {}},
        "ours.json: expectation 1": between | {"kwargs": {"column": "time", "maximum": 3}},
        'each with a "type"': {"kwargs": {}},
        '"severity" must be one of critical, warning, info': between | {"severity": "fatal"},
    }
    bench.put("rig.csv", LOG)
    for message, expectation in broken.items():
        add_suite(bench, expectation)
        with pytest.raises(UsageError, match=message):
            bench.run_in_full()
    add_suite(bench)
    bench.run_in_full()
    assert bench.frame("SELECT status FROM runs").to_series()[-1] == "published"
    assert bench.programs()["rig"]["failures"] == 4


def outcomes_on(content, *rules, **suite):
    """Each rule's failing positions, or its fault, on a file whose first line is its header."""
    table = only(read(content).tables)
    records = RECORDS.fill(table.rows)
    headings = content.splitlines()[0].split(",")
    reader = OtherCells(records, table.spelling, Source(files="*"))
    seen = UserTable(records, table.kept_columns, table.mapped, headings, reader)
    expectations = [{"type": f"expect_{kind}", "kwargs": arguments} for kind, arguments in rules]
    outcomes = check_table(Suite("ours", {"expectations": expectations, **suite}), seen)
    return [outcome.fault or outcome.failing.to_list() for outcome in outcomes]


def test_rules_on_columns_see_the_files_order_and_its_empty_columns():
    found = outcomes_on(
        "tech,Hours,remark,mode\nann,5,,seal\n",
        ("table_columns_to_match_ordered_list", {"column_list": ["tech", "Hours", "remark", "mode"]}),
        ("column_to_exist", {"column": "time", "column_index": 1}),
        ("table_column_count_to_equal", {"value": 4}),
        ("column_values_to_not_be_null", {"column": "remark"}),
        ("table_columns_to_match_ordered_list", {"column_list": ["Hours", "tech", "remark", "mode"]}),
    )
    assert found == [[], [], [], [0], "found ['tech', 'Hours', 'remark', 'mode']"]


def test_a_suites_own_parameters_are_filled_in():
    rule = "column_values_to_be_between", {"column": "load", "max_value": {"$PARAMETER": "rated"}}
    assert outcomes_on("time,load\n1,9\n2,100\n", rule, suite_parameters={"rated": 50}) == [[1]]


def test_rules_that_need_one_column_in_different_types_each_get_theirs():
    found = outcomes_on(
        "time,batch\n1,007\n2,12\n",
        ("column_values_to_be_between", {"column": "batch", "min_value": 10}),
        ("column_values_to_match_regex", {"column": "batch", "regex": "^0"}),
    )
    assert found == [[0], [1]]
