"""A usage table as clocks: meter readings, or the amounts used in periods."""

from itertools import pairwise
from statistics import median

import polars as pl

from relgrowth.contracts.exposure import KNOTS
from relgrowth.contracts.notes.exposure import Assumption, OutOfPlace
from relgrowth.contracts.notes.in_frames import when
from relgrowth.contracts.notes.records import Watched
from relgrowth.contracts.notes.statuses import Status
from relgrowth.flows.exposure.clocks import before, observed_segments, sum_of_segments
from relgrowth.flows.exposure.ledger import UNIT_KEYS, Ledger, rounded, shown
from relgrowth.flows.exposure.shapes import SECONDS_A_DAY

# A stretch of use this many times faster than the unit's usual is taken for a fault in the readings.
_IMPLAUSIBLE_PACE = 3
# A first reading may be this many times the most that any later day shows, and still be one day's. Our own choice.
_LONG_FIRST_DAY = 1.5
_USED = ("row", "program_id", "several", "date", "earliest", "latest", "meter", "usage")
BLIND_SCHEMA = {"program_id": pl.UInt32, "clock": pl.String, "blind_from": pl.Float64, "blind_to": pl.Float64}


def usage_knots(usage: pl.DataFrame, starts: pl.DataFrame, ledger: Ledger) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The knots, and the stretches whose usage is unknown. `starts` has each program's `stated` starting instant."""
    if usage.is_empty():
        return KNOTS.empty(), pl.DataFrame(schema=BLIND_SCHEMA)
    c = pl.col
    usage = ledger.set_aside(usage, when(c("clock").is_null(), OutOfPlace.BLANK_UNIT_OF_USAGE))
    # Each unit's meter is followed on its own, even where the program has one clock.
    usage = usage.select(*_USED, clock=c("unit").fill_null("")).sort(*UNIT_KEYS, "latest", "row")
    is_reading = c("meter").is_not_null()
    if 0 < usage["meter"].null_count() < usage.height:
        ledger.give_up(usage.filter(is_reading.n_unique().over(UNIT_KEYS) > 1), Status.MIXED_USAGE)
        usage = usage.filter(is_reading | ~is_reading.any().over(UNIT_KEYS))
    readings, blind = _meter_knots(usage.filter(is_reading), ledger)
    first_days = _first_days(usage.filter(is_reading), ledger)
    knots = pl.concat([first_days, readings, _period_knots(usage.filter(~is_reading), starts, ledger)])

    one_clock = usage.filter(~c("several")).group_by("program_id").agg(meters=c("clock").n_unique())
    added = knots.join(one_clock.filter(c("meters") > 1), on="program_id", how="semi")
    at_first = added.group_by(UNIT_KEYS).agg(c("age").min()).group_by("program_id").agg(base=c("age").sum())
    total = sum_of_segments(observed_segments(added)).join(at_first, on="program_id")
    is_one = c("program_id").is_in(one_clock["program_id"].implode())
    renamed = pl.when(is_one).then(pl.lit("")).otherwise("clock").alias("clock")
    separate = knots.join(added, on="program_id", how="anti").with_columns(renamed)
    total = total.with_columns(c("age") + c("base")).drop("base")
    return pl.concat([separate, total]), blind.join(added, on="program_id", how="anti").with_columns(renamed)


def _first_days(readings: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """A knot at zero for each unit of a daily log whose first reading is no more than a day's use."""
    c = pl.col
    days = (c("latest") - before("latest")) / SECONDS_A_DAY
    steps = readings.with_columns(days=days.round(), gain=c("meter") - before("meter"))
    is_daily = c("days").median().over("program_id") == 1
    most_in_a_day = c("gain").filter(c("days") == 1).max().over("program_id")
    is_whole_day = ((c("latest") - c("earliest")) / SECONDS_A_DAY).round() == 1
    is_days_use = (c("meter") > 0) & (c("meter") <= _LONG_FIRST_DAY * most_in_a_day)
    firsts = steps.filter(c("days").is_null() & is_daily & is_whole_day & is_days_use)
    ledger.assume(firsts, Watched.FIRST_DAY_KEPT)
    return firsts.select(*UNIT_KEYS, at="earliest", age=0.0)


def _period_knots(usage: pl.DataFrame, starts: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """A month covers itself. A date closes a period that began with the unit's row before."""
    c = pl.col
    periods = usage.group_by(*UNIT_KEYS, "latest", maintain_order=True).agg(
        c("usage").sum(), c("earliest").min(), c("date").first(), parts=pl.len()
    )
    ledger.assume_counted(periods.filter(c("parts") > 1), Assumption.USAGE_ADDED)
    is_month = c("latest") - c("earliest") > 2 * SECONDS_A_DAY
    previous = c("latest").shift(1).over(UNIT_KEYS)
    at_month_ends = (c("date").dt.month_end() == c("date")).all().over("program_id")
    usual = (c("latest") - previous).median().over("program_id")
    guess = pl.when(at_month_ends & (usual.is_null() | (usual < 32 * SECONDS_A_DAY))).then(
        c("date").dt.day().cast(pl.Float64) * SECONDS_A_DAY
    )
    periods = periods.join(starts, on=UNIT_KEYS, how="left", maintain_order="left").with_columns(
        known=pl.when(is_month)
        .then("earliest")
        .otherwise(pl.coalesce(previous, pl.when(c("stated") < c("latest")).then("stated"))),
        guess=c("latest") - pl.coalesce(guess, usual, pl.lit(float(SECONDS_A_DAY))),
        age=rounded(c("usage").cum_sum().over(UNIT_KEYS)),
    )
    ledger.assume(periods.filter(c("known").is_null() & (c("usage") > 0)), Assumption.FIRST_PERIOD_USUAL)
    opening = periods.select(
        *UNIT_KEYS, at=pl.coalesce("known", "guess"), age=c("age").shift(1).over(UNIT_KEYS).fill_null(0)
    )
    return _one_knot_an_instant(pl.concat([opening, periods.select(*UNIT_KEYS, at="latest", age="age")]))


def _one_knot_an_instant(knots: pl.DataFrame) -> pl.DataFrame:
    """The knots in order, with the greatest age at each instant."""
    c = pl.col
    knots = knots.sort(*UNIT_KEYS, "at", "age")
    is_last = pl.any_horizontal(c(name).ne_missing(c(name).shift(-1)) for name in (*UNIT_KEYS, "at"))
    return knots.filter(is_last)


def _meter_knots(usage: pl.DataFrame, ledger: Ledger) -> tuple[pl.DataFrame, pl.DataFrame]:
    c = pl.col
    falling = usage.filter(c("meter") < before("meter")).select(UNIT_KEYS)
    knots = [usage.join(falling, on=UNIT_KEYS, how="anti").select(*UNIT_KEYS, at="latest", age="meter")]
    doubtful = usage.join(falling, on=UNIT_KEYS, how="semi", maintain_order="left")
    verdicts = [
        unit.with_columns(verdict=pl.Series(_judge_readings(unit["latest"].to_list(), unit["meter"].to_list())))
        for unit in doubtful.select(*UNIT_KEYS, "row", "latest", "meter").partition_by(UNIT_KEYS)
    ]
    if not verdicts:
        return _one_knot_an_instant(knots[0]), pl.DataFrame(schema=BLIND_SCHEMA)
    verdict = c("verdict")
    slip = when(verdict == "slip", OutOfPlace.METER_SLIP, meter=shown("meter"))
    judged = ledger.set_aside(pl.concat(verdicts), slip).with_columns(before=c("latest").shift(1).over(UNIT_KEYS))
    ledger.assume_counted(judged.filter(verdict == "reset"), Assumption.METER_RESTARTED)
    unknown = judged.filter(verdict == "unknown")
    ledger.assume_counted(unknown, Assumption.METER_REPLACED)
    step = c("meter").diff().over(UNIT_KEYS)
    gained = pl.when(step.is_null() | (verdict == "reset")).then("meter").when(verdict == "").then(step).otherwise(0)
    judged = judged.with_columns(gained=gained)
    knots.append(judged.select(*UNIT_KEYS, at="latest", age=rounded(c("gained").cum_sum().over(UNIT_KEYS))))
    return _one_knot_an_instant(pl.concat(knots)), unknown.select(*UNIT_KEYS, blind_from="before", blind_to="latest")


def _judge_readings(instants: list[float], readings: list[float]) -> list[str]:
    """For each reading: "" if ordinary, a "slip" of the pen, a "reset" to zero, a "swap" on the spot, or "unknown"."""

    def pace(first: int, last: int, from_zero: bool = False) -> float:
        gain = readings[last] - (0 if from_zero else readings[first])
        return gain / max(instants[last] - instants[first], SECONDS_A_DAY)

    verdicts, previous = [""] * len(readings), 0
    for index in range(1, len(readings)):
        if readings[index] >= readings[previous]:
            previous = index
            continue
        far = [pace(a, b) for a, b in pairwise(range(len(readings))) if not previous <= b <= index + 1]
        rising = [value for value in far if value > 0]
        limit = _IMPLAUSIBLE_PACE * median(rising) if rising else float("inf")
        after, earlier = index + 1, previous - 1
        recovers = after < len(readings) and readings[after] >= readings[previous]
        was_spike = earlier >= 0 and readings[earlier] <= readings[index] and verdicts[earlier] != "slip"
        restart_fits = pace(previous, index, from_zero=True) <= limit and (
            rising or 2 * readings[index] < readings[previous]
        )
        if instants[index] == instants[previous] and not recovers:
            verdicts[index] = "swap"
        elif was_spike and pace(earlier, previous) > limit:
            verdicts[previous] = "slip"
        elif recovers and (not restart_fits or not rising or pace(index, after) > limit):
            verdicts[index] = "slip"
            continue
        else:
            verdicts[index] = "reset" if restart_fits else "unknown"
        previous = index
    return verdicts
