"""Tables whose rows are periods, each with its count of failures, and which would pass for logs of single failures."""

import polars as pl

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.doubts.evidence import Evidence, Unread, does_not_matter
from relgrowth.flows.reading.doubts.steps import steps_of
from relgrowth.flows.reading.headers import meanings
from relgrowth.flows.reading.periods import as_periods, numbers_periods
from relgrowth.flows.reading.selection import sql_name

c = pl.col
AS_LENGTHS = Choice(
    "each row is a period, with so much operation and so many failures", {"time_basis": "interval_length"}
)
AS_ENDS = Choice("each count is for the interval that ends then", {"time_basis": "interval_end"})
# Our own choices. The second is in usual intervals.
_FEWEST_EVEN_COUNTS = 4
_LONGEST_FIRST = 5
# Columns that speak of single failures, or of when observation stopped.
_OF_A_LOG = ("event", "mode", "event_id", "class")
_UNIT_OF_PERIOD: dict[float, str] = {1: "days", 7: "weeks", 30: "months"}


def is_tally(evidence: Evidence) -> bool:
    """Whether the counts are those of periods: some are zero or most are not 1, and no row describes a failure."""
    if not evidence.has_counts or any(map(evidence.has, _OF_A_LOG)):
        return False
    counts = evidence.sound_failures()["count"].drop_nulls()
    return len(counts) >= 2 and bool((counts == 0).any() or 2 * (counts != 1).sum() > len(counts))


def as_intervals(evidence: Evidence, rows: pl.DataFrame) -> list[Choice]:
    """The two ways in which the `time` of these rows may give intervals, the likelier first."""
    if "date" in rows.columns:
        rows = rows.sort("date", maintain_order=True)
    steps = steps_of(rows, "time", evidence.clock_keys)
    # Ends go one way, and never stand still.
    step_count = rows["time"].count() - rows.select(evidence.clock_keys).n_unique()
    go_one_way = step_count > 0 and step_count in (steps.rises, steps.falls)
    # Lengths may happen to grow, but then the first is far longer than the steps between them.
    usual_step = c("time").diff().abs().median().over(evidence.clock_keys)
    starts_small = (c("time").min().over(evidence.clock_keys) <= _LONGEST_FIRST * usual_step).any()
    is_even = rows.select((c("time").diff().abs().over(evidence.clock_keys) == usual_step).all()).item()
    are_ends = go_one_way and (is_even or rows.select(starts_small).item())
    is_total = evidence.has("time") and words.RUNNING_TOTAL.is_in(evidence.layout.heading_of("time"))
    return [AS_ENDS, AS_LENGTHS] if are_ends or is_total else [AS_LENGTHS, AS_ENDS]


def check_timed_counts(evidence: Evidence) -> None:
    """Ask about counts that were read as falling at exact times, where they are more likely for intervals."""
    if not (evidence.is_basis_assumed and evidence.has("time") and evidence.has_counts):
        return
    heading = evidence.layout.heading_of("time")
    if evidence.has_question_on(heading):
        return
    rows = evidence.sound_failures()
    are_many = rows.height >= _FEWEST_EVEN_COUNTS and bool((rows["count"] > 1).any())
    is_even = (are_many or bool((rows["count"] == 0).any())) and evidence.is_periodic
    if is_even or is_tally(evidence):
        exact = Choice("the failures fell at just those times", {"time_basis": evidence.basis})
        if numbers_periods(rows["time"]) and rows["time"][0] != 1:
            evidence.ask_about_read(Doubt.PERIODS_NUMBERED, "time", [as_periods(heading), AS_ENDS, exact])
            return
        doubt = Doubt.EVEN_COUNTS if is_even else Doubt.TALLY
        choices = [*as_intervals(evidence, rows), exact]
        evidence.findings.questions.append(Question(doubt(heading=heading), choices, heading))


def check_dated_counts(evidence: Evidence) -> None:
    """Ask if counts that go by the calendar have an unread column of the use, or the units, in each period."""
    if evidence.has("time") or evidence.source.leaves_unread("time") or not is_tally(evidence):
        return
    for column in evidence.unread:
        if not column.profile.is_numeric or column.profile.is_row_counter or evidence.is_asked_about(column):
            continue
        by_calendar = does_not_matter(column, "time goes by the calendar, or by a usage table")
        if _is_headed_as_use(column.name):
            evidence.ask(Doubt.USE_IN_PERIOD, column, [*_as_use(column, evidence), by_calendar])
            return
        unit = _UNIT_OF_PERIOD.get(evidence.days_between_rows or 0)
        if unit and words.POPULATION.is_all_of(column.name):
            evidence.ask(Doubt.POPULATION, column, [_as_population(column, unit), by_calendar])
            return


def _is_headed_as_use(name: str) -> bool:
    is_usage = any(meaning.column in ("usage", "meter") for meaning in meanings(name))
    return is_usage or (words.USE.is_in(name) and not words.DURATION.is_in(name))


def _as_use(column: Unread, evidence: Evidence) -> list[Choice]:
    rows = evidence.sound_failures(time=column.profile.numbers)
    return [
        Choice(choice.meaning, {"columns": {"time": column.name}, **choice.setting})
        for choice in as_intervals(evidence, rows)
    ]


def _as_population(column: Unread, unit: str) -> Choice:
    """So many units for one month are so many months of operation."""
    heading = f"unit {unit}"
    query = f"SELECT *, {sql_name(column.name)} AS {sql_name(heading)} FROM file"
    setting = {"query": query, "columns": {"time": heading}, **AS_LENGTHS.setting}
    return Choice("it is the number of units in use, and the MTBF is to be that of one", setting)
