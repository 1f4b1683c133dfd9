"""Rows of a usage table that may add operation which never took place, and so lengthen the MTBF."""

import polars as pl

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.contracts.wording import significant
from relgrowth.flows.reading.doubts.evidence import Evidence
from relgrowth.flows.reading.doubts.slips import cell_text, without_slip
from relgrowth.flows.reading.doubts.steps import by_date
from relgrowth.flows.reading.selection import sql_name, sql_text

c = pl.col
# All our own choices. A leap is so many times the quickest of a program's usual paces, and such a share of its use.
_LEAP, _USUAL_QUANTILE, _LEAST_SHARE = 10, 0.9, 0.1
_FEWEST_STEPS = 5
# A unit is the total of the others if it is so on this many dates.
_FEWEST_TOTALS = 3


def check_leaps(evidence: Evidence) -> None:
    """Ask about one period's usage, or a meter's last reading, that is far beyond all the others.

    A slip in an earlier reading shows by the fall after it, and is set aside without a question.
    """
    column = "meter" if evidence.has("meter") else "usage"
    if evidence.source.table or not evidence.has(column) or not evidence.has("date") or evidence.findings.questions:
        return
    keys = evidence.unit_keys
    rows = by_date(evidence.rows.select(*keys, "line", "date", column), column)
    days = (c("date").diff().dt.total_seconds() / 86_400).over(keys)
    used = c("meter").diff().over(keys) if column == "meter" else c("usage")
    may_be_slip = pl.struct(keys).is_last_distinct() if column == "meter" else pl.lit(True)
    rows = rows.with_columns(used=used, pace=used / days.clip(lower_bound=1), may_be_slip=may_be_slip).filter(
        c("pace") > 0
    )
    usual = c("pace").quantile(_USUAL_QUANTILE, "lower").over("program_key")
    leaps = rows.with_columns(times=c("pace") / usual).filter(
        c("may_be_slip"),
        c("times") > _LEAP,
        c("used") > _LEAST_SHARE * c("used").sum().over("program_key"),
        pl.len().over("program_key") >= _FEWEST_STEPS,
    )
    if leaps.is_empty():
        return
    leap = leaps.sort("times").row(-1, named=True)
    heading, text = evidence.layout.heading_of(column), cell_text(evidence, column, leap["line"])
    choices = [without_slip(evidence, column, leap["line"]), Choice("it is right", {"table": "usage"})]
    note = Doubt.LEAP(heading=heading, text=text, line=leap["line"], times=significant(leap["times"], 2))
    evidence.findings.questions.append(Question(note, choices, heading))


def check_total_unit(evidence: Evidence) -> None:
    """Ask if one unit's usage is, on every date, the sum of the others'."""
    if evidence.source.table or not all(map(evidence.has, ("usage", "unit", "date"))):
        return
    dates = evidence.rows.drop_nulls(["usage", "unit"]).group_by("program_key", "date")
    usage = c("usage")
    is_sum = ((2 * usage.max() - usage.sum()).abs() < 1e-6 * usage.max()) & ((usage > 0).sum() > 2)
    largest = dates.agg(c("unit").get(usage.arg_max()), is_sum=is_sum).filter("is_sum")
    totals = largest.group_by("program_key", "unit").len()
    own = evidence.rows.group_by("program_key", "unit").agg(rows=pl.len())
    totals = totals.join(own, on=["program_key", "unit"]).filter(c("len") >= _FEWEST_TOTALS, c("len") == c("rows"))
    if totals.is_empty():
        return
    heading, names = evidence.layout.heading_of("unit"), totals["unit"].unique().sort()
    where = f"coalesce({sql_name(heading)}, '') NOT IN ({', '.join(map(sql_text, names))})"
    choices = [Choice("it is their total", {"where": where}), Choice("it is a unit", {"table": "usage"})]
    evidence.findings.questions.append(Question(Doubt.TOTAL_UNIT(unit=names[0]), choices, heading))
