"""Gaps and stages that are taken in the order of the rows, in a file that has its newest row first."""

import polars as pl

from relgrowth.contracts.columns import SUMMED_BASES
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Setting
from relgrowth.flows.reading.doubts.evidence import Evidence, Unread, does_not_matter
from relgrowth.flows.reading.headers import unit_of
from relgrowth.flows.reading.profile import Profile
from relgrowth.flows.reading.selection import line_column, sql_name

# Our own choice: fewer numbers may count down by chance.
_FEWEST_ROWS = 3
# A label that ends in a letter, a number or a version: "Rev D", "Build 10" or "v1.2".
_LABEL = (
    r"^(?<name>(?:.*[^A-Za-z])?)(?<letter>[A-Za-z])$|^(?<word>\D*[A-Za-z]\D*)(?<number>[0-9]{1,9}(?:\.[0-9]{1,9})*)$"
)


def check_row_order(evidence: Evidence) -> None:
    """Ask if an unread column counts down, or has dates that run backwards. Dates that are read give the order."""
    is_trials = evidence.layout.kind == "trials"
    goes_by_rows = (
        not evidence.has("stage") if is_trials else evidence.basis in SUMMED_BASES and not evidence.has("date")
    )
    if not goes_by_rows or evidence.rows.height < _FEWEST_ROWS:
        return
    for column in evidence.unread:
        if not evidence.is_asked_about(column) and _runs_backwards(column, evidence):
            in_order = does_not_matter(column, "the rows are in the order of events")
            setting = _stages_from_the_bottom(evidence) if is_trials else _times_from_the_bottom(evidence)
            evidence.ask(Doubt.NEWEST_FIRST, column, [Choice("the newest row comes first", setting), in_order])
            return


def _runs_backwards(column: Unread, evidence: Evidence) -> bool:
    if column.profile.is_dated:
        dates = column.profile.dates(evidence.source).drop_nulls()
        return dates.n_unique() >= _FEWEST_ROWS and dates.is_sorted(descending=True)
    cells = column.profile.cells
    if cells.count() < _FEWEST_ROWS:
        return False
    return Profile(cells.reverse(), None).is_row_counter or _labels_count_down(cells.drop_nulls())


def _labels_count_down(cells: pl.Series) -> bool:
    """Whether the cells differ only in their last letter or number, and that never rises."""
    parts = cells.str.strip_chars().str.extract_groups(_LABEL).struct.unnest()
    if not parts["letter"].has_nulls():
        names, places = parts["name"], [[ord(letter)] for letter in parts["letter"].str.to_uppercase()]
    elif not parts["number"].has_nulls():
        names, places = parts["word"], parts["number"].str.split(".").cast(pl.List(pl.Int64)).to_list()
    else:
        return False
    return names.n_unique() == 1 and cells.n_unique() >= _FEWEST_ROWS and places == sorted(places, reverse=True)


def _upwards(evidence: Evidence) -> str:
    """An SQL window that runs up each unit's rows."""
    layout = evidence.layout
    owners = ", ".join(sql_name(layout.heading_of(name)) for name in ("program", "unit") if evidence.has(name))
    partition = f"PARTITION BY {owners} " if owners else ""
    return f"OVER ({partition}ORDER BY {line_column(layout.body)} DESC)"


def _stages_from_the_bottom(evidence: Evidence) -> Setting:
    return {"query": f"SELECT *, row_number() {_upwards(evidence)} AS stage FROM file", "columns": {"stage": "stage"}}


def _times_from_the_bottom(evidence: Evidence) -> Setting:
    gap = evidence.layout.heading_of("time")
    total = f"{unit_of(gap) or 'time'} so far"
    query = f"SELECT *, sum({sql_name(gap)}::DOUBLE) {_upwards(evidence)} AS {sql_name(total)} FROM file"
    running = "age" if evidence.has("unit") else "cumulative"
    basis = "interval_end" if evidence.basis == "interval_length" else running
    return {"query": query, "columns": {"time": total}, "time_basis": basis}
