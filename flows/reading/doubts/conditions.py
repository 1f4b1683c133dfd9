"""Columns that say how a row's time is meant: in which unit, from which phase's start, or at which temperature."""

import re

import polars as pl

from relgrowth.contracts.columns import UNIT_OF_WORD
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.doubts.evidence import Evidence, Unread, does_not_matter
from relgrowth.flows.reading.doubts.steps import steps_of
from relgrowth.flows.reading.selection import is_named_in_sql, sql_name

c = pl.col
# As many temperatures as the reduction takes for test levels, with at least so many failures at each on average.
_MOST_LEVELS, _FAILURES_A_LEVEL = 6, 3
_TO_CELSIUS = {
    r"\b(f|degf|fahrenheit)\b": "round(({}::DOUBLE - 32) / 1.8, 2)",
    r"\b(k|kelvin)\b": "round({}::DOUBLE - 273.15, 2)",
}


def check_units_of_time(evidence: Evidence) -> None:
    """Ask if a column gives each row's unit of time, and they differ. It may have been read as the serial number."""
    if not evidence.has("time"):
        return
    body, time = evidence.layout.body, evidence.layout.heading_of("time")
    serials = [] if "unit" in evidence.source.columns else evidence.layout.cells.get("unit", [])
    for cell in (*serials, *(column.cell for column in evidence.unread)):
        heading, kinds = body.names()[cell], body.profile(cell).kinds
        units = {UNIT_OF_WORD.get(word.lower()) for word in kinds}
        if len(units) < 2 or None in units or max(map(len, kinds)) < 2 or is_named_in_sql(heading, evidence.source):
            continue
        query = (
            f"SELECT * REPLACE (concat_ws(' ', {sql_name(time)}, {sql_name(heading)}) AS {sql_name(time)}) FROM file"
        )
        joined: dict[str, object] = {"query": query, "unused": [heading]}
        as_read: dict[str, object] = {"columns": {"unit": heading}} if cell in serials else {"unused": [heading]}
        choices = [Choice("it is the unit of each row's time", joined), Choice("it is not", as_read)]
        note = Doubt.UNIT_OF_TIME(heading=heading, samples=", ".join(body.profile(cell).shown))
        evidence.findings.questions.append(Question(note, choices, heading))
        return


def check_phase_clocks(evidence: Evidence) -> None:
    """Ask if the times rise within each phase, and those of one phase lie among another's."""
    if not evidence.has("phase") or not evidence.has("time") or not evidence.is_basis_assumed:
        return
    heading, keys = evidence.layout.heading_of("time"), evidence.clock_keys
    rows = evidence.sound_failures(phase=evidence.rows["phase"]).drop_nulls(["time", "phase"])
    if evidence.has_question_on(heading) or steps_of(rows, "time", [*keys, "phase"]).falls:
        return
    spans = rows.group_by(*keys, "phase").agg(first=c("time").min(), last=c("time").max()).sort("first")
    overlaps = spans.select((c("first") < c("last").shift(1).over(keys)).any()).item()
    if overlaps and steps_of(rows, "time", keys).falls:
        choices = [
            Choice("the clock starts again with each phase", {"time_basis": "counter"}),
            Choice("they are all on one clock", {"time_basis": evidence.basis}),
        ]
        evidence.findings.questions.append(Question(Doubt.PHASE_CLOCKS(heading=heading), choices, heading))


def check_temperatures(evidence: Evidence) -> None:
    """Ask about an unread column of a few temperatures, which may be the levels of an accelerated test."""
    if evidence.has("temperature_c") or evidence.source.leaves_unread("temperature_c") or not evidence.has("time"):
        return
    for column in evidence.unread:
        levels = len(column.profile.kinds)
        are_levels = 2 <= levels <= min(_MOST_LEVELS, evidence.rows.height / _FAILURES_A_LEVEL)
        if are_levels and words.TEMPERATURE.is_in(column.name) and column.profile.is_numeric:
            measured = does_not_matter(column, "it was only measured, and all rows are of one test")
            evidence.ask(Doubt.TEMPERATURE, column, [_as_levels(column), measured])
            return


def _as_levels(column: Unread) -> Choice:
    for pattern, formula in _TO_CELSIUS.items():
        if re.search(pattern, words.plain(column.name)):
            query = f"SELECT *, {formula.format(sql_name(column.name))} AS temperature_c FROM file"
            return Choice("it is the test level", {"query": query, "columns": {"temperature_c": "temperature_c"}})
    return Choice("it is the test level, in °C", {"columns": {"temperature_c": column.name}})
