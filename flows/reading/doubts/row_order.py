"""Gaps that are added up in the order of the rows, in a file that is numbered from the bottom."""

from relgrowth.contracts.columns import SUMMED_BASES
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice
from relgrowth.flows.reading.doubts.evidence import Evidence, Unread, does_not_matter
from relgrowth.flows.reading.headers import unit_of
from relgrowth.flows.reading.profile import Profile
from relgrowth.flows.reading.selection import line_column, sql_name

# Our own choice: fewer numbers may count down by chance.
_FEWEST_ROWS = 4


def check_row_order(evidence: Evidence) -> None:
    """Ask if an unread column counts down, or has dates that run backwards. Dates that are read give the order."""
    if evidence.basis not in SUMMED_BASES or evidence.has("date") or evidence.rows.height < _FEWEST_ROWS:
        return
    for column in evidence.unread:
        if not evidence.is_asked_about(column) and _runs_backwards(column, evidence):
            in_order = does_not_matter(column, "the rows are in the order of events")
            evidence.ask(Doubt.NEWEST_FIRST, column, [_from_the_bottom(evidence), in_order])
            return


def _runs_backwards(column: Unread, evidence: Evidence) -> bool:
    if column.profile.is_dated:
        dates = column.profile.dates(evidence.source).drop_nulls()
        return dates.n_unique() >= _FEWEST_ROWS and dates.is_sorted(descending=True)
    cells = column.profile.cells
    return cells.count() >= _FEWEST_ROWS and Profile(cells.reverse(), None).is_row_counter


def _from_the_bottom(evidence: Evidence) -> Choice:
    layout = evidence.layout
    gap = layout.heading_of("time")
    owners = ", ".join(sql_name(layout.heading_of(name)) for name in ("program", "unit") if evidence.has(name))
    order = f"{f'PARTITION BY {owners} ' if owners else ''}ORDER BY {line_column(layout.body)} DESC"
    total = f"{unit_of(gap) or 'time'} so far"
    query = f"SELECT *, sum({sql_name(gap)}::DOUBLE) OVER ({order}) AS {sql_name(total)} FROM file"
    running = "age" if evidence.has("unit") else "cumulative"
    basis = "interval_end" if evidence.basis == "interval_length" else running
    return Choice("the newest row comes first", {"query": query, "columns": {"time": total}, "time_basis": basis})
