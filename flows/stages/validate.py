"""Validate: run the suites on newly read rows, then settle which version of each file is in force."""

import polars as pl

from relgrowth.contracts.errors import RefusedError
from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.wording import counted
from relgrowth.flows.sources.versions import Versions
from relgrowth.flows.stages.arrivals import record_arrivals
from relgrowth.flows.stages.assess import expect_rows
from relgrowth.flows.stages.checking import run_suites
from relgrowth.flows.stages.exports import ask_about_lost_rows, put_exports_in_order
from relgrowth.flows.stages.run import Run
from relgrowth.sql.table_programs import summarise_tables
from relgrowth.sql.warehouse import Warehouse

c = pl.col


def validate(run: Run) -> str:
    """Returns a line that says what was done."""
    with Warehouse(run.workspace.warehouse) as warehouse, warehouse.transaction():
        versions = Versions(warehouse)
        tables = warehouse.source_tables()
        pending = tables.filter(~c("validated"))
        if pending.height:
            _check(run, warehouse, versions, pending)
        summary = warehouse.table_programs().join(tables.select("table_id", "version_id"), on="table_id")
        accepted = summary.group_by("version_id").agg((c("rows") - c("rejected")).sum())
        emptied = accepted.filter(c("rows") == 0)["version_id"]
        versions.settle(run.settings, dict(accepted.iter_rows()), _refusals(warehouse, emptied))
        # Whatever takes an export out of force has the others read again, so with nothing pending the order stands.
        if pending.height:
            put_exports_in_order(warehouse, versions)
        versions.record_changes_of_force(run.run_id)
        versions.save()
        if pending.height:
            record_arrivals(warehouse, run.run_id)
    if pending.is_empty():
        return "nothing new to check"
    failed = summary.join(pending, on="table_id", how="semi")["rejected"].sum()
    return f"checked {counted(int(pending['rows'].sum()), 'row')}, {failed:,} rejected"


def _refusals(warehouse: Warehouse, version_ids: pl.Series) -> dict[int, str]:
    """For versions of which every row was rejected, a refusal that shows the first."""
    return {
        version_id: RefusedError(f"no row passes its checks; on this one, {Note.unpack(reason)}", line)
        .on(sheet)
        .described()
        for version_id, sheet, line, reason in warehouse.first_rejections(version_ids)
    }


def _check(run: Run, warehouse: Warehouse, versions: Versions, pending: pl.DataFrame) -> None:
    try:
        verdicts = run_suites(run, warehouse, pending)
    finally:
        run.crew.checkers.release()
    # They can start up while the tables are summarised. Any sooner, they would take a core from the checker.
    expect_rows(run.crew.assessors, *warehouse.size_of_unchecked(pending["table_id"]))
    for version_id in pending["version_id"].unique():
        own = verdicts.get(version_id, [])
        refusal = next((str(verdict.note) for verdict in own if verdict.refuses), None)
        versions.note_checked(version_id, refusal, [verdict.note for verdict in own if not verdict.refuses])
    ask_about_lost_rows(warehouse, versions, pending, run.settings)
    pairs = [(both[0].version_id, both[1].version_id) for both in versions.live().values() if len(both) == 2]
    successions = pl.DataFrame(pairs, {"old": pl.Int32, "new": pl.Int32}, orient="row")
    summarise_tables(warehouse, pending["table_id"], successions)
