"""Questions about a long silence at either end of a log, where nothing but the log says when it was watched.

A slip in the last time, or a meter that was far from new, adds operation in which nothing failed. The MTBF then comes
out many times too long.
"""

import datetime as dt
import math
from collections.abc import Iterator
from typing import Any

import polars as pl

from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice
from relgrowth.contracts.wording import significant
from relgrowth.flows.exposure.ledger import UNIT_KEYS
from relgrowth.flows.exposure.questions import ProgramQuestion

c = pl.col
# All our own choices. A silence is long if it is so many times the rest of the record, which needs so many failures.
_LONG_BEFORE_THE_LAST, _LONG_AFTER_THE_START = 5, 10
_FEWEST_FAILURES = 6
# Quick growth leaves long gaps too. One log in so many that follow a power law may be asked about.
_ONE_IN = 10_000
# Units that wear out are rightly silent at first. So the usage before the first failure must outweigh all that since,
# which must have had so many.
_FEWEST_FAILURES_SINCE = 15


def edge_questions(programs: pl.DataFrame, log: pl.DataFrame, stated: pl.DataFrame) -> Iterator[ProgramQuestion]:
    """For programs on one clock of their own times, and for those on the calendar."""
    on_one_clock = c("timed") & ~c("several")
    by_calendar = c("calendar") & ~c("timed") & ~c("registered")
    chosen = programs.filter(on_one_clock | by_calendar, ~c("metered"), ~c("binned"), ~c("split"))
    rows = log.select("program_id", "event", "time", "earliest", "date").join(
        chosen.select("program_id", "timed"), on="program_id"
    )
    failures = rows.filter(c("event") == "failure").with_columns(at=pl.when("timed").then("time").otherwise("earliest"))
    edges = _edges(failures)
    is_long_before = c("last") - c("before_last") > _LONG_BEFORE_THE_LAST * (c("before_last") - c("origin"))
    is_long_after = c("opening") - c("origin") > _LONG_AFTER_THE_START * (c("last") - c("opening"))
    edges = edges.filter(is_long_before | is_long_after, c("last") > c("opening"))
    if edges.is_empty():
        return

    closed = _with_event(rows, stated, "end", "reading")
    opened = _with_event(rows, stated, "start")
    late = _unlikely(edges.filter(is_long_before).join(closed, on="program_id", how="anti"), failures)
    early = edges.filter(is_long_after).join(opened, on="program_id", how="anti")
    for row in _with_dates(late, failures, "before_last", "last").to_dicts():
        yield row["program_id"], *_about_the_last(row)
    for row in _with_dates(early, failures, "origin", "opening").to_dicts():
        yield row["program_id"], *_about_the_first(row)


def usage_questions(
    programs: pl.DataFrame, log: pl.DataFrame, knots: pl.DataFrame, stated: pl.DataFrame
) -> Iterator[ProgramQuestion]:
    """For programs with a usage table that may go back further than their log."""
    metered = programs.filter("metered", ~c("split"))
    if metered.is_empty():
        return
    chosen = metered.select("program_id").join(_with_event(log, stated, "start"), on="program_id", how="anti")
    failures = log.select("program_id", "event", "latest", "date").filter(c("event") == "failure").drop_nulls()
    records = (
        failures.join(chosen, on="program_id")
        .group_by("program_id")
        .agg(pl.len(), first=c("latest").min(), day=c("date").min())
    )
    records = records.filter(c("len") >= _FEWEST_FAILURES_SINCE)
    age = c("age")
    clocks = (
        knots.join(records, on="program_id")
        .group_by(UNIT_KEYS)
        .agg(c("at").min(), before=age.filter(c("at") <= c("first")).max() - age.min(), whole=age.max() - age.min())
    )
    use = clocks.group_by("program_id").agg(c("at").min(), c("before", "whole").sum())
    for row in use.filter(2 * c("before") > c("whole")).join(records, on="program_id").sort("program_id").to_dicts():
        first = row["day"].date()
        used = (row["day"] - dt.timedelta(seconds=row["first"] - row["at"])).date()
        choices = [
            Choice("the records of failures begin only then", {"records_from": first}),
            Choice("nothing failed in all that time", {"start": used}),
        ]
        yield row["program_id"], Doubt.USAGE_BEFORE_RECORDS(used=used, first=first), choices


def _with_event(log: pl.DataFrame, stated: pl.DataFrame, *events: str) -> pl.DataFrame:
    """The programs that have one of these events, as a row or a setting. The sides of a gap do not count."""
    frames = (log, stated.filter(c("gap").is_null()))
    return pl.concat(frame.filter(c("event").is_in(events)).select("program_id") for frame in frames)


def _edges(failures: pl.DataFrame) -> pl.DataFrame:
    """Each program's `origin`, its first failure after that (`opening`), and its last two."""
    at = c("at")
    edges = failures.group_by("program_id").agg(
        c("timed").first(),
        failures=at.count(),
        first=at.min(),
        second=at.filter(at > at.min()).min(),
        before_last=at.filter(at < at.max()).max(),
        last=at.max(),
    )
    # On the calendar, the first failure starts the clock.
    return edges.filter(c("failures") >= _FEWEST_FAILURES).with_columns(
        origin=pl.when("timed").then(0.0).otherwise("first"),
        opening=pl.when("timed").then("first").otherwise("second"),
    )


def _unlikely(edges: pl.DataFrame, failures: pl.DataFrame) -> pl.DataFrame:
    """The programs whose last gap is too long for the power law of the failures before it.

    Of n failures, the last comes r times as late as the one before with chance r ** -(beta (n - 1)).
    """
    age, reached = c("at") - c("origin"), c("before_last") - c("origin")
    earlier = failures.select("program_id", "at").join(edges, on="program_id").filter(age > 0, c("at") < c("last"))
    fits = earlier.group_by("program_id").agg(n=pl.len().cast(pl.Float64), log_sum=(reached / age).log().sum())
    # This estimate of beta runs low, as it should for a test that takes it as known.
    beta = ((c("n") - 2) / c("log_sum")).fill_nan(0).clip(0, 1)
    surprise = beta * c("n") * ((c("last") - c("origin")) / reached).log()
    return edges.join(fits, on="program_id").filter(surprise > math.log(_ONE_IN))


def _with_dates(edges: pl.DataFrame, failures: pl.DataFrame, *moments: str) -> pl.DataFrame:
    """The edges, with the day of each of these moments as `<moment>_day`."""
    days = failures.group_by("program_id", "at").agg(c("date").first().dt.date())
    for moment in moments:
        own = days.rename({"at": moment, "date": f"{moment}_day"})
        edges = edges.join(own, on=["program_id", moment], how="left")
    return edges.sort("program_id")


def _moment(row: dict[str, Any], name: str) -> tuple[object, str]:
    """A moment as a setting gives it, and as a sentence does."""
    if row["timed"]:
        return row[name], significant(row[name], 10)
    return row[f"{name}_day"], str(row[f"{name}_day"])


def _about_the_last(row: dict[str, Any]) -> tuple[Note, list[Choice]]:
    (before, before_text), (last, last_text) = _moment(row, "before_last"), _moment(row, "last")
    choices = [
        Choice("it is a slip that you cannot correct in the file; its row is then set aside", {"end": before}),
        Choice("it is right, and observation ended there", {"end": last}),
    ]
    return Doubt.STRAY_LAST(last=last_text, before=before_text), choices


def _about_the_first(row: dict[str, Any]) -> tuple[Note, list[Choice]]:
    (origin, origin_text), (opening, opening_text) = _moment(row, "origin"), _moment(row, "opening")
    choices = [
        Choice("the records begin only then", {"records_from": opening}),
        Choice("nothing failed in all that time", {"start": origin}),
    ]
    return Doubt.LATE_FIRST(origin=origin_text, opening=opening_text), choices
