"""Have the suites run on newly read rows, and record the rows that fail."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

import polars as pl

from relgrowth.contracts.errors import UsageError
from relgrowth.contracts.warehouse import CHECKS, REJECTIONS
from relgrowth.expectations.suites import built_in_suite
from relgrowth.flows.settings.parsing import validated
from relgrowth.flows.settings.sources import Source, merge_sources
from relgrowth.flows.stages.checking_jobs import Checked, Verdict, fault_of_suites, run_built_in_suite, run_own_suite
from relgrowth.flows.stages.run import Run
from relgrowth.sql.warehouse import Warehouse

c = pl.col
# Our own choices. Chunks of the first size keep the memory of Great Expectations under 1 GB, and one of less than the
# second is not worth its import on another worker.
_MOST_ROWS_AT_ONCE = 500_000
_FEWEST_ROWS_AT_ONCE = 100_000


def run_suites(run: Run, warehouse: Warehouse, pending: pl.DataFrame) -> dict[int, list[Verdict]]:
    """Check the `pending` source tables. Returns what each version's suites found of its tables as a whole."""
    checkers = run.crew.checkers
    if run.suites and (fault := checkers.start(partial(fault_of_suites, run.suites))()):
        raise UsageError(fault)
    for (kind,), tables in pending.partition_by("kind", as_dict=True).items():
        chunks = _chunks(warehouse, tables, checkers.slots)
        jobs = (partial(run_built_in_suite, built_in_suite(kind), records) for records in chunks)
        _save(warehouse, checkers.do(jobs))

    verdicts: dict[int, list[Verdict]] = {}
    read_as = dict(warehouse.versions().select("version_id", "read_as").iter_rows()) if run.suites else {}
    for suite in run.suites:
        scope = validated(Source, {"files": suite.meta.get("files", "*")}, f"{suite.origin}: meta.")
        of_its_kind = pending.filter(c("kind") == suite.table).iter_rows(named=True)
        # A suite sees only the rows that those before it have let through.
        with_records = set(warehouse.tables_with_accepted_records(pending["table_id"]))
        own = [table for table in of_its_kind if scope.matches(table["file"]) and table["table_id"] in with_records]
        sources = (merge_sources(run.settings.sources_for(read_as[t["version_id"]]), t["sheet"]) for t in own)
        jobs = (
            partial(run_own_suite, suite, table, source, warehouse.records_of_table(table["table_id"]))
            for table, source in zip(own, sources, strict=True)
        )
        for table, checked in zip(own, _save(warehouse, checkers.do(jobs)), strict=True):
            verdicts.setdefault(table["version_id"], []).extend(checked.verdicts)
    return verdicts


def _chunks(warehouse: Warehouse, tables: pl.DataFrame, slots: int) -> Iterator[pl.DataFrame]:
    first, last = tables.select(first=c("table_id").min(), last=(c("table_id") + c("rows")).max()).row(0)
    positions = last + 1 - first
    chunks = max(math.ceil(positions / _MOST_ROWS_AT_ONCE), min(slots, positions // _FEWEST_ROWS_AT_ONCE))
    size = math.ceil(positions / chunks)
    for start in range(first, last + 1, size):
        if (records := warehouse.records_between(start, start + size - 1, tables["table_id"])).height:
            yield records


def _save(warehouse: Warehouse, found: Iterable[Checked]) -> list[Checked]:
    """Record the rejected rows, and how many of each table failed each rule. Returns all that was found."""
    found = list(found)
    failed: Counter[tuple[int, str, str, str]] = Counter()
    for checked in found:
        warehouse.insert(REJECTIONS.name, checked.rejections)
        failed.update(checked.failed)
    rows = [(table_id, suite, rule, count, severity) for (table_id, suite, rule, severity), count in failed.items()]
    warehouse.insert(CHECKS.name, pl.DataFrame(rows, CHECKS.columns, orient="row"))
    return found
