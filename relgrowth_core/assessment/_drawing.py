"""The points from which the growth charts are drawn. Large programs are thinned here, for drawing only.

Every function gives a `program_id` and `time` once at most for each curve.
"""

import numpy as np
import polars as pl

from relgrowth_core.assessment._analysis import Analysis
from relgrowth_core.growth import accumulated

c = pl.col

# These are our own choices: enough to look smooth on a linear and on a log axis, and few enough for a small page.
# Observed points are kept at so many even steps of the failure count, and at as many steps of its logarithm.
_OBSERVED_STEPS = 30
# A fitted curve is drawn at so many even steps of log time, and at so many of time.
_LOG_STEPS, _EVEN_STEPS = 6, 12


def observed_points(events: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """The `failures` so far and the `cumulative_mtbf`, at each program's failure times or at a spread of them."""
    failed = events.select("program_id", "time", "count").filter(c("count") > 0).sort("program_id", "time")
    counted = failed.select("program_id", "time", failures=c("count").cum_sum().over("program_id"))
    closes_a_time = pl.any_horizontal(c(name).ne_missing(c(name).shift(-1)) for name in ("program_id", "time"))
    points = counted.filter(closes_a_time)
    total = c("failures").max().over("program_id")
    even_step = (c("failures") / total * _OBSERVED_STEPS).floor()
    log_step = (c("failures").log() / total.log() * _OBSERVED_STEPS).floor()
    opens_a_step = pl.any_horizontal(column.ne(column.shift()) for column in (even_step, log_step, c("program_id")))
    is_small = total <= 2 * _OBSERVED_STEPS
    points = points.filter(opens_a_step.fill_null(True) | is_small)
    return points.with_columns(cumulative_mtbf=accumulated(points, windows) / c("failures"))


def single_curve_points(analysis: Analysis, starts: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """Each fitted curve and its band, from the time `first` that `starts` gives its program, to its end.

    The band is the reported bounds at the end, widened or narrowed along the curve as the delta method says.
    """
    curves = (
        analysis.assessments.select(
            "program_id", "end_time", "beta", "beta_se", "failures", "mtbf", "mtbf_low", "mtbf_high"
        )
        .with_columns(at_horizon=analysis.fit.expected_at_horizon, centre=analysis.fit.mean_log_time)
        .drop_nulls("beta")
        .join(starts, on="program_id")
    )
    points = _spread(curves, c("first"), ["program_id"])
    log_share = (c("time") / c("end_time")).log()
    mtbf = c("mtbf") * ((1 - c("beta")) * log_share).exp()

    def log_mtbf_variance(at: pl.Expr) -> pl.Expr:
        return 1 / c("failures") + (c("beta_se") * (at - c("centre"))) ** 2

    relative_width = (log_mtbf_variance(log_share) / log_mtbf_variance(pl.lit(0.0))).sqrt()
    power = curves.select("program_id", "beta", horizon="end_time")
    expected = c("at_horizon") * accumulated(points, windows, power)
    return points.select(
        "program_id",
        "time",
        mtbf=mtbf,
        mtbf_low=mtbf * (c("mtbf_low") / c("mtbf")) ** relative_width,
        mtbf_high=mtbf * (c("mtbf_high") / c("mtbf")) ** relative_width,
        failures=expected,
        cumulative_mtbf=pl.lit(accumulated(points, windows)) / expected,
    )


def segment_points(segments: pl.DataFrame, starts: pl.DataFrame) -> pl.DataFrame:
    """Each row of `segment_table` as a curve, drawn from no earlier than its program's `first` in `starts`."""
    first = c("first").clip("start_time", "end_time")
    points = _spread(segments.join(starts, on="program_id"), first, ["program_id", "segment"])
    share = c("time") / c("end_time")
    by_its_end = c("end_time") / c("cumulative_mtbf")
    # A segment with no failure has no beta, and the count stays flat through it.
    expected = by_its_end * share ** pl.when(c("failures") > 0).then("beta").otherwise(0)
    return points.select(
        "program_id",
        "segment",
        "time",
        mtbf=c("mtbf") * share ** (1 - c("beta")),
        failures=expected,
        cumulative_mtbf=c("time") / expected,
    )


def _spread(curves: pl.DataFrame, first: pl.Expr, key: list[str]) -> pl.DataFrame:
    """Each curve's row, repeated for each `time` at which it is drawn, from `first` to its `end_time`."""
    # The log steps give the first point, and the even steps the last.
    log_shares = np.linspace(0, 1, _LOG_STEPS + 1)[:-1]
    even_shares = np.linspace(0, 1, _EVEN_STEPS + 1)[1:]
    grid = pl.DataFrame(
        {"step": np.append(log_shares, even_shares), "on_log": [True] * _LOG_STEPS + [False] * _EVEN_STEPS}
    )
    last = c("end_time")
    log_time = first * (last / first) ** c("step")
    even_time = last - (last - first) * (1 - c("step"))
    points = curves.join(grid, how="cross").with_columns(time=pl.when("on_log").then(log_time).otherwise(even_time))
    # A log step may fall on an even one, and all steps coincide on a curve of no length.
    return points.unique([*key, "time"], keep="first", maintain_order=True)
