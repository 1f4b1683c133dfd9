"""A time that lies far beyond all the others of its program, and so adds operation in which nothing failed."""

import polars as pl

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.contracts.wording import significant
from relgrowth.flows.reading.doubts.evidence import Evidence
from relgrowth.flows.reading.selection import line_column, sql_name, sql_text

c = pl.col
# Our own choices. A time is far if it is so many times the next, in a program with so many different ones.
_FAR = 5
_FEWEST_TIMES = 8


def check_far_time(evidence: Evidence) -> None:
    """Ask about a fleet's greatest age, or about an `end` row, that is far beyond every other time.

    The last failure of a single clock is left to flows/exposure/edge_doubts.py, which knows of a stated end.
    """
    if evidence.source.table or evidence.findings.questions:
        return
    if not evidence.has("time") or evidence.basis not in ("cumulative", "age"):
        return
    if not evidence.has("event") and not evidence.has("unit"):
        return
    far = _far_rows(evidence)
    if far.is_empty():
        return
    slip = far.sort("times").row(-1, named=True)
    heading, text = evidence.layout.heading_of("time"), cell_text(evidence, "time", slip["line"])
    choices = [without_slip(evidence, "time", slip["line"]), Choice("it is right", {"table": "failures"})]
    note = Doubt.FAR_TIME(heading=heading, text=text, line=slip["line"], times=significant(slip["times"], 2))
    evidence.findings.questions.append(Question(note, choices, heading))


def _far_rows(evidence: Evidence) -> pl.DataFrame:
    """The rows to ask about, each with how many `times` the next greatest its time is."""
    time = c("time")
    is_fleet = c("unit").n_unique() > 1 if "unit" in evidence.clock_keys else pl.lit(False)
    rows = evidence.rows.filter(c("unreadable").is_null(), c("event") != "ignore", time > 0)
    greatest = rows.group_by("program_key").agg(
        c("line", "event").get(time.arg_max()),
        times=time.max() / time.top_k(2).min(),
        spread=time.top_k(2).min() / time.median(),
        different=time.n_unique(),
        is_fleet=is_fleet,
    )
    return greatest.filter(
        c("different") >= _FEWEST_TIMES,
        c("is_fleet") | (c("event") == "end"),
        # Under quick growth all the times lie far apart, and then so may the last.
        c("times") > pl.max_horizontal(_FAR, "spread"),
    )


def cell_text(evidence: Evidence, column: str, line: int) -> str:
    """What the file has on a line, in the column that feeds one of ours."""
    text: str = evidence.layout.body.rows.filter(c("line") == line)[evidence.layout.cells[column][0]][0]
    return text


def without_slip(evidence: Evidence, column: str, line: int) -> Choice:
    """The answer that leaves out the row on a line."""
    heading, text = sql_name(evidence.layout.heading_of(column)), sql_text(cell_text(evidence, column, line))
    # The row is named by its text too, so that the answer cannot drop a sound row once the file is corrected.
    where = f"NOT ({line_column(evidence.layout.body)} = {line} AND {heading} = {text})"
    return Choice("it is a slip that you cannot correct in the file", {"where": where})
