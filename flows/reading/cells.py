"""Give the text of our columns their types. A cell that cannot be read is named in its row's `unreadable`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from relgrowth.contracts.columns import COLUMNS, GROUPED_BASES, TimeBasis
from relgrowth.contracts.names import name_keys
from relgrowth.contracts.notes.cells import CellNote, UnreadableCell
from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.in_frames import when
from relgrowth.contracts.spelling import Spelling
from relgrowth.flows.reading.date_columns import read_date_columns, stored_values
from relgrowth.flows.reading.dates import Dates, looks_like_date
from relgrowth.flows.reading.numbers import read_numbers
from relgrowth.flows.reading.units import SECONDS_IN
from relgrowth.flows.reading.words import event_words, relevance, word_key
from relgrowth.flows.settings.sources import Source

# The columns that say what a table measures time in. The first that it has decides.
_MEASURES = ("time", "meter", "usage")
# How much of a bad cell a reason quotes. Our own choice.
_QUOTED_LENGTH = 60


@dataclass(frozen=True)
class Typed:
    """The typed rows, the unit of their times, what was assumed in typing them, and how they were spelled."""

    rows: pl.DataFrame
    time_unit: str | None
    notes: list[Note]
    spelling: Spelling


def type_cells(
    texts: pl.DataFrame,
    separator: str | None,
    source: Source,
    basis: TimeBasis | None,
    heading_units: Mapping[str, str | None],
) -> Typed:
    """Type the columns of `texts` that are ours; the others pass through.

    `texts` also has `line`, and in `unreadable` a packed note for any fault of a row as a whole.
    `heading_units` has the unit that each column's heading names.
    """
    notes: list[Note] = []
    values: dict[str, pl.Series] = {}
    faults: dict[str, UnreadableCell] = {}
    if "fixed_at" in texts.columns:
        texts = _part_dates_of_fixes(texts)

    if "event" in texts.columns:
        words = event_words(source)
        values["event"] = _mapped(texts["event"], lambda word: words.get(word_key(word)), pl.String)
        faults["event"] = UnreadableCell.NOT_AN_EVENT
        if not source.events and texts["event"].is_in(["0", "1"]).any():
            notes.append(CellNote.EVENT_FLAGS())
        texts = _blank_unless_failure(texts, values["event"])

    numeric = {name: texts[name] for name in texts.columns if _is_numeric(name)}
    units = {name: heading_units.get(name) for name in numeric if COLUMNS[name].type == "duration"}
    if "downtime" in numeric:
        units["downtime"] = source.downtime_unit or units["downtime"] or "hours"
    numbers = read_numbers(numeric, texts["line"], separator, source.decimal, units)
    reasons = [pl.col("unreadable")]
    for name, column in numbers.items():
        reasons += [_reason(name, pl.lit(is_bad), fault) for fault, is_bad in column.faults.items()]
        if column.converted:
            notes.append(CellNote.CONVERTED(n=column.converted, column=name, unit=column.unit))
        values[name] = column.values
        faults[name] = UnreadableCell.NOT_A_NUMBER

    if "downtime" in numbers:
        hours_each = SECONDS_IN.get(numbers["downtime"].unit or "hours", math.nan) / SECONDS_IN["hours"]
        values["downtime"] = (values["downtime"] * hours_each).fill_nan(None)

    dated = read_date_columns(texts, source)
    values |= stored_values(dated)
    faults |= dict.fromkeys(dated, UnreadableCell.NOT_A_DATE)
    notes += dict.fromkeys(note for dates in dated.values() for note in dates.notes)
    dates = dated.get("date") or next(iter(dated.values()), Dates(pl.DataFrame(), source.date_order))

    if "relevant" in texts.columns:
        values["relevant"] = _mapped(texts["relevant"], lambda word: relevance(word, source), pl.Boolean)
        faults["relevant"] = UnreadableCell.NOT_YES_OR_NO

    for name, fault in faults.items():
        lost = values[name].null_count() - texts[name].null_count()
        if lost and COLUMNS[name].optional:
            left_empty = CellNote.LEFT_UNDATED if name in dated else CellNote.LEFT_EMPTY
            notes.append(left_empty(n=lost, column=name))
        elif lost:
            reasons.append(_reason(name, pl.lit(values[name].is_null()), fault))
    rows = texts.with_columns(unreadable=pl.coalesce(reasons), **values)
    if basis:
        rows = _with_event_defaults(rows, texts, basis)

    unit = next((numbers[name].unit for name in _MEASURES if name in numbers), None)
    decimal = source.decimal or next((column.decimal for column in numbers.values() if column.decimal), None)
    return Typed(rows, unit, notes, Spelling(separator, decimal, dates.order, dates.all_midnight))


def _is_numeric(name: str) -> bool:
    return name in COLUMNS and COLUMNS[name].type in ("number", "duration")


def _reason(name: str, is_bad: pl.Expr, fault: UnreadableCell) -> pl.Expr:
    """A blank cell gets no reason, since a note is null wherever one of its values is."""
    return when(is_bad, fault, column=pl.lit(name), text=pl.col(name).str.slice(0, _QUOTED_LENGTH))


def _part_dates_of_fixes(texts: pl.DataFrame) -> pl.DataFrame:
    """Move each `fixed_at` that is a date, and not a time, to `date`."""
    is_date = _mapped(texts["fixed_at"], looks_like_date, pl.Boolean)
    return texts.with_columns(date=pl.when(is_date).then("fixed_at"), fixed_at=pl.when(~is_date).then("fixed_at"))


def _mapped(cells: pl.Series, read: Callable[[str], object], dtype: type[pl.DataType]) -> pl.Series:
    """Read each distinct cell once."""
    distinct = cells.drop_nulls().unique()
    answers = pl.Series([read(word) for word in distinct], dtype=dtype)
    return cells.replace_strict(distinct, answers, default=None, return_dtype=dtype)


def _blank_unless_failure(texts: pl.DataFrame, events: pl.Series) -> pl.DataFrame:
    """Cells that only a failure needs must not cost a start, end or ignored row."""
    is_failure, is_used = events.fill_null("failure") == "failure", events.fill_null("failure") != "ignore"
    return texts.with_columns(
        *(pl.when(is_failure).then(name).alias(name) for name in ("count", "relevant") if name in texts.columns),
        *(pl.when(is_used).then(name).alias(name) for name in ("time", "date") if name in texts.columns),
    )


def _with_event_defaults(rows: pl.DataFrame, texts: pl.DataFrame, basis: TimeBasis) -> pl.DataFrame:
    event = pl.col("event").fill_null("failure") if "event" in rows.columns else pl.lit("failure")
    rows = rows.with_columns(event=event)
    is_failure = pl.col("event") == "failure"
    if "count" in rows.columns:
        # In a table of counts a blank is unknown; beside a failure time it is one failure.
        if basis in GROUPED_BASES:
            return rows
        return rows.with_columns(count=pl.when(is_failure & texts["count"].is_null()).then(1.0).otherwise("count"))
    if "cumulative_count" in rows.columns:
        so_far = pl.when(is_failure).then("cumulative_count")
        changes = so_far.drop_nulls().diff()
        is_newest_first = (changes < 0).any() & ~(changes > 0).any() & _runs_backwards(rows)
        before = (
            pl.when(is_newest_first).then(so_far.backward_fill().shift(-1)).otherwise(so_far.forward_fill().shift(1))
        )
        step = so_far - before.fill_null(0)
        keys = [name_keys(rows[name]) for name in ("program", "unit") if name in rows.columns]
        return rows.with_columns(count=step.over([pl.lit(key) for key in keys]) if keys else step)
    return rows.with_columns(count=pl.when(is_failure).then(1.0))


def _runs_backwards(rows: pl.DataFrame) -> pl.Expr:
    """Whether the last row is earlier than the first."""
    moments = pl.col("date" if "date" in rows.columns else "time").drop_nulls()
    return (moments.last() < moments.first()).fill_null(False)
