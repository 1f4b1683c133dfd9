"""Put failures on the program's own clock: each unit's age for a fleet, the time summed over all units for growth."""

import polars as pl

from relgrowth.contracts.notes.exposure import Assumption, OutOfPlace
from relgrowth.contracts.notes.in_frames import noted, when
from relgrowth.contracts.states import ProgramKind
from relgrowth.flows.exposure.ages import period_edges
from relgrowth.flows.exposure.clocks import interpolate, observed_segments, sum_of_segments
from relgrowth.flows.exposure.ledger import UNIT_KEYS, Ledger, rounded, shown
from relgrowth.flows.exposure.spans import locate, merge_spans
from relgrowth.flows.exposure.windows import limits_of

c = pl.col
_ONE_CLOCK = pl.lit("").alias("clock")


def keep_observed(failures: pl.DataFrame, windows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Set aside the failures outside their clock's windows, and trim calendar periods to those windows."""
    reach = windows.group_by(UNIT_KEYS).agg(opens=c("start").min(), closes=c("end").max())
    failures = locate(failures, windows).join(reach, on=UNIT_KEYS, how="left", maintain_order="left")
    time = c("time")
    straddles = c("group_by").is_not_null() & (c("since") < c("end"))
    # On a summed clock a dated failure needs no age above zero: other units have been running.
    at_opening = c("summed") & ~c("timed") & (time == c("opens"))
    inside = (
        ((time > c("start")) & ((time <= c("end")) | straddles)) | at_opening | c("at_origin") | c("clock").is_null()
    )
    outside = ~inside.fill_null(False)
    if failures.select(outside.any()).item():
        failures = ledger.set_aside(
            failures,
            pl.when(outside).then(
                pl.coalesce(
                    when(c("closes").is_null() & c("metered"), OutOfPlace.NO_USAGE),
                    when(time == 0, OutOfPlace.AT_TIME_ZERO),
                    when(time > c("closes"), OutOfPlace.AFTER_END, time=shown(time), end=shown("closes")),
                    when(time <= c("opens"), OutOfPlace.BEFORE_START, time=shown(time), start=shown("opens")),
                    when(c("closes").is_null(), OutOfPlace.UNIT_UNOBSERVED),
                    noted(OutOfPlace.IN_GAP, time=shown(time)),
                )
            ),
        )
    return failures.with_columns(
        since=c("since").clip(lower_bound="start"), time=pl.when(time > c("end")).then("end").otherwise(time)
    ).drop("start", "end", "opens", "closes")


def onto_program_clocks(
    programs: pl.DataFrame,
    failures: pl.DataFrame,
    windows: pl.DataFrame,
    knots: pl.DataFrame,
    units: pl.DataFrame,
    markers: pl.DataFrame,
    ledger: Ledger,
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The failures (with their unit's `age` kept), windows and knots, all on the clocks that the fit uses."""
    failures = failures.with_columns(
        age=pl.when(c("unit").is_not_null() & (c("basis").ne_missing("cumulative") | ~c("timed"))).then("time")
    )
    failures, windows, knots = _start_from_zero(programs, failures, windows, knots)
    is_summed = c("program_id").is_in(programs.filter("summed")["program_id"].implode())
    if not programs["summed"].any():
        return failures, windows, knots

    own, own_windows, own_knots = (frame.filter(is_summed) for frame in (failures, windows, knots))
    clockless = own_windows.join(own_knots, on=UNIT_KEYS, how="anti")
    concurrent = c("program_id").is_in(clockless["program_id"].implode())
    ledger.assume(clockless, Assumption.SIDE_BY_SIDE)
    dated = with_quantities(observed_segments(own_knots.filter(~concurrent), own_windows), units)
    by_date = sum_of_segments(dated.with_columns(c("rate") * c("quantity")))
    undated = with_quantities(own_windows.filter(concurrent), units)
    by_age = sum_of_segments(
        undated.select("program_id", first="start", last="end", rate=c("quantity").cast(pl.Float64))
    )

    def instants(age: str, stated: pl.Expr) -> pl.Expr:
        reached = pl.lit(interpolate(own, age, own_knots, given="age"))
        # A failure's own reading places it within its day, where its date alone would put it at the close.
        is_placed = c("timed") & c("metered") & reached.is_between(c("earliest"), c("latest"))
        return pl.when(concurrent).then(age).when(is_placed).then(reached).otherwise(pl.coalesce(stated, reached))

    own = own.with_columns(
        time=instants("time", c("position")),
        since=instants("since", pl.when(c("group_by").is_not_null()).then("earliest")),
    ).with_columns(_ONE_CLOCK)
    total = pl.concat([by_date, by_age])
    own = own.with_columns(time=interpolate(own, "time", total), since=interpolate(own, "since", total))
    own = ledger.set_aside(own, when(c("time").is_null(), OutOfPlace.PROGRAM_UNOBSERVED))

    limits, holes = limits_of(markers.with_columns(_ONE_CLOCK))
    spans = total.group_by(UNIT_KEYS).agg(c("age").max()).join(limits, on=UNIT_KEYS, how="left")
    spans = spans.select(*UNIT_KEYS, start=c("stated_start").fill_null(0), end=pl.coalesce("stated_end", "age"))
    total_windows = merge_spans(spans, holes)
    own = keep_observed(own.with_columns(summed=False), total_windows, ledger)
    return (
        pl.concat([failures.filter(~is_summed), own]).sort("row"),
        pl.concat([windows.filter(~is_summed), total_windows]),
        pl.concat([knots.filter(~is_summed), by_date]),
    )


def with_quantities(frame: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Add the `quantity` of units that each row's clock stands for."""
    batches = units.filter(c("quantity") > 1).select(*UNIT_KEYS, "quantity")
    return frame.join(batches, on=UNIT_KEYS, how="left", maintain_order="left").with_columns(c("quantity").fill_null(1))


def _start_from_zero(
    programs: pl.DataFrame, failures: pl.DataFrame, windows: pl.DataFrame, knots: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """A growth test on one metered rig counts from the first reading, not from when the meter was new."""
    single = programs.filter(
        (c("kind") == ProgramKind.GROWTH) & ~c("summed") & ((~c("timed") & c("metered")) | c("opens_late"))
    )
    base = (
        knots.join(single, on="program_id", how="semi")
        .group_by("program_id")
        .agg(base=c("age").min())
        .filter(c("base") > 0)
    )
    if base.is_empty():
        return failures, windows, knots
    # Where the dates contradict the times, the first reading by date may lie above a failure.
    lowest = failures.group_by("program_id").agg(lowest=c("time").min())
    opening = windows.group_by("program_id").agg(c("start").min())
    base = base.join(lowest.join(opening, on="program_id"), on="program_id", how="left").select(
        "program_id", base=pl.when(c("lowest") <= c("base")).then(pl.min_horizontal("start", "base")).otherwise("base")
    )

    def shifted(frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
        joined = frame.join(base, on="program_id", how="left", maintain_order="left")
        moved = (pl.coalesce(rounded(c(name) - c("base")), name).alias(name) for name in columns)
        return joined.with_columns(moved).drop("base")

    return shifted(failures, "time", "since"), shifted(windows, "start", "end"), shifted(knots, "age")


def to_events(
    programs: pl.DataFrame, failures: pl.DataFrame, windows: pl.DataFrame, knots: pl.DataFrame
) -> pl.DataFrame:
    """The counted failures as events. Grouped programs on one clock also get their intervals with no failure."""
    count = pl.when("counted").then("count").otherwise(0.0)
    events = failures.filter(~c("at_origin")).select(*UNIT_KEYS, "since", "time", count=count)
    exact = events.filter(c("since").is_null() & (c("count") > 0))
    binned = events.drop_nulls("since")
    if binned.is_empty():
        return exact

    one_clock = windows.filter(c("clock") == "").join(binned, on="program_id", how="semi")
    closing = (
        one_clock.group_by(UNIT_KEYS)
        .agg(time=c("end").max())
        .join(binned.group_by("program_id").agg(since=c("time").max()), on="program_id")
        .join(programs.filter("binned"), on="program_id", how="semi")
    )
    reach = observed_segments(knots, one_clock).select("program_id", earliest="first", latest="last")
    edges = period_edges(programs, reach).with_columns(_ONE_CLOCK)
    periods = edges.with_columns(time=interpolate(edges, "at", knots)).with_columns(
        since=c("time").shift(1).over("program_id")
    )
    empty = locate(
        pl.concat(frame.select(*UNIT_KEYS, "since", "time") for frame in (closing, periods)).drop_nulls(), windows
    )
    empty = empty.select(
        *UNIT_KEYS,
        since=c("since").clip(lower_bound="start"),
        time=c("time").clip(upper_bound="end"),
        count=0.0,
        start="start",
    )
    empty = empty.filter((c("time") > c("since")) & (c("time") > c("start"))).drop("start")
    # A period with no usage has no length; taking the earliest start joins its failures to the period before.
    cells = pl.concat([binned, empty]).group_by(*UNIT_KEYS, "time").agg(c("since").min(), c("count").sum())
    return pl.concat([exact, cells.select(exact.columns)])
