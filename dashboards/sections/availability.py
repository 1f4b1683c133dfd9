"""Downtime: the time to restore, availability, and what costs most of it."""

import math
from dataclasses import dataclass
from functools import partial

import polars as pl

from relgrowth.contracts.wording import amount, counted, estimate, percent, sentence, with_bounds
from relgrowth.dashboards.drawing import bar_layers
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, has_rows, is_ok
from relgrowth.dashboards.section import Caution, Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.tables import Column, Table, exact, pairs, share, table_of

_MOST_BARS = 15
_MOST_UNITS_LISTED = 8
_MOST_DECIMALS = 7
# A chart is by the first of these that has something to compare.
_GROUPINGS = ("mode", "subsystem", "unit")


def _leading(ranked: pl.DataFrame) -> pl.DataFrame:
    return ranked.filter(pl.min_horizontal("downtime_position", "cost_position") <= _MOST_BARS)


_AVAILABILITY = Excerpt("availability")
_LOSSES = Excerpt("loss_pareto", _leading)


@dataclass(frozen=True)
class _Loss:
    """One of the two things that are ranked. `name` opens its columns of the view, and `amount` is its own."""

    name: str
    amount: str
    axis: str

    def ranked(self, data: ProgramData, grouping: str) -> list[Row]:
        """The leading rows of a grouping, the greatest first."""
        position = f"{self.name}_position"
        rows = [row for row in data.all(_LOSSES) if row["grouping"] == grouping and row[self.amount]]
        return sorted((row for row in rows if row[position] <= _MOST_BARS), key=lambda row: row[position])

    def compared(self, data: ProgramData) -> list[Row]:
        """Those of the first grouping that has more than one."""
        if not data.all(_LOSSES):
            return []
        return next((rows for grouping in _GROUPINGS if len(rows := self.ranked(data, grouping)) > 1), [])


_DOWNTIME = _Loss("downtime", "downtime_hours", "Downtime (hours)")
_COST = _Loss("cost", "cost", "Cost")


def _decimals(row: Row) -> int:
    """Those of a percentage that give two digits of the share that is lost, so that 99.92% is never 100%."""
    lost = 100 * (1 - row["availability"])
    decimals = 1 - math.floor(math.log10(lost)) if lost > 0 else 0
    return min(max(decimals, 0), _MOST_DECIMALS)


def _with_limits(row: Row) -> str:
    """The availability as a percentage, with its bounds rounded outward."""
    decimals = _decimals(row)
    shown = f"{row['availability']:.{decimals}%}"
    if row["availability_low"] is None or row["availability_high"] is None:
        return shown
    steps = 10 ** (decimals + 2)
    low = math.floor(row["availability_low"] * steps) / steps
    high = math.ceil(row["availability_high"] * steps) / steps
    return f"{shown} ({low:.{decimals}%} to {high:.{decimals}%})"


def _finding(data: ProgramData) -> str | None:
    row = data.one(_AVAILABILITY)
    if row is None or not is_ok(row):
        return None
    return f"Availability, the share of the time in service that is not downtime, is {_with_limits(row)}."


def _time_to_restore(data: ProgramData) -> list[str]:
    row = data.one(_AVAILABILITY)
    if row is None:
        return []
    said = []
    if row["mttr_hours"] is not None:
        said.append(f"A failure takes {estimate(row, 'mttr_hours')} hours to restore on average (MTTR).")
    if not is_ok(row):
        said.append(sentence(f"availability is not given: {row['status']}"))
    return said


def _greatest_losses(data: ProgramData) -> list[str]:
    said = []
    for loss in (_DOWNTIME, _COST):
        if rows := loss.compared(data):
            top = rows[0]
            its_share = percent(top[f"{loss.name}_share"])
            said.append(f"The {top['grouping']} with the most {loss.name} is {top['name']} ({its_share} of it).")
    return said


def _incomplete(data: ProgramData) -> str | None:
    row = data.one(_AVAILABILITY)
    if row is None or not row["without_downtime"] or row["mttr_hours"] is None:
        return None
    known = row["failures"] - row["without_downtime"]
    return f"The MTTR rests on {known:,} of {counted(row['failures'], 'failure')}: the rest have no finished downtime."


def _summary(data: ProgramData) -> Table | None:
    row = data.one(_AVAILABILITY)
    if row is None or row["mttr_hours"] is None:
        return None
    figures = {
        "Availability": _with_limits(row) if is_ok(row) else None,
        "Mean time to restore (MTTR)": with_bounds(row, "mttr_hours", "hours"),
        "Failures": row["failures"],
        "Failures with no finished downtime": row["without_downtime"] or None,
        "Downtime on record": _hours(row["downtime_hours"]),
        "Further downtime, estimated": _hours(row["estimated_hours"] or None),
        "Time in service": _hours(row["service_hours"]),
    }
    # The verdict has already given the notes that stand beside the assessment.
    notes = [text for text in row["notes_texts"] if text not in (data.assessment["assumptions_texts"] or ())]
    return pairs(figures, " ".join(map(sentence, notes)) or None)


def _hours(hours: float | None) -> str | None:
    return None if hours is None else amount(hours, "hours")


def _bar(loss: _Loss, row: Row) -> Row:
    note = f"{percent(row[f'{loss.name}_share'])} of the {loss.name}, from {counted(row['failures'], 'failure')}"
    if lacking := row[f"without_{loss.name}"]:
        note += f", {lacking:,} with none on record"
    return {"name": row["name"], "value": row[loss.amount], "note": note}


def _figure(loss: _Loss, dataset: str, data: ProgramData) -> Figure | None:
    rows = loss.compared(data)
    if not rows:
        return None
    title = f"{loss.name.capitalize()} by {rows[0]['grouping']}"
    return Figure(title, {dataset: [_bar(loss, row) for row in rows]}, x=loss.axis)


def _chart(name: str, loss: _Loss) -> Chart:
    return Chart(name, partial(bar_layers, name), partial(_figure, loss, name), height=260)


_UNIT_COLUMNS: dict[str, Column] = {
    "Unit": "name",
    "Failures": "failures",
    "Hours down": exact("downtime_hours"),
    "Share of downtime": share("downtime_share"),
    "Cost": exact("cost"),
}


def _units_table(data: ProgramData) -> Table | None:
    return table_of(_DOWNTIME.ranked(data, "unit")[:_MOST_UNITS_LISTED], _UNIT_COLUMNS)


SECTION = Section(
    "Downtime and cost",
    reads=[_AVAILABILITY, _LOSSES],
    applies=has_rows(_AVAILABILITY, _LOSSES),
    panels=[
        TablePanel("Availability", _summary),
        TablePanel("Units with the most downtime", _units_table),
        _chart("downtime_pareto", _DOWNTIME),
        _chart("cost_pareto", _COST),
    ],
    anchor="availability",
    findings=[(Finding.OTHER, _finding), (Finding.DETAIL, _time_to_restore), (Finding.DETAIL, _greatest_losses)],
    cautions=[(Caution.ROWS, _incomplete)],
)
