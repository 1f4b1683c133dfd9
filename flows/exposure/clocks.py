"""Clocks: age as a piecewise-linear function of the instant, held as knots (program, clock, at, age)."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from relgrowth.contracts.columns import UNIT_OF_WORD
from relgrowth.contracts.exposure import KNOTS
from relgrowth.contracts.notes.exposure import Assumption
from relgrowth.contracts.notes.in_frames import when
from relgrowth.contracts.notes.statuses import Status
from relgrowth.flows.exposure.ledger import UNIT_KEYS, Ledger, rounded
from relgrowth.flows.exposure.shapes import SECONDS_A_DAY

_IN_A_DAY = {
    "milliseconds": 86_400_000.0,
    "seconds": 86_400.0,
    "minutes": 1440.0,
    "hours": 24.0,
    "days": 1.0,
    "weeks": 1 / 7,
    "months": 12 / 365.25,
    "years": 1 / 365.25,
}


def per_calendar_day(unit: pl.Expr) -> pl.Expr:
    """How many of a unit of time make a day; null for miles, cycles and the like."""
    return unit.str.to_lowercase().replace_strict(UNIT_OF_WORD, default=None).replace_strict(_IN_A_DAY, default=None)


def before(column: str) -> pl.Expr:
    """The value in the same clock's row before, in a frame that is sorted by clock. It is quicker than a window."""
    is_same_clock = pl.all_horizontal(pl.col(key) == pl.col(key).shift(1) for key in UNIT_KEYS)
    return pl.when(is_same_clock).then(pl.col(column).shift(1))


def interpolate(points: pl.DataFrame, value: pl.Expr | str, knots: pl.DataFrame, given: str = "at") -> pl.Series:
    """For each point, the age at an instant or, given "age", the first instant at that age.

    Values beyond the knots take the nearest knot's; a point with no clock gives null.
    """
    wanted = "age" if given == "at" else "at"
    found = pl.repeat(None, points.height, dtype=pl.Float64, eager=True).alias(wanted)
    if knots.is_empty() or points.is_empty():
        return found
    value = pl.col(value) if isinstance(value, str) else value
    points = points.select(*UNIT_KEYS, x=value).with_row_index("place").drop_nulls()
    if points.is_empty():
        return found
    clocks = knots.group_by(UNIT_KEYS).agg("at", "age").with_row_index("number")
    points = points.join(clocks.select(*UNIT_KEYS, "number"), on=UNIT_KEYS)
    knots = clocks.select("number", "at", "age").explode("at", "age")
    is_out_of_order = (pl.col("number").diff() == 0) & (pl.col("at").diff() < 0)
    if knots.select(is_out_of_order.any()).item():
        knots = knots.sort("number", "at", maintain_order=True)
    between = pl.lit(pl.Series(_between_knots(points, knots, given, wanted), nan_to_null=True))
    values = pl.select(rounded(between) if wanted == "age" else between.round(3)).to_series()
    return found.scatter(points["place"], values)


def _between_knots(points: pl.DataFrame, knots: pl.DataFrame, given: str, wanted: str) -> NDArray[np.float64]:
    """The `wanted` value at each point's `x`. Clocks go by their `number`, and the knots are in order."""
    number, x = points["number"].to_numpy(), points["x"].to_numpy()
    knot_number, knot_x, knot_y = (knots[name].to_numpy() for name in ("number", given, wanted))
    sizes = np.bincount(knot_number)
    stops = np.cumsum(sizes)
    first, last = (stops - sizes)[number], stops[number] - 1
    reached = np.maximum.accumulate(_pairs(knot_number, knot_x))
    x = np.minimum(x, reached.imag[last])
    after = np.minimum(np.searchsorted(reached, _pairs(number, x)), last)
    x0, x1, y0, y1 = knot_x[after - 1], knot_x[after], knot_y[after - 1], knot_y[after]
    with np.errstate(divide="ignore", invalid="ignore"):
        between = y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return np.asarray(np.where((after == first) | (x == x1), y1, between), dtype=np.float64)


def _pairs(numbers: NDArray[np.uint32], values: NDArray[np.float64]) -> NDArray[np.complex128]:
    """numpy orders complex numbers by one part and then the other, so one search serves every clock."""
    pairs = numbers.astype(np.complex128)
    pairs.imag = values
    return pairs


def sum_of_segments(segments: pl.DataFrame) -> pl.DataFrame:
    """One clock for each program, which runs at the summed `rate` of its segments (`first` to `last`)."""
    steps = pl.concat(
        [
            segments.select("program_id", at="first", step="rate", running=pl.lit(1)),
            segments.select("program_id", at="last", step=-pl.col("rate"), running=pl.lit(-1)),
        ]
    ).sort("program_id", "at", "step")
    rate = pl.when(pl.col("running").cum_sum() > 0).then(pl.col("step").cum_sum().clip(lower_bound=0)).otherwise(0)
    gained = (rate.shift(1) * pl.col("at").diff()).fill_null(0)
    return (
        steps.select("program_id", "at", clock=pl.lit(""), age=rounded(gained.cum_sum().over("program_id")))
        .unique(["program_id", "at"], keep="last", maintain_order=True)
        .select(*KNOTS.columns)
    )


def observed_segments(knots: pl.DataFrame, windows: pl.DataFrame | None = None) -> pl.DataFrame:
    """The stretches of time in which a clock ran, and if `windows` are given, was watched; each with its rate."""
    c = pl.col
    segments = (
        knots.sort(*UNIT_KEYS, "at")
        .with_columns(first=before("at"), age0=before("age"), last="at")
        .filter(c("age") > c("age0"))
        .with_columns(rate=(c("age") - c("age0")) / (c("last") - c("first")))
    )
    if windows is not None:
        segments = (
            segments.join(windows, on=UNIT_KEYS, maintain_order="left")
            .filter((c("end") > c("age0")) & (c("start") < c("age")))
            .with_columns(
                first=c("first") + (c("start") - c("age0")).clip(lower_bound=0) / c("rate"),
                last=c("last") - (c("age") - c("end")).clip(lower_bound=0) / c("rate"),
                age0=pl.max_horizontal("age0", "start"),
            )
        )
    return segments.select(*UNIT_KEYS, "first", "last", "rate", "age0")


def calendar_knots(
    programs: pl.DataFrame,
    clocks: pl.DataFrame,
    log: pl.DataFrame,
    units: pl.DataFrame,
    markers: pl.DataFrame,
    ledger: Ledger,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Knots for programs timed by the calendar, and the clocks whose origin had to be the program's first record."""
    c = pl.col
    unit = c("time_unit").fill_null("hours")
    programs = programs.filter("calendar").with_columns(rate=pl.coalesce("duty", per_calendar_day(unit)))
    ledger.give_up(programs, when(c("rate").is_null(), Status.NO_CLOCK_FROM_DATES, unit=unit))
    ledger.assume(programs, when(c("duty").is_null(), Assumption.CALENDAR_TIME, unit=unit))

    log = log.filter("calendar")
    starts = log.filter(c("event") == "start").drop_nulls("earliest").sort("earliest")
    own = starts.group_by(UNIT_KEYS).agg(own=c("earliest").first(), age=c("time").first())
    common = starts.filter(c("clock").is_null()).group_by("program_id").agg(common=c("earliest").first())
    stated = markers.group_by("program_id").agg(
        stated=c("at").filter((c("event") == "start") & c("gap").is_null()).min(), last_stated=c("at").max()
    )
    # A clock whose first marker ends a window was already running: its start row only closes a gap.
    first_end = log.filter(c("event") == "end").group_by(UNIT_KEYS).agg(first_end=c("latest").min())
    records = log.group_by("program_id").agg(first_record=c("position").min(), last_record=c("latest").max())
    own_start = pl.when(c("first_end").is_null() | (c("own") <= c("first_end"))).then("own")
    origins = (
        clocks.join(programs.select("program_id", "rate", "as_of"), on="program_id")
        .join(own, on=UNIT_KEYS, how="left")
        .join(units.select(*UNIT_KEYS, "entered"), on=UNIT_KEYS, how="left")
        .join(first_end, on=UNIT_KEYS, how="left")
        .join(common, on="program_id", how="left")
        .join(stated, on="program_id", how="left")
        .join(records, on="program_id", how="left")
        .with_columns(
            known=pl.coalesce(own_start, "entered", "common", "stated"),
            age=pl.when(own_start.is_not_null()).then("age"),
        )
        .with_columns(at=pl.coalesce("known", "first_record"), age=c("age").fill_null(0), rate=c("rate").fill_null(1))
        .with_columns(far=pl.coalesce("as_of", pl.max_horizontal("last_record", "last_stated") + 32 * SECONDS_A_DAY))
        .filter(c("far") > c("at"))
    )
    far_age = c("age") + c("rate") * (c("far") - c("at")) / SECONDS_A_DAY
    knots = pl.concat([origins.select(*KNOTS.columns), origins.select(*UNIT_KEYS, at="far", age=far_age)])
    return knots, origins.filter(c("known").is_null()).select(*UNIT_KEYS, origin="at")
