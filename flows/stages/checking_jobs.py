"""The running of suites, as jobs that any worker can do. Only they need Great Expectations."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.suites import TableFinding
from relgrowth.contracts.spelling import Spelling
from relgrowth.expectations.own_suites import check_table
from relgrowth.expectations.runner import check, compile_suite
from relgrowth.expectations.subjects import built_in_subject
from relgrowth.expectations.suites import Outcome, Severity, Suite, SuiteError, first_reasons
from relgrowth.expectations.user_table import UserTable
from relgrowth.flows.reading.other_cells import OtherCells
from relgrowth.flows.settings.sources import Source


@dataclass(frozen=True)
class Verdict:
    """What a suite found of a whole table. One that does not refuse the file is a notice on it."""

    note: Note
    refuses: bool


@dataclass(frozen=True)
class Checked:
    """What a suite found of some records.

    rejections  the rows for the warehouse's table of that name
    failed      how many rows failed, by table, suite, rule and severity
    """

    rejections: pl.DataFrame
    failed: dict[tuple[int, str, str, str], int]
    verdicts: list[Verdict] = field(default_factory=list)


def fault_of_suites(suites: list[Suite]) -> str | None:
    """Why Great Expectations does not accept one of the suites, if it does not."""
    try:
        for suite in suites:
            compile_suite(suite)
    except SuiteError as error:
        return str(error)
    return None


def run_built_in_suite(suite: Suite, records: pl.DataFrame) -> Checked:
    """Its rules concern one row at a time, so the records may be any part of any tables."""
    subject = built_in_subject(records, suite)
    outcomes = check(suite, subject)
    if faults := [outcome.fault for outcome in outcomes if outcome.fault]:
        raise RuntimeError(f"the {suite.origin} suite could not be run: {faults[0]}")
    return Checked(_rejections(records, first_reasons(subject, outcomes)), _failed(records, outcomes))


def run_own_suite(suite: Suite, table: dict[str, Any], source: Source, records: pl.DataFrame) -> Checked:
    """One table at a time, so that rules on uniqueness or on the whole table mean what their author expects."""
    spelling = Spelling.from_json(table["spelling"])
    reader = OtherCells(records, spelling, source)
    seen = UserTable(records, table["kept_columns"], json.loads(table["mapped"]), spelling.headings, reader)
    outcomes = check_table(suite, seen)
    where = f"sheet {table['sheet']}: " if table["sheet"] else ""
    verdicts = list(_verdicts(outcomes, records["line"], where))
    return Checked(_rejections(records, first_reasons(records, outcomes)), _failed(records, outcomes), verdicts)


def _rejections(records: pl.DataFrame, reasons: pl.DataFrame) -> pl.DataFrame:
    rejected = records.select("table_id", "position")[reasons["index"]]
    return rejected.with_columns(reasons["reason"])


def _failed(records: pl.DataFrame, outcomes: list[Outcome]) -> dict[tuple[int, str, str, str], int]:
    """Outcomes that share a rule's name count as one, the gravest. A table that fails whole fails in every row."""
    table_ids = records["table_id"]
    failing: dict[tuple[str, str], pl.Series] = {}
    severities: dict[tuple[str, str], Severity] = {}
    for outcome in sorted(outcomes, key=lambda outcome: list(Severity).index(outcome.severity)):
        rule = outcome.suite, outcome.rule
        severities.setdefault(rule, outcome.severity)
        rows = pl.int_range(records.height, dtype=pl.UInt32, eager=True) if outcome.fault else outcome.failing
        failing[rule] = pl.concat([failing[rule], rows]).unique() if rule in failing else rows
    tables = table_ids.unique().to_list()
    failed: dict[tuple[int, str, str, str], int] = {}
    for rule, rows in failing.items():
        counts = dict(table_ids.gather(rows).value_counts().iter_rows())
        failed |= {(table_id, *rule, severities[rule].value): counts.get(table_id, 0) for table_id in tables}
    return failed


def _verdicts(outcomes: list[Outcome], lines: pl.Series, where: str) -> Iterator[Verdict]:
    """A critical fault refuses the file. Whatever fails a lesser rule is reported, and stays."""
    kept_rows: dict[tuple[str, str, Severity], set[int]] = {}
    for outcome in outcomes:
        is_critical = outcome.severity is Severity.CRITICAL
        if outcome.fault:
            found = {"where": where, "suite": outcome.suite, "rule": outcome.rule, "found": outcome.fault.rstrip(".")}
            if is_critical:
                code = TableFinding.LACKS_COLUMN if outcome.lacks_column else TableFinding.FAILS
                yield Verdict(code(**found), refuses=True)
            else:
                yield Verdict(TableFinding.TABLE_KEPT(**found, severity=outcome.severity), refuses=False)
        elif len(outcome.failing) and not is_critical and not outcome.tolerated:
            kept_rows.setdefault((outcome.suite, outcome.rule, outcome.severity), set()).update(outcome.failing)
    for (suite, rule, severity), rows in kept_rows.items():
        line = lines[min(rows)]
        note = TableFinding.ROWS_KEPT(where=where, suite=suite, rule=rule, n=len(rows), line=line, severity=severity)
        yield Verdict(note, refuses=False)
