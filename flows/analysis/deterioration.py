"""Run the watch for a rising failure rate: on all programs with one clock at once, and on the others one by one."""

import polars as pl

from relgrowth.contracts.exposure import UNNAMED
from relgrowth.contracts.notes.findings import Story
from relgrowth.flows.analysis.context import Context, c
from relgrowth.flows.analysis.incomplete import complete_until
from relgrowth.flows.analysis.timeline import Timeline
from relgrowth.flows.analysis.view_rows import stack
from relgrowth.flows.exposure.clocks import interpolate, per_calendar_day
from relgrowth.flows.exposure.shapes import SECONDS_A_DAY
from relgrowth_core.monitoring import FEWEST_FLEET_LOOKS, watch_fleet, watch_one_clock


def watch(context: Context, timeline: Timeline) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The deterioration alerts, and each unit's failures against those expected at each of its looks."""
    is_whole_clock = (c("unit") == "") & (c("start") == 0) & (c("quantity") == 1)
    spans = context.windows.group_by("program_id").agg(one_clock=is_whole_clock.all(), end=c("end").max())
    spans = context.exposure.programs.select("program_id").join(
        spans, on="program_id", how="left", maintain_order="left"
    )
    failures = timeline.failures.with_columns(spans.drop("program_id")[timeline.failures["program_id"]])
    failures = failures.with_columns(day=_calendar_day(context, timeline), complete_until=complete_until(context))
    rises, unit_looks = [watch_one_clock(failures.filter("one_clock"))], []

    others = failures.filter(~c("one_clock"))
    if others.is_empty():
        return _with_doubts(rises[0]), pl.DataFrame()
    others = others.with_columns(opens=_earliest_at(context, timeline, others))
    use, windows = (
        frame.join(others, on="program_id", how="semi").partition_by("program_id", as_dict=True)
        for frame in (timeline.running, context.windows)
    )
    for key, fleet in others.partition_by("program_id", as_dict=True).items():
        if key in use and fleet["at"].n_unique() >= FEWEST_FLEET_LOOKS:
            watched = watch_fleet(fleet, use[key], windows[key])
            rises.append(watched.rises)
            unit_looks.append(watched.unit_looks.filter(c("unit") != UNNAMED))
    return _with_doubts(stack(rises)), stack(unit_looks)


def _with_doubts(rises: pl.DataFrame) -> pl.DataFrame:
    """The alerts, each with the `doubt` that its program's records cannot settle, if there is one."""
    first_year, undated = (pl.lit(code().pack()) for code in (Story.SEASON_UNSEEN, Story.NO_CALENDAR))
    doubt = pl.when("calendar").then(first_year).otherwise(undated)
    return rises.with_columns(doubt=pl.when("may_be_season").then(doubt))


def _calendar_day(context: Context, timeline: Timeline) -> pl.Expr:
    """Each failure's place on the calendar, in days; null where the order of the looks is not that of the calendar."""
    units = context.exposure.programs.select(per_calendar_day(c("time_unit").cast(pl.String))).to_series()
    in_a_day = pl.lit(units).gather(c("program_id"))
    # A clock in days, weeks or months runs with the calendar. One in hours counts only those of operation.
    by_clock = pl.when(in_a_day <= 1).then(c("at") / in_a_day)
    has_dates = c("program_id").is_in(c("program_id").filter(c("latest").is_not_null()).unique().implode())
    on_one_clock = pl.when(has_dates).then(c("latest") / SECONDS_A_DAY).otherwise(by_clock)
    return pl.when(timeline.is_dated).then(c("at") / SECONDS_A_DAY).when("one_clock").then(on_one_clock)


def _earliest_at(context: Context, timeline: Timeline, failures: pl.DataFrame) -> pl.Expr:
    """The earliest `at` of each failure: the start of its day or its interval, where only that is known."""
    by_age = pl.lit(None, pl.Float64)
    if (failures["timed"] & failures["since"].is_not_null()).any():
        by_age = pl.lit(interpolate(failures, pl.when("timed").then("since"), context.exposure.knots, given="age"))
    by_date = pl.when("timed").then(by_age).otherwise("earliest")
    return pl.when(timeline.is_dated).then(by_date).otherwise("since").fill_null(c("at"))
