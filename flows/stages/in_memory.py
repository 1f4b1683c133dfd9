"""Files to results with no workspace: the same readers, rules and estimators as a run, without DuckDB or Great
Expectations.
"""

import datetime as dt
from collections.abc import Mapping

import polars as pl

from relgrowth.contracts.views import views
from relgrowth.contracts.warehouse import RECORDS
from relgrowth.expectations.quick import check_quickly
from relgrowth.expectations.subjects import built_in_subject
from relgrowth.expectations.suites import built_in_suite, first_reasons
from relgrowth.flows.analysis.context import Tables, c
from relgrowth.flows.analysis.families import FamilyShard, without_sections_of_children
from relgrowth.flows.analysis.pipeline import assess_shard
from relgrowth.flows.analysis.registry import ANALYSES, Analyses
from relgrowth.flows.analysis.view_rows import stack
from relgrowth.flows.exposure.membership import find_members
from relgrowth.flows.exposure.places import as_set_aside
from relgrowth.flows.exposure.shard import Shard
from relgrowth.flows.reading.reader import Reading
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.sources.frames import left_out_frame, to_frames
from relgrowth.flows.stages.nameless import rows_of_no_program


def assess_readings(
    readings: Mapping[str, Reading], settings: Settings, as_of: dt.date | None = None, analyses: Analyses = ANALYSES
) -> Tables:
    """`readings` are by file name, oldest first. Only the views that have rows come back."""
    numbered = [(number, table) for number, reading in enumerate(readings.values()) for table in reading.tables]
    sources = {number: settings.sources_for(file) for number, file in enumerate(readings)}
    tables, records = to_frames(numbered, 1, sources)
    tables = tables.with_columns(file=pl.Series(list(readings)).gather(tables["version_id"]), delivery="version_id")
    records = _with_reasons(RECORDS.fill(records), tables)

    def distinct(table_ids: list[int], column: str) -> pl.DataFrame:
        return records.filter(c("table_id").is_in(table_ids)).select("table_id", "program_key", value=column).unique()

    groups = records.group_by("table_id", "program_key").agg(c("program").first(), rows=pl.len().cast(pl.Int64))
    members = without_sections_of_children(find_members(groups, tables, settings, distinct), settings)
    named = members.drop_nulls("program")
    shard = Shard.of(named, tables, records, settings, as_of)
    (family_shard,) = FamilyShard.among([shard], shard.programs)
    results = assess_shard(family_shard, analyses) if named.height else {}
    nameless = records.join(named, on=["table_id", "program_key"], how="anti", nulls_equal=True)
    left_out = pl.concat(left_out_frame(number, reading) for number, reading in enumerate(readings.values()))
    left_out = left_out.with_columns(file=pl.Series(list(readings)).gather(left_out["version_id"]))
    for name, frame in rows_of_no_program(as_set_aside(nameless, tables), left_out).items():
        results[name] = stack([results.get(name, pl.DataFrame()), frame])
    return {name: frame.sort(views()[name].order, nulls_last=True) for name, frame in results.items() if frame.height}


def _with_reasons(records: pl.DataFrame, tables: pl.DataFrame) -> pl.DataFrame:
    checked = []
    for (kind,), part in tables.partition_by("kind", as_dict=True).items():
        own = records.join(part.select("table_id", "time_basis"), on="table_id", maintain_order="left")
        suite = built_in_suite(kind)
        subject = built_in_subject(own, suite)
        reasons = first_reasons(subject, check_quickly(suite, subject))
        checked.append(own.with_row_index().join(reasons, on="index", how="left").drop("index", "time_basis"))
    return pl.concat(checked)
