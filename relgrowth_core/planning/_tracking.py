"""Plan against actual: our own flag, and the three criteria of MIL-STD-1635.

The flag has the three conditions of triple tracking (RADC-TR-84-20, 6.5), but puts them to our own estimates, which
censor no failure. `_censored_tracking` has the method as the report defines it.
"""

import numpy as np
import polars as pl

from relgrowth.contracts.states import Flag
from relgrowth_core._numerics import poisson_bounds
from relgrowth_core.planning._plan import Plan, mtbf_on_reaching

c = pl.col
# By how many of the three conditions hold.
_FLAGS = {0: Flag.GREEN.value, 1: Flag.YELLOW.value, 2: Flag.YELLOW.value, 3: Flag.RED.value}


def beside_plan(frame: pl.DataFrame, plan: Plan, time: str) -> pl.DataFrame:
    """The rows whose `time` is above zero, with the `planned_mtbf` and the `planned_cumulative` MTBF for that time."""
    frame = frame.filter(c(time) > 0)
    times = frame[time].to_numpy()
    cumulative = times / plan.expected_failures(times)
    return frame.with_columns(planned_mtbf=mtbf_on_reaching(plan, times), planned_cumulative=cumulative)


def triple_tracking(assessments: pl.DataFrame, plan: Plan, confidence: float) -> pl.DataFrame:
    """The assessments with three conditions, and the `flag` that they give.

    below_plan              the upper bound on today's MTBF is below the plan
    cumulative_below_plan   the upper bound on the cumulative MTBF is below the plan's
    misses_goal             the `outlook` is below the goal

    The outlook is the better of the trend and the projection, which come in the columns `mtbf_at_planned_end` and
    `projected_mtbf`. Where there is no trend, today's MTBF stands for it.
    """
    today = beside_plan(assessments, plan, "end_time")
    fewest_failures, _ = poisson_bounds(today["failures"].cast(pl.Float64).to_numpy(), confidence)
    with np.errstate(divide="ignore"):
        cumulative_high = pl.Series(today["exposure"].to_numpy() / fewest_failures)
    trend = pl.coalesce("mtbf_at_planned_end", "current_mtbf", "current_mtbf_low")
    outlook = pl.max_horizontal(trend, "projected_mtbf")
    today = today.with_columns(
        outlook=outlook,
        below_plan=(c("current_mtbf_high") < c("planned_mtbf")).fill_null(False),
        cumulative_below_plan=pl.lit(cumulative_high) < c("planned_cumulative"),
        misses_goal=outlook < plan.goal_mtbf,
    )
    return flagged(today)


def flagged(judged: pl.DataFrame) -> pl.DataFrame:
    """The rows with the `flag` that their three conditions give."""
    holding = pl.sum_horizontal("below_plan", "cumulative_below_plan", "misses_goal")
    return judged.with_columns(flag=holding.replace_strict(_FLAGS, return_dtype=pl.String))


def progress_criteria(
    assessments: pl.DataFrame, tracking: pl.DataFrame, plan: Plan, planned_end: float | None
) -> pl.DataFrame:
    """The assessments with three criteria, any one of which makes progress `satisfactory`.

    points_on_plan    every cumulative MTBF in `tracking`, since planned growth began, is on or above the plan's
    line_on_plan      so is Duane's line at those times
    line_meets_goal   that line reaches the goal by the time that the plan does
    """
    points = beside_plan(tracking, plan, "time").filter(c("time") >= plan.growth_begins)
    points = points.join(assessments.select("program_id", "duane_scale", "duane_alpha"), on="program_id")
    line = c("duane_scale") * c("time") ** c("duane_alpha")
    along = points.group_by("program_id").agg(
        points_on_plan=(c("cumulative_mtbf") >= c("planned_cumulative")).all(),
        line_on_plan=(line >= c("planned_cumulative")).all(),
    )
    due = plan.time_to_goal or planned_end or np.nan
    line_when_due = c("duane_mtbf") * (due / c("end_time")) ** c("duane_alpha")
    judged = assessments.join(along, on="program_id", how="left", maintain_order="left")
    judged = judged.with_columns(line_meets_goal=line_when_due.fill_nan(None) >= plan.goal_mtbf)
    criteria = c("points_on_plan", "line_on_plan", "line_meets_goal")
    return judged.with_columns(satisfactory=pl.any_horizontal(criteria.fill_null(False)))
