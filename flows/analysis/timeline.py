"""Each program's failures in the order in which they became known, with the exposure that had passed by then.

The axis `at` is the instant for a fleet whose units have clocks, and the program's own clock otherwise.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from relgrowth.flows.analysis.context import Context, c, shared
from relgrowth.flows.analysis.view_rows import stack
from relgrowth.flows.exposure.clocks import interpolate, observed_segments, sum_of_segments
from relgrowth.flows.exposure.ledger import UNIT_KEYS
from relgrowth_core.growth import accumulated

_ONE_CLOCK = pl.lit("").alias("clock")
# A sum of stretches is rounded to so many digits, so that the same age comes out whichever way it was summed.
_AGE_DIGITS = 12
_FAILURE_COLUMNS = (
    "time",
    "since",
    "count",
    "mode",
    "subsystem",
    "cost",
    "date",
    "earliest",
    "latest",
    "timed",
    "binned",
)


@dataclass(frozen=True)
class Timeline:
    """The failures of a shard along `at`, and what it takes to place anything else on that axis.

    failures   the counted ones, sorted, each with its `at` and its program's `exposure` by then
    use        the stretches in which each clock of a dated fleet ran, with its `quantity` of units
    totals     those fleets' summed clocks
    windows    the windows of every program
    """

    failures: pl.DataFrame
    use: pl.DataFrame
    totals: pl.DataFrame
    windows: pl.DataFrame

    @property
    def is_dated(self) -> pl.Expr:
        """Whether a row's program is a dated fleet, whose `at` is an instant."""
        return c("program_id").is_in(self.totals["program_id"].unique().implode())

    @property
    def running(self) -> pl.DataFrame:
        """`use`, and the same for the other programs. With no dates, units run as if all had started together."""
        by_age = self.windows.filter(~self.is_dated).select(
            "program_id", "quantity", clock="unit", first="start", last="end", rate=pl.lit(1.0), age0="start"
        )
        return stack([self.use, by_age])

    def exposure_at(self, points: pl.DataFrame) -> pl.Series:
        """The program's operating time, over all its units, by each `at`."""
        by_date = interpolate(points.with_columns(_ONE_CLOCK), "at", self.totals)
        by_clock = accumulated(points.select("program_id", time="at"), self.windows)
        return by_date.fill_null(by_clock).alias("exposure")

    def clock_at(self, points: pl.DataFrame) -> pl.Series:
        """The program's clock at each `at`: for a dated fleet, the age of its oldest unit."""
        times = points["at"].to_numpy().copy()
        dated = points.with_row_index().filter(self.is_dated)
        stretches = self.use.join(dated, on="program_id", how="semi").partition_by("program_id", as_dict=True)
        for (program,), rows in dated.select("program_id", "index").group_by("program_id"):
            own = stretches[program,]
            first, last, rate, age = (own[name].to_numpy() for name in ("first", "last", "rate", "age0"))
            places = rows["index"].to_numpy()
            instants, which = np.unique(times[places], return_inverse=True)
            oldest = [
                np.max(age + rate * (np.minimum(at, last) - first), initial=0, where=first <= at) for at in instants
            ]
            times[places] = np.array(oldest)[which]
        return pl.Series(times).round_sig_figs(_AGE_DIGITS)


@shared
def build_timeline(context: Context) -> Timeline:
    """The timeline of every program that has a clock."""
    knots = context.exposure.knots
    # A fleet is dated if every one of its units has a clock.
    fleets = context.windows.rename({"unit": "clock"}).filter(c("clock") != "")
    dated = fleets.join(fleets.join(knots, on=UNIT_KEYS, how="anti"), on="program_id", how="anti")
    use = watched_stretches(knots.join(dated, on="program_id", how="semi"), dated)

    failures = _spread_over_their_days(context.counted.select(*UNIT_KEYS, *_FAILURE_COLUMNS), knots)
    failures = failures.with_columns(at=c("time"))
    if dated.height:
        is_dated = c("program_id").is_in(dated["program_id"].unique().implode())
        from_age = pl.lit(interpolate(failures, pl.when(is_dated & c("timed")).then("time"), knots, given="age"))
        failures = failures.with_columns(at=pl.when(is_dated).then(pl.coalesce(from_age, "latest")).otherwise("time"))
        use = _up_to_last_failure(use, failures.filter(is_dated))
    timeline = Timeline(failures, use, summed_clocks(use), context.windows)
    failures = failures.with_columns(timeline.exposure_at(failures), unit="clock")
    return replace(timeline, failures=failures.sort("program_id", "at", maintain_order=True))


def watched_stretches(knots: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """The stretches in which each clock ran and was watched, with the `quantity` of units that it stands for."""
    quantities = windows.select(*UNIT_KEYS, "quantity").unique()
    stretches = observed_segments(knots, windows).select(*UNIT_KEYS, "first", "last", "rate", "age0")
    return stretches.join(quantities, on=UNIT_KEYS, maintain_order="left")


def summed_clocks(stretches: pl.DataFrame) -> pl.DataFrame:
    """The knots of one clock for each program, which shows the operating time of all its units together."""
    return sum_of_segments(stretches.select("program_id", "first", "last", rate=c("rate") * c("quantity")))


def _spread_over_their_days(failures: pl.DataFrame, knots: pl.DataFrame) -> pl.DataFrame:
    """A failure with a bare date is watched as its whole day. Where the fit places it can change as data come in."""
    if failures["timed"].all():
        return failures
    has_bare_date = ~c("timed") & ~c("binned") & (c("earliest") < c("latest"))
    opens = pl.lit(interpolate(failures, pl.when(has_bare_date).then("earliest"), knots))
    closes = pl.lit(interpolate(failures, pl.when(has_bare_date).then("latest"), knots))
    return failures.with_columns(since=pl.coalesce(opens, "since"), time=pl.coalesce(closes, "time"))


def _up_to_last_failure(use: pl.DataFrame, failures: pl.DataFrame) -> pl.DataFrame:
    """The stretches, with observation that stops at the last failure carried on to the end of that failure's day."""
    finals = failures.group_by("program_id").agg(final=c("at").max())
    # Instants are seconds, and stretches that end within one of each other end together.
    is_last = c("last") >= c("last").max().over("program_id") - 1
    use = use.join(finals, on="program_id", how="left")
    return use.with_columns(last=pl.when(is_last).then(pl.max_horizontal("last", "final")).otherwise("last"))
