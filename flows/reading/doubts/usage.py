"""Tables that may be usage where they were read as failures, and the other way round."""

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.flows.reading.doubts.evidence import Evidence

_ONLY_A_CLOCK = {"program", "unit", "time", "date", "clock_time"}
# Our own choice: regular dates this many days apart, or more, are too far apart to be a made-up example's.
_LEAST_PERIOD_DAYS = 7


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
