"""Questions about when the units of a dated fleet were watched, where the log was taken to say."""

import datetime as dt
import math
from typing import Any

import polars as pl

from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.in_frames import noted
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.notes.records import Watched
from relgrowth.contracts.questions import Choice
from relgrowth.flows.exposure.ledger import UNIT_KEYS, Ledger
from relgrowth.flows.exposure.questions import ProgramQuestion
from relgrowth.flows.exposure.shapes import SECONDS_A_DAY
from relgrowth_core.observation import late_entry_p

c = pl.col
# All our own choices. One sound fleet in a thousand may be asked about.
_LEVEL = 0.001
# A unit's records within one such period count once, since several often have one cause.
_SECONDS_OF_A_BUNCH = 7 * SECONDS_A_DAY
# A register that lacks this share of the units that failed probably spells their names in another way.
_MISSING_SHARE = 0.2
# A silence is long if it is this share of the exposure since, and unlikely if this many failures were expected in it.
_LONG_SILENCE = 0.5
_EXPECTED_IN_SILENCE = -2 * math.log(_LEVEL)
_FIRST_DAYS_OF_A_MONTH = 7


def entry_questions(
    programs: pl.DataFrame,
    log: pl.DataFrame,
    units: pl.DataFrame,
    origins: pl.DataFrame,
    stated: pl.DataFrame,
    ledger: Ledger,
) -> list[ProgramQuestion]:
    """`origins` are the clocks that start at the program's first record."""
    by_calendar = programs.filter("calendar", ~c("timed"))
    if by_calendar.is_empty():
        return []
    has_start = stated.filter(c("event") == "start", c("gap").is_null())
    unrecorded = _silent_years(
        log.join(by_calendar.join(has_start, on="program_id", how="anti"), on="program_id", how="semi"), units
    )
    fleets = by_calendar.filter("several")
    log = log.join(fleets, on="program_id", how="semi")
    dated = log.filter(c("event").is_in(["failure", "reading"])).drop_nulls(["clock", "earliest"])
    dated = dated.select(*UNIT_KEYS, "date", time=c("earliest") // _SECONDS_OF_A_BUNCH)
    known = units.drop_nulls("entered")
    with_end = pl.concat(
        [
            log.filter(c("event") == "end").select("program_id"),
            stated.filter(c("event") == "end", c("gap").is_null()).select("program_id"),
            units.drop_nulls("leaves").select("program_id"),
            # With dates of entry, units of different ages rightly thin out at different rates.
            known.select("program_id"),
        ]
    )
    late = _out_of_line(dated.join(origins, on=UNIT_KEYS, how="semi").join(known, on="program_id", how="anti"), 1)
    gone = _out_of_line(dated.join(with_end, on="program_id", how="anti"), -1)
    return [
        *((row["program_id"], *_about_records(row)) for row in unrecorded.to_dicts()),
        *((row["program_id"], *_about_entry(row)) for row in late.to_dicts()),
        *((row["program_id"], *_about_leaving(row)) for row in gone.to_dicts()),
        *((row["program_id"], *_about_register(row)) for row in _unregistered(fleets, log, known, ledger).to_dicts()),
    ]


def _silent_years(log: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """The programs whose units ran for too long before the first record for none to have failed."""
    units = units.drop_nulls("entered")
    log = log.join(units, on="program_id", how="semi").filter(c("event").is_in(["failure", "reading"]))
    records = log.group_by("program_id").agg(first=c("earliest").min(), last=c("latest").max(), day=c("date").min())
    units = units.join(records, on="program_id").with_columns(
        silent=(pl.min_horizontal("first", "leaves") - c("entered")).clip(lower_bound=0),
        reached=pl.min_horizontal("last", "leaves") - c("entered"),
    )
    oldest = c("silent").max()

    def exposure(until: pl.Expr) -> pl.Expr:
        return (c("quantity") * (until - c("silent")).clip(lower_bound=0)).sum()

    totals = units.group_by("program_id").agg(
        c("day", "first").first(),
        c("entered").min(),
        oldest=oldest,
        before=(c("quantity") * c("silent")).sum(),
        after=exposure(c("reached")),
        at_like_ages=exposure(pl.min_horizontal("reached", oldest)),
    )
    failures = log.filter(c("event") == "failure").join(units.select(*UNIT_KEYS, "entered"), on=UNIT_KEYS)
    failures = failures.join(totals.select("program_id", "oldest"), on="program_id")
    counts = failures.group_by("program_id").agg(pl.len(), young=(c("latest") - c("entered") <= c("oldest")).sum())
    # Units that wear out are rightly silent at first. So either units of like ages must have failed since, or the
    # silence must be long beside the record.
    by_like_ages = (c("young") * c("before") / c("at_like_ages")).fill_nan(0)
    by_all_ages = pl.when(c("before") >= _LONG_SILENCE * c("after")).then(c("len") * c("before") / c("after"))
    return (
        totals.join(counts, on="program_id")
        .filter(pl.max_horizontal(by_like_ages, by_all_ages) >= _EXPECTED_IN_SILENCE)
        .sort("program_id")
    )


def _about_records(row: dict[str, Any]) -> tuple[Note, list[Choice]]:
    first = row["day"].date()
    entered = (row["day"] - dt.timedelta(seconds=row["first"] - row["entered"])).date()
    # An export is usually asked for from the first of a month.
    opens = first.replace(day=1) if first.day <= _FIRST_DAYS_OF_A_MONTH else first
    choices = [
        Choice("the records begin about then", {"records_from": opens}),
        Choice("they go back to new", {"start": entered}),
    ]
    return Doubt.RECORDS_BEGIN(entered=entered, first=first), choices


def _out_of_line(dated: pl.DataFrame, sign: int) -> pl.DataFrame:
    """The programs whose units first appear too late or, with a sign of -1, last appear too early."""
    events = dated.select(program="program_id", unit="clock", time=sign * c("time")).unique()
    found = late_entry_p(events).filter(c("p") < _LEVEL).select(program_id="program", clock="unit")
    edge = c("date").min() if sign > 0 else c("date").max()
    own = dated.join(found, on=UNIT_KEYS).group_by(UNIT_KEYS).agg(own=edge)
    return own.join(dated.group_by("program_id").agg(whole=edge), on="program_id").sort("program_id")


def _about_entry(row: dict[str, dt.datetime]) -> tuple[Note, list[Choice]]:
    first = row["whole"].date()
    meaning = "they were all watched from that day; otherwise add a register, or a column of `in_service` dates"
    return Doubt.LATE_ENTRY(unit=row["clock"], day=row["own"].date(), first=first), [Choice(meaning, {"start": first})]


def _about_leaving(row: dict[str, dt.datetime]) -> tuple[Note, list[Choice]]:
    last = row["whole"].date()
    meaning = "they were all watched to that day; otherwise add a register with `retired` dates"
    return Doubt.EARLY_EXIT(unit=row["clock"], day=row["own"].date(), last=last), [Choice(meaning, {"end": last})]


def _unregistered(fleets: pl.DataFrame, log: pl.DataFrame, known: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Note the failing units with no date of entry, where others have one. Returns the programs with many."""
    rows = log.join(known, on="program_id", how="semi").drop_nulls("clock")
    clocks = rows.group_by(UNIT_KEYS).agg(has_start=(c("event") == "start").any())
    clocks = clocks.join(known, on=UNIT_KEYS, how="left")
    is_missing = c("entered").is_null() & ~c("has_start")
    counts = clocks.group_by("program_id").agg(
        count=is_missing.sum(), of=pl.len(), clock=c("clock").filter(is_missing).min()
    )
    ledger.assume(counts.filter(c("count") > 0), noted(Watched.NOT_IN_REGISTER, count="count"))
    unsized = fleets.filter(c("fleet_size").is_null()).select("program_id", "units")
    return counts.filter(c("count") >= _MISSING_SHARE * c("of")).join(unsized, on="program_id").sort("program_id")


def _about_register(row: dict[str, object]) -> tuple[Note, list[Choice]]:
    meaning = "they are further units; otherwise give them their dates, or spell them as the register does"
    note = Doubt.NOT_IN_REGISTER(count=row["count"], of=row["of"], unit=row["clock"])
    return note, [Choice(meaning, {"fleet_size": row["units"]})]
