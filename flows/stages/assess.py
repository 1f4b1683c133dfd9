"""Assess: work out the results of each program whose rows or settings have changed, a shard at a time."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import polars as pl

from relgrowth.contracts.wording import counted
from relgrowth.flows.analysis.context import c
from relgrowth.flows.analysis.families import FamilyShard, without_sections_of_children
from relgrowth.flows.analysis.pipeline import assess_shard
from relgrowth.flows.exposure.membership import find_members
from relgrowth.flows.exposure.places import as_set_aside
from relgrowth.flows.exposure.shard import Shard
from relgrowth.flows.stages.alert_log import follow_alerts
from relgrowth.flows.stages.arrivals import with_arrivals
from relgrowth.flows.stages.fingerprints import (
    fingerprints_of,
    fingerprints_to_keep,
    forget_changed,
    settings_of_children,
    settings_texts,
)
from relgrowth.flows.stages.history import record_history
from relgrowth.flows.stages.in_force import DESCRIBING, tables_in_force
from relgrowth.flows.stages.nameless import rows_of_no_program
from relgrowth.flows.stages.notices import find_notices
from relgrowth.flows.stages.page_writer import expect_pages
from relgrowth.flows.stages.run import Run
from relgrowth.flows.stages.workers import Workers
from relgrowth.flows.workspace.build import build_id
from relgrowth.sql.result_store import ResultStore
from relgrowth.sql.run_log import RunLog
from relgrowth.sql.table_programs import first_lines
from relgrowth.sql.warehouse import Warehouse

# Our own choice: large enough that a shard's fixed costs are small, and small enough to bound a worker's memory.
_ROWS_A_SHARD = 200_000
# A program costs about as much as this many rows, however few it has.
_ROWS_A_PROGRAM = 20


def assess(run: Run) -> str:
    """Returns a line that says what was done."""
    with Warehouse(run.workspace.warehouse) as warehouse, ResultStore(run.workspace.result_store, build_id()) as store:
        tables, members, named = _in_force(run, warehouse)
        settings = settings_texts(run.settings, named["program"].unique())

        fingerprints = fingerprints_of(named, settings, run)
        changed = forget_changed(store, fingerprints)
        to_assess = named.filter(c("program").is_in(changed))
        expect_rows(run.crew.assessors, int(to_assess["rows"].sum()), len(changed))
        shards = _shards(run, warehouse, to_assess, tables, run.crew.assessors.fewest_jobs)
        jobs = (partial(assess_shard, shard) for shard in FamilyShard.among(shards, settings))
        with store.transaction():
            for results in run.crew.assessors.do(jobs):
                store.add(results, fingerprints_to_keep(results, fingerprints))
        # They can start up while the history is written.
        expect_pages(run.crew.drawers, len(changed))

        nameless = warehouse.records_of(members.filter(c("program").is_null()))
        store.replace_nameless(rows_of_no_program(as_set_aside(nameless, tables), warehouse.lines_left_out()))
        assessments = store.view("assessments")
        families = store.families().select("family", "program")
        sources = families.join(named.rename({"program": "family"}), on="family", maintain_order="right")
        settings |= settings_of_children(run.settings, assessments)
        log = RunLog(warehouse)
        with warehouse.transaction():
            log.forget_unpublished()
            record_history(run, log, store, sources, settings, warehouse.files())
            alerts = follow_alerts(run, log, store)
        store.rewrite({"alerts": alerts, "notices": find_notices(run.settings, warehouse, assessments)})
    assessed = families.filter(c("family").is_in(changed)).height
    unchanged = families.height - assessed
    return f"assessed {counted(assessed, 'program')}" + (f", {unchanged:,} unchanged" if unchanged else "")


def expect_rows(assessors: Workers, rows: int, programs: int) -> None:
    """Start the processes that the assessment of so many rows is worth. Threads would share one interpreter."""
    processes = min((rows + programs * _ROWS_A_PROGRAM) // _ROWS_A_SHARD, programs)
    if processes > 1:
        assessors.expect(processes, _import_analyses)


def _import_analyses() -> None:
    """To be sent this function, a process must import this module."""


def shards_of(run: Run, warehouse: Warehouse, programs: Iterable[str]) -> Iterator[Shard]:
    """These top-level programs in shards, as the run assesses them."""
    tables, _, named = _in_force(run, warehouse)
    shards = _shards(run, warehouse, named.filter(c("program").is_in(list(programs))), tables, fewest=1)
    return FamilyShard.among(shards, named["program"].unique())


def _in_force(run: Run, warehouse: Warehouse) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The tables in force, their members, and those members that have a program, with their tables described."""
    tables = tables_in_force(warehouse)
    groups = warehouse.table_programs().join(tables, on="table_id", how="semi")
    members = find_members(groups, tables, run.settings, warehouse.distinct_values)
    members = without_sections_of_children(members, run.settings)
    described = tables.select("table_id", *DESCRIBING)
    named = members.drop_nulls("program").join(described, on="table_id", how="left", maintain_order="left")
    own_rows = ["table_id", "program_key"]
    named = named.join(first_lines(warehouse), on=own_rows, how="left", nulls_equal=True, maintain_order="left")
    return tables, members, with_arrivals(named, warehouse)


def _shards(
    run: Run, warehouse: Warehouse, members: pl.DataFrame, tables: pl.DataFrame, fewest: int
) -> Iterator[Shard]:
    """The programs in shards of about equal cost, each with its rows."""
    sizes = members.group_by("program").agg(size=c("rows").sum() + _ROWS_A_PROGRAM).sort("program")
    total = max(int(sizes["size"].sum()), 1)
    # A multiple of `fewest`, so that no worker has the last one alone.
    shards = fewest * math.ceil(total / _ROWS_A_SHARD / fewest)
    cost_before = c("size").cum_sum() - c("size")
    sizes = sizes.with_columns(shard=cost_before * shards // total)
    for part in members.join(sizes, on="program").sort("shard", maintain_order=True).partition_by("shard"):
        own_tables = tables.join(part, on="table_id", how="semi")
        yield Shard.of(part, own_tables, warehouse.records_of(part), run.settings, run.as_of)
