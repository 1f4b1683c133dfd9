"""Counts of failures or of trials that never fall, and so may be totals so far."""

import polars as pl

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.doubts.evidence import Evidence
from relgrowth.flows.reading.doubts.steps import steps_of
from relgrowth.flows.reading.selection import line_column, sql_name

c = pl.col
# Our own choice: five unrelated counts come in rising order once in 120 tables.
_FEWEST_RISES = 4


def only_rises(rows: pl.DataFrame, value: str) -> bool:
    """Whether a column rises often, and never falls, down each unit's rows."""
    steps = steps_of(rows, value, [key for key in ("program_key", "unit") if key in rows.columns])
    return not steps.falls and steps.rises >= _FEWEST_RISES


def as_running_count(heading: str) -> Choice:
    return Choice(f'"{heading}" gives the failures so far', {"columns": {"cumulative_count": heading}})


def check_running_counts(evidence: Evidence) -> None:
    """Ask about a count that only its heading took for each row's own."""
    if not evidence.has("count") or "count" in evidence.source.columns:
        return
    if only_rises(evidence.sound_failures(), "count"):
        heading = evidence.layout.heading_of("count")
        own = Choice("each row has its own count", {"columns": {"count": heading}})
        choices = [as_running_count(heading), own]
        # A fleet that grows has more failures each month.
        may_grow = any(words.POPULATION.is_all_of(column.name) for column in evidence.unread)
        evidence.ask_about_read(Doubt.RUNNING_TOTAL, "count", choices[::-1] if may_grow else choices)


def check_running_trials(evidence: Evidence) -> None:
    """Ask if the trials rise from row to row, while neither the successes nor the failures among them ever fall."""
    if "trials" in evidence.source.columns:
        return
    outcome = "successes" if evidence.has("successes") else "failures"
    rows = evidence.rows.with_columns(others=c("trials") - c(outcome))
    if not only_rises(rows, "trials") or any(
        steps_of(rows, name, ["program_key"]).falls for name in (outcome, "others")
    ):
        return
    layout = evidence.layout
    program = f"PARTITION BY {sql_name(layout.heading_of('program'))} " if evidence.has("program") else ""
    order = f"{program}ORDER BY {line_column(layout.body)}"
    headings = {
        name: layout.heading_of(name) for name in ("trials", "successes", "failures", "inherent") if evidence.has(name)
    }
    steps = ", ".join(
        f"{name}::INT - lag({name}::INT, 1, 0) OVER ({order}) AS {name}" for name in map(sql_name, headings.values())
    )
    own = {"columns": {"trials": headings["trials"]}}
    totals = Choice("the rows give the totals so far", {"query": f"SELECT * REPLACE ({steps}) FROM file", **own})
    evidence.ask_about_read(Doubt.RUNNING_TOTAL, "trials", [totals, Choice("each row has its own trials", own)])
