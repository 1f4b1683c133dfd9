"""Turn a laid-out table into typed rows. Why a row cannot be read is a note in its `unreadable`."""

from dataclasses import dataclass, field, replace

import polars as pl

from relgrowth.contracts.columns import COLUMNS, Delivery, TableKind, TimeBasis
from relgrowth.contracts.names import name_keys
from relgrowth.contracts.notes.cells import CellNote
from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.in_frames import when
from relgrowth.contracts.notes.questions import LayoutFault, LeftOut
from relgrowth.contracts.notes.records import BadRecord, Watched
from relgrowth.contracts.questions import Asked
from relgrowth.contracts.spelling import Spelling
from relgrowth.flows.reading.cells import type_cells
from relgrowth.flows.reading.date_columns import DATE_COLUMNS
from relgrowth.flows.reading.findings import Findings
from relgrowth.flows.reading.grid import Grid
from relgrowth.flows.reading.headers import unit_of
from relgrowth.flows.reading.layout import Layout
from relgrowth.flows.reading.profile import Profile
from relgrowth.flows.reading.returns import as_ages, as_totals, one_row_a_cell
from relgrowth.flows.reading.words import relevance
from relgrowth.flows.settings.sources import Source

c = pl.col
_NO_VALUE = r"(?i)^(#?n/a|null|nan|-+|\\N)$"
_ERROR_TEXT = r"^#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!|N/A)$"


@dataclass(frozen=True)
class Table:
    """One file or sheet. `rows` has only the columns that it fills; `program` is set where no column names it."""

    sheet: str | None
    kind: TableKind
    program: str | None
    program_stated: bool
    time_basis: TimeBasis | None
    time_unit: str | None
    timezone: str | None
    delivery_mode: Delivery
    kept_columns: list[str]
    row_counters: list[str]
    mapped: dict[str, list[str]]
    cut_line: int | None
    spelling: Spelling
    rows: pl.DataFrame
    notes: list[Note] = field(default_factory=list)
    questions: list[Asked] = field(default_factory=list)


def type_rows(grid: Grid, layout: Layout, source: Source, default_program: str, findings: Findings) -> Table:
    """The table's rows, with each of our columns in its type and the file's other columns as JSON in `kept`."""
    body = layout.body
    kept = _kept_names(layout)
    texts = _texts(grid, layout, kept, source)
    if layout.months and layout.kind == "returns":
        texts = one_row_a_cell(texts, layout.months)
    elif layout.months:
        texts = _one_row_a_month(texts, layout, source.month_columns, findings)
    texts = _with_blanks_filled(texts, source)
    basis = _time_basis(layout, source)
    if basis == "between":
        texts = _with_first_gaps_as_starts(texts, source, findings)
    heading_units = {name: unit_of(body.headings[cells[0]]) for name, cells in layout.cells.items()}
    typed = type_cells(texts, grid.separator, source, basis if layout.kind == "failures" else None, heading_units)
    findings.notes += typed.notes
    rows = typed.rows

    program = None if "program" in layout.cells else source.program or default_program
    if program:
        rows = rows.with_columns(program=pl.lit(program))
    if source.unit and "unit" not in layout.cells:
        rows = rows.with_columns(unit=pl.lit(source.unit))
    rows = rows.with_columns(program_key=name_keys(rows["program"]))
    if layout.kind == "returns":
        rows = as_ages(rows, source.timezone, findings) if layout.months else as_totals(rows, findings)
    if layout.kind == "units" and "in_service" in layout.cells:
        rows = rows.with_columns(
            unreadable=pl.coalesce("unreadable", when(c("in_service").is_null(), BadRecord.BLANK_IN_SERVICE))
        )
    if basis == "age" and not source.time_basis and not layout.basis and {"unit", "time"} <= set(rows.columns):
        findings.notes.append(CellNote.OWN_AGES())
    return Table(
        sheet=grid.sheet,
        kind=layout.kind,
        program=program,
        program_stated=bool(source.program) or program is None,
        time_basis=basis,
        time_unit="months" if layout.kind == "returns" else typed.time_unit,
        timezone=source.timezone,
        delivery_mode=source.delivery,
        kept_columns=list(kept.values()),
        row_counters=[name for cell, name in kept.items() if body.profile(cell).is_row_counter],
        mapped={name: [body.headings[cell] for cell in cells] for name, cells in layout.cells.items()},
        cut_line=grid.cut_line,
        spelling=replace(typed.spelling, headings=[heading for heading in body.headings.values() if heading]),
        rows=rows,
    )


def _time_basis(layout: Layout, source: Source) -> TimeBasis | None:
    if layout.kind != "failures":
        return "interval_end" if layout.kind == "returns" else None
    if source.time_basis or layout.basis:
        return source.time_basis or layout.basis
    if {"time_from", "count"} <= layout.cells.keys() and "event" not in layout.cells:
        return "interval_end"
    return "age" if "unit" in layout.cells or source.unit else "cumulative"


def _kept_names(layout: Layout) -> dict[str, str]:
    """The name under which each unread column that holds anything is kept."""
    names: dict[str, str] = {}
    also_kept = [
        cells[0] for name, cells in layout.cells.items() if COLUMNS[name].also_kept and layout.kind == "failures"
    ]
    for cell in sorted([*layout.unread(), *also_kept], key=int):
        if layout.body.rows[cell].count():
            name = layout.body.headings[cell]
            names[cell] = name if name and name not in names.values() else f"{name or 'column'} {int(cell) + 1}"
    return names


def _texts(grid: Grid, layout: Layout, kept: dict[str, str], source: Source) -> pl.DataFrame:
    """The text of each of our columns, and in `unreadable` any fault that is known before they are typed."""
    cells = {name: own for name, own in layout.cells.items() if layout.kind in COLUMNS[name].tables}
    clock_time = cells.pop("clock_time", [])
    if "date" in cells:
        cells["date"] = cells["date"] + clock_time
    rows = _with_merged_amounts_once(_with_bad_cells(layout, cells), layout)
    rows = rows.with_columns(grid.as_dates(rows[own[0]]) for name, own in cells.items() if name in DATE_COLUMNS)
    if len(cells.get("relevant", [])) > 1:
        rows = rows.with_columns(relevant=_least_relevant(rows, cells["relevant"], source))
        cells["relevant"] = ["relevant"]
    columns = [_text_of(name, own) for name, own in cells.items()]
    if kept:
        columns.append(pl.struct(c(cell).alias(name) for cell, name in kept.items()).struct.json_encode().alias("kept"))
    return rows.select("line", "raw", *columns, *layout.months, unreadable="fault")


def _least_relevant(rows: pl.DataFrame, cells: list[str], source: Source) -> pl.Expr:
    """Of several columns that say whether a failure is relevant, any one may say no."""
    words = pl.concat([rows[cell] for cell in cells]).drop_nulls().unique()
    noes = [word for word in words if relevance(word, source) is False]
    unknown = [word for word in words if relevance(word, source) is None]
    return pl.coalesce(
        *(pl.when(c(cell).is_in(listed)).then(cell) for listed in (noes, unknown) for cell in cells), *cells
    )


def _text_of(name: str, cells: list[str]) -> pl.Expr:
    text = c(cells[0])
    if len(cells) > 1:
        glue = "/" if COLUMNS[name].type == "text" else " "
        text = pl.concat_str(cells, separator=glue, ignore_nulls=True).replace("", None)
    if COLUMNS[name].may_be_missing:
        text = pl.when(~text.str.contains(_NO_VALUE)).then(text)
    return text.alias(name)


def _with_bad_cells(layout: Layout, cells: dict[str, list[str]]) -> pl.DataFrame:
    """The rows, with a fault on each that has an error or an uncalculated formula in a column that is read."""
    body = layout.body
    rows, faults = body.rows, [c("fault")]
    read = {cell: name for name, own in cells.items() for cell in own if not COLUMNS[name].optional}
    for cell, name in read.items():
        is_missing = c(cell).str.contains(_NO_VALUE) if COLUMNS[name].may_be_missing else pl.lit(False)
        bad = body.bad_cells.filter(c("cell") == cell)
        if bad.height:
            fault = c("line").replace_strict(bad["line"], bad["fault"], default=None, return_dtype=pl.String)
            faults.append(pl.when(~is_missing).then(fault))
        # An export to text keeps the errors, which in a column of names would pass for names.
        if COLUMNS[name].type == "text" and rows[cell].str.starts_with("#").any():
            is_error = c(cell).str.contains(_ERROR_TEXT) & ~is_missing
            faults.append(when(is_error, LayoutFault.ERROR_TEXT, column=pl.lit(name), text=cell))
    return rows.with_columns(fault=pl.coalesce(faults))


def _with_merged_amounts_once(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """A merged cost or usage is for its rows together, so it stays on the first. A merged count cannot be shared."""
    for name in ("cost", "usage", "count"):
        covered = layout.body.covered.filter(c("cell").is_in(layout.cells.get(name, [])))
        if covered.is_empty():
            continue
        cell, is_covered = layout.cells[name][0], c("line").is_in(covered["line"].implode())
        if name == "count":
            rows = rows.with_columns(fault=pl.coalesce("fault", when(is_covered, LayoutFault.MERGED_COUNT)))
        else:
            rows = rows.with_columns(pl.when(is_covered).then(pl.lit("0")).otherwise(cell).alias(cell))
    return rows


def _one_row_a_month(texts: pl.DataFrame, layout: Layout, measure: str, findings: Findings) -> pl.DataFrame:
    others = [name for name in texts.columns if name not in layout.months]
    is_empty = pl.coalesce(list(layout.months)).is_null()
    texts = findings.drop(texts, is_empty & c("unreadable").is_null(), LeftOut.NO_MONTHS)
    months = texts.unpivot(list(layout.months), index=others, variable_name="date", value_name=measure)
    # A row that is unsound as a whole is kept once, to be set aside.
    is_only_trace = c(measure).is_null().all().over("line") & c("line").is_first_distinct()
    months = months.filter(c(measure).is_not_null() | is_only_trace)
    return months.with_columns(c("date").replace(layout.months)).sort("line", "date")


def _with_first_gaps_as_starts(texts: pl.DataFrame, source: Source, findings: Findings) -> pl.DataFrame:
    """Nothing comes before a unit's first failure, so an export leaves its gap blank. That row starts the clock."""
    if "time" not in texts.columns:
        return texts
    owner = [name_keys(texts[name]) for name in ("program", "unit") if name in texts.columns]
    owner = owner or [pl.zeros(texts.height, eager=True)]
    place = _place_in_time(texts, owner, source)
    is_first = c("place") == c("place").min().over(owner)
    is_blank = (c("time").str.contains(_NO_VALUE) | (c("time").str.to_lowercase() == "na")).fill_null(True)
    starts = texts.with_columns(place=place).select(is_first & is_blank & c("unreadable").is_null()).to_series()
    if not starts.any():
        return texts
    findings.notes.append(Watched.FIRST_GAP_BLANK(count=starts.sum()))
    event = c("event") if "event" in texts.columns else pl.lit(None, pl.String)
    return texts.with_columns(
        time=pl.when(starts).then(pl.lit("0")).otherwise("time"),
        event=pl.when(starts).then(pl.lit("start")).otherwise(event),
    )


def _place_in_time(texts: pl.DataFrame, owner: list[pl.Series], source: Source) -> pl.Series:
    """The order in which the rows' gaps are added up: by date, and within a day the way that the file runs."""
    in_file = pl.int_range(texts.height, eager=True)
    if "date" not in texts.columns:
        return in_file
    dates = Profile(texts["date"], None).dates(source)
    if dates.has_nulls():
        return in_file
    is_newest_first = c("date").cast(pl.Int64).diff().sign().sum().over(owner) < 0
    forwards, backwards = dates.rank("ordinal"), dates.reverse().rank("ordinal").reverse()
    return dates.to_frame("date").select(pl.when(is_newest_first).then(backwards).otherwise(forwards)).to_series()


def _with_blanks_filled(texts: pl.DataFrame, source: Source) -> pl.DataFrame:
    """Put in what the settings say a blank means: `blank`, and "" among the words of `events` or `not_relevant`."""
    meanings = {name: _as_cell(value, source) for name, value in source.blank.items()}
    for event, words in (source.events.model_dump() if source.events else {}).items():
        if "" in words:
            meanings.setdefault("event", event)
    if "" in (source.not_relevant or []):
        meanings.setdefault("relevant", "")
    return texts.with_columns(c(name).fill_null(text) for name, text in meanings.items() if name in texts.columns)


def _as_cell(value: object, source: Source) -> str:
    if isinstance(value, float):
        # With an exponent and no point, the number reads alike under either decimal mark.
        digits, exponent = f"{value:.15e}".split("e")
        return f"{digits.replace('.', '')}e{int(exponent) - 15}"
    return str(value).lower() if isinstance(value, bool) else str(value)
