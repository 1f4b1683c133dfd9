"""Tables that may be usage where they were read as failures, and the other way round."""

import polars as pl

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import SKIP, Choice, Question
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.doubts.evidence import Evidence
from relgrowth.flows.reading.doubts.running_totals import only_rises
from relgrowth.flows.reading.doubts.steps import by_date, steps_of

c = pl.col
_ONLY_A_CLOCK = {"program", "unit", "time", "date", "clock_time"}
# Our own choice: regular dates this many days apart, or more, are too far apart to be a made-up example's.
_LEAST_PERIOD_DAYS = 7
# Our own choices too: how many times its first value a meter reaches, and how many falls are more than replacements.
_GROWTH_OF_A_METER, _FEWEST_FALLS = 3, 3
_MEANINGS = {"meter": "it is a meter's reading", "usage": "it is the usage in each period"}


def check_usage(evidence: Evidence) -> None:
    """Prepare the question for a usage table with no failure log. It is asked only if that turns out to be so."""
    if evidence.source.failure_free:
        return
    choices = [
        Choice(
            "no unit has failed yet; otherwise, add the log of failures, or mend it if it was refused",
            {"failure_free": True},
        )
    ]
    if evidence.has("meter"):
        columns = {"meter": "", "time": evidence.layout.heading_of("meter")}
        each_fails = Choice("each row is a failure", {"table": "failures", "columns": columns})
        has_stories = any(not column.profile.is_numeric and not column.profile.kinds for column in evidence.unread)
        choices.insert(0 if has_stories else 1, each_fails)
    evidence.findings.questions.append(Question(Doubt.NO_FAILURE_LOG(), choices))


def check_kind_of_usage(evidence: Evidence) -> None:
    """Ask if the usage in each period only rises, as a meter does, or if a meter falls as often as usage does."""
    column, other = ("meter", "usage") if evidence.has("meter") else ("usage", "meter")
    if not evidence.has(column) or not evidence.has("date") or column in evidence.source.columns:
        return
    rows = by_date(evidence.rows, column)
    keys = evidence.unit_keys
    steps = steps_of(rows, column, keys)
    if column == "usage":
        # Use may well grow from month to month, but seldom so much.
        has_grown = rows.select((c(column).last() >= _GROWTH_OF_A_METER * c(column).first()).over(keys).all()).item()
        is_odd = only_rises(rows, column) and has_grown
    else:
        is_odd = steps.is_shuffled and steps.falls >= _FEWEST_FALLS
    if is_odd:
        heading = evidence.layout.heading_of(column)
        choices = [Choice(_MEANINGS[name], {"columns": {name: heading}}) for name in (other, column)]
        evidence.ask_about_read(Doubt.USAGE_RISES if column == "usage" else Doubt.METER_FALLS, column, choices)


def check_periodic_rows(evidence: Evidence) -> None:
    """Ask if a log has nothing but a time at regular dates, as a table of meter readings has."""
    layout, source = evidence.layout, evidence.source
    is_stated = source.table or source.time_basis or "time" in source.columns
    if is_stated or not {"time", "date"} <= layout.cells.keys() <= _ONLY_A_CLOCK:
        return
    if evidence.unread or evidence.findings.questions or not evidence.has_even_dates(_LEAST_PERIOD_DAYS):
        return
    heading = layout.heading_of("time")
    choices = [
        Choice("they are meter readings", {"columns": {"meter": heading}}),
        Choice("each row is a failure", {"table": "failures"}),
    ]
    evidence.findings.questions.append(Question(Doubt.PERIODIC(heading=heading), choices, heading))


def check_measurements(evidence: Evidence) -> None:
    """Ask if regular rows hold nothing but numbers that were not read, as those of a sensor or of a report do."""
    if evidence.source.table or evidence.findings.questions or not evidence.layout.cells.keys() <= _ONLY_A_CLOCK:
        return
    unread = [column for column in evidence.unread if not column.profile.is_row_counter]
    is_rate = any(words.RATE.is_in(column.name) for column in unread)
    if (len(unread) >= 2 or is_rate) and all(column.profile.is_numeric for column in unread) and evidence.is_periodic:
        choices = [SKIP, Choice("each row is a failure", {"table": "failures"})]
        evidence.ask(Doubt.MEASUREMENTS, unread[0], choices)
