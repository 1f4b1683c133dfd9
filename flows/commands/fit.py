"""`relgrowth fit`: one file through the same readers and estimators, with no workspace."""

from pathlib import Path
from typing import Any

import polars as pl

from relgrowth.dashboards.wording import counted
from relgrowth.expectations.quick import check_quickly
from relgrowth.expectations.subjects import built_in_subject
from relgrowth.expectations.suites import built_in_suite, first_reasons
from relgrowth.flows.analysis.pipeline import BROKEN, assess_shard
from relgrowth.flows.console import Format, print_rows, tell
from relgrowth.flows.errors import PUBLISHED_WITH_FAULTS, RefusedError, RelgrowthError, UsageError, place
from relgrowth.flows.exposure.membership import find_members
from relgrowth.flows.exposure.shard import Shard
from relgrowth.flows.ingest.frames import to_frames
from relgrowth.flows.ingest.reader import read_file
from relgrowth.flows.settings import ProgramSettings, Settings, Source
from relgrowth.flows.settings_file import parse_settings, settings_text, validated
from relgrowth.sql.catalog import conform, warehouse_schema

c = pl.col
_MOST_LISTED = 20
_MOST_SIDE_BY_SIDE = 3
_SHORT_COLUMNS = (
    "program",
    "status",
    "failures",
    "exposure",
    "beta",
    "mtbf",
    "current_mtbf",
    "current_mtbf_low",
    "current_mtbf_high",
)


def fit_file(path: Path, settings_path: Path | None, flags: dict[str, Any], style: Format) -> int:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}") from None
    assessments = assess_bytes(data, path.name, _settings(settings_path, flags), str(path))
    if style != Format.TABLE:
        print_rows(assessments.columns, assessments.iter_rows(), style)
    elif assessments.height <= _MOST_SIDE_BY_SIDE:
        filled = [column for column in assessments.drop("program", "assumptions") if column.null_count() < len(column)]
        print_rows(["program", *assessments["program"]], [[column.name, *column] for column in filled])
    else:
        print_rows(_SHORT_COLUMNS, assessments.select(_SHORT_COLUMNS).iter_rows())
    if style == Format.TABLE:
        for program, notes in assessments.filter(c("assumptions") != "").select("program", "assumptions").iter_rows():
            print_rows([f"assumptions for {program}"], [[note] for note in notes.split("; ")])
    return PUBLISHED_WITH_FAULTS if assessments["status"].str.starts_with(BROKEN).any() else 0


def _settings(path: Path | None, flags: dict[str, Any]) -> Settings:
    """The flags override whatever a settings file says."""
    if path and not path.is_file():
        raise UsageError(f"{path} is not a file")
    settings = parse_settings(settings_text(path)) if path else Settings()
    given = {name: value for name, value in flags.items() if value is not None}
    if "confidence" in given:
        settings = settings.model_copy(
            update={"confidence": validated(Settings, {"confidence": given.pop("confidence")}, "--").confidence}
        )
    source = validated(
        Source, {"files": "*"} | {name: given.pop(name) for name in list(given) if name in Source.model_fields}, "--"
    )
    checked = validated(ProgramSettings, given, "--")
    override = {name: getattr(checked, name) for name in given}
    programs = {name: own.model_copy(update=override) for name, own in settings.program.items()}
    return settings.model_copy(
        update={
            "source": [*settings.source, source],
            "defaults": settings.defaults.model_copy(update=override),
            "program": programs,
        }
    )


def assess_bytes(data: bytes, name: str, settings: Settings, shown_as: str) -> pl.DataFrame:
    try:
        reading = read_file(data, f"inbox/{name}", settings.sources_for(f"inbox/{name}"))
    except RefusedError as error:
        hint = (
            " (with `fit`, give such settings as flags or in a file named by --settings)"
            if "[[source]]" in str(error)
            else ""
        )
        raise RelgrowthError(
            f"{shown_as}{' ' if str(error).startswith(('line ', 'sheet ')) else ': '}{error}{hint}"
        ) from None
    for sheet, reason in reading.passed_over.items():
        tell(f"{place(shown_as, sheet)} was passed over ({reason.split('. ')[0]}).")
    tables, records = to_frames([(1, table) for table in reading.tables], 1)
    tables = tables.with_columns(file=pl.lit(shown_as), delivery=1)
    records = _with_reasons(conform(records, warehouse_schema("records")), tables)
    _refuse(records.drop_nulls("reason").join(tables.select("table_id", "file", "sheet"), on="table_id"))

    def distinct(table_ids: list[int], column: str) -> pl.DataFrame:
        return records.filter(c("table_id").is_in(table_ids)).select("table_id", "program_key", value=column).unique()

    groups = records.group_by("table_id", "program_key").agg(c("program").first(), rows=pl.len().cast(pl.Int64))
    members = find_members(groups, tables, settings, distinct).drop_nulls("table_id")
    if members.is_empty():
        raise RelgrowthError(f"{shown_as} has a header but no rows")
    results = assess_shard(Shard(members, tables, records, settings))
    _refuse(results.get("quarantine", pl.DataFrame()))
    return results["assessments"].sort("program")


def _with_reasons(records: pl.DataFrame, tables: pl.DataFrame) -> pl.DataFrame:
    checked = []
    for (kind,), part in tables.partition_by("kind", as_dict=True).items():
        own = records.join(part.select("table_id", "time_basis"), on="table_id", maintain_order="left")
        suite = built_in_suite(kind)
        subject = built_in_subject(own, suite)
        reasons = first_reasons(subject, check_quickly(suite, subject))
        checked.append(own.with_row_index().join(reasons, on="index", how="left").drop("index", "time_basis"))
    return pl.concat(checked)


def _refuse(bad: pl.DataFrame) -> None:
    if bad.height:
        rows = bad.sort("sheet", "line").head(_MOST_LISTED).iter_rows(named=True)
        lines = [f"{place(row['file'], row['sheet'], row['line'])}: {row['reason']}" for row in rows]
        closing = f"Nothing was fitted, for {counted(bad.height, 'bad row')}. `relgrowth run` sets such rows aside and fits the rest"
        raise RelgrowthError("\n".join([*lines, closing]))
