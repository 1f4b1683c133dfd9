"""Triple tracking as RADC-TR-84-20 defines it in 6.5, after Simkins.

The cumulative MTBF counts every failure. The instantaneous one is the same time over the failures that are left once
those that were corrected are censored. Both have chi-square bounds.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from relgrowth_core._numerics import finite_or_null, poisson_bounds
from relgrowth_core.planning._counting import count_against_plan
from relgrowth_core.planning._plan import Plan, mtbf_on_reaching
from relgrowth_core.planning._tracking import flagged

c = pl.col


def censored_and_cumulative(
    looks: pl.DataFrame,
    events: pl.DataFrame,
    windows: pl.DataFrame,
    corrections: pl.DataFrame,
    plan: Plan,
    confidence: float,
) -> pl.DataFrame:
    """Both MTBFs with their bounds and targets, at each look by which something had been observed.

    looks        program_id and `time`; whether observation `stopped_at_failure` there; and the `scale` of the program's
                 targets, as a multiple of the plan's MTBFs, which is null if it has none
    corrections  program_id, and a `count` of failures that are censored from the time `corrected_at` on
    """
    stretches = looks.with_columns(start_time=0.0, end_time="time")
    counted = count_against_plan(stretches, events, windows, plan, confidence).drop_nulls("watched")
    due = counted.select("program_id", "time").join(corrections, on="program_id").filter(c("corrected_at") <= c("time"))
    corrected = due.group_by("program_id", "time").agg(corrected_failures=c("count").sum())
    counted = counted.join(corrected, on=["program_id", "time"], how="left", maintain_order="left")
    counted = counted.with_columns(corrected_failures=pl.min_horizontal(c("corrected_failures").fill_null(0), "seen"))

    left = c("seen") - c("corrected_failures")
    # A test that stops at a failure has two degrees of freedom fewer in its lower bound. Once failures are censored,
    # that one may be among them, so the more cautious bound stands.
    stops = c("stopped_at_failure") & (c("seen") >= 1)
    counted = _with_mtbf(counted, "cumulative_mtbf", c("seen"), stops, confidence)
    counted = _with_mtbf(counted, "censored_mtbf", left, stops & (left == c("seen")), confidence)
    counted = counted.with_columns(
        failures="seen",
        cumulative_target=c("scale") * c("watched") / c("planned"),
        censored_target=c("scale") * pl.Series(mtbf_on_reaching(plan, counted["time"].to_numpy())),
    )
    return finite_or_null(counted)


def _with_mtbf(counted: pl.DataFrame, name: str, failures: pl.Expr, stops: pl.Expr, confidence: float) -> pl.DataFrame:
    """Time over `failures`, and its bounds: 2T over chi-square on 2n + 2, and on 2n, degrees of freedom."""
    counts = counted.select(all=failures, free=failures - stops.cast(pl.Float64))
    fewest, _ = poisson_bounds(counts["all"].to_numpy(), confidence)
    _, most = poisson_bounds(counts["free"].to_numpy(), confidence)
    divisors = {name: counts["all"], f"{name}_low": pl.Series(most), f"{name}_high": pl.Series(fewest)}
    return counted.with_columns((c("watched") / divisor).alias(column) for column, divisor in divisors.items())


def flag_by_censoring(today: pl.DataFrame, plan: Plan, period_ends: Sequence[float]) -> pl.DataFrame:
    """Today's rows of `censored_and_cumulative`, with the three conditions and the `flag`; null with no targets.

    The rows also have Duane's line, as `duane_mtbf` and `duane_alpha`. The report does not say how to project, but
    works by Duane throughout, so that line is carried on. A program that has none does not meet the third condition.
    """
    today = today.join(_deciding_periods(today, plan, period_ends), on="program_id", how="left", maintain_order="left")
    conditions = {
        "below_plan": c("censored_mtbf_high") < c("censored_target"),
        "cumulative_below_plan": c("cumulative_mtbf_high") < c("cumulative_target"),
        "misses_goal": c("projected_mtbf") < c("projected_target"),
    }
    judged = flagged(today.with_columns(holds.fill_null(False).alias(name) for name, holds in conditions.items()))
    return judged.with_columns(pl.when(c("scale").is_not_null()).then(c("flag", *conditions)))


def _deciding_periods(today: pl.DataFrame, plan: Plan, period_ends: Sequence[float]) -> pl.DataFrame:
    """The projection to the first period still to end whose target it misses, or else to the last period.

    The last period's target is the goal, and stands once that period is over. An earlier one's is the planned MTBF at
    its end, up to the goal.
    """
    ends = np.array(period_ends or [0], dtype=float)
    targets = np.append(np.minimum(mtbf_on_reaching(plan, ends[:-1]), plan.goal_mtbf), plan.goal_mtbf)
    periods = pl.DataFrame({"period_end": ends, "target": targets, "is_last": ends == ends[-1]})
    ahead = today.drop_nulls("scale").join(periods, how="cross").filter((c("period_end") >= c("time")) | c("is_last"))
    due = pl.max_horizontal("period_end", "time")
    ahead = ahead.with_columns(
        projected_to=due,
        projected_mtbf=c("duane_mtbf") * (due / c("time")) ** c("duane_alpha"),
        projected_target=c("scale") * c("target"),
    )
    deciding = ahead.filter((c("projected_mtbf") < c("projected_target")) | c("is_last")).sort("period_end")
    return deciding.group_by("program_id").agg(c("projected_to", "projected_mtbf", "projected_target").first())
