"""Failures seen against failures planned, over the very same test time, and today's flag by those counts."""

import numpy as np
import polars as pl

from relgrowth_core._numerics import Floats, poisson_bounds
from relgrowth_core.planning._hindsight import trend_carried_on
from relgrowth_core.planning._plan import Plan
from relgrowth_core.planning._pm2_plan import PM2Steps
from relgrowth_core.planning._tracking import flagged, triple_tracking

c = pl.col
# Our own choice. A phase that has yet to plan so many failures is judged together with the phases before it.
_FEWEST_PLANNED = 10


def less_unrecorded(windows: pl.DataFrame, incomplete: pl.DataFrame) -> pl.DataFrame:
    """Weighted windows in which each `incomplete` stretch counts only for the `share` of its failures on record.

    Otherwise all the failures that were planned for the latest days would be held against some of those that came.
    """
    windows = windows.select("program_id", "start", "end")
    lost = incomplete.join(windows, on="program_id", suffix="_of_window", maintain_order="left_right").select(
        "program_id", c("start", "end").clip("start_of_window", "end_of_window"), weight=c("share") - 1
    )
    return pl.concat([windows.with_columns(weight=1.0), lost], how="vertical_relaxed")


def count_against_plan(
    stretches: pl.DataFrame, events: pl.DataFrame, windows: pl.DataFrame, plan: Plan, confidence: float
) -> pl.DataFrame:
    """Rows of program_id, `start_time` and `end_time`, with what was observed in each; null where nothing was.

    watched        the test time that was observed
    seen           the failures in it; those of an interval that straddles an edge are shared out by time
    fewest, most   exact bounds on their mean
    planned        the failures that the plan gives for that same time

    A window may have a `weight`, as from `less_unrecorded`, by which its time counts.
    """
    stretches = stretches.with_row_index("stretch")
    edges = stretches.select("stretch", "program_id", "start_time", "end_time")
    spans = windows.select("program_id", "start", "end", weight="weight" if "weight" in windows.columns else 1.0)
    spans = spans.join(edges, on="program_id", maintain_order="left_right")
    spans = spans.with_columns(c("start", "end").clip("start_time", "end_time")).filter(c("end") > c("start"))
    planned = plan.expected_failures(spans["end"].to_numpy()) - plan.expected_failures(spans["start"].to_numpy())
    spans = spans.with_columns(planned=c("weight") * pl.Series(planned), watched=c("weight") * (c("end") - c("start")))

    overlap = c("time").clip("start_time", "end_time") - c("since").clip("start_time", "end_time")
    is_within = c("time").is_between("start_time", "end_time", "right")
    share = pl.when(c("since") < c("time")).then(overlap / (c("time") - c("since"))).otherwise(is_within)
    seen = events.join(edges, on="program_id").group_by("stretch").agg(seen=(c("count") * share).sum())

    counted = spans.group_by("stretch").agg(c("watched", "planned").sum()).join(seen, on="stretch", how="left")
    counted = counted.with_columns(c("seen").fill_null(0))
    fewest, most = poisson_bounds(counted["seen"].to_numpy(), confidence)
    counted = counted.with_columns(fewest=fewest, most=most)
    return stretches.join(counted, on="stretch", how="left", maintain_order="left").drop("stretch")


def track_today(
    assessments: pl.DataFrame,
    events: pl.DataFrame,
    windows: pl.DataFrame,
    plan: Plan,
    planned_end: float | None,
    confidence: float,
) -> pl.DataFrame:
    """`triple_tracking` for programs whose failures are at hand, with whether each is `on_step`: planned to be flat.

    The cumulative MTBF is held against the plan for the time that was observed, which a late start or a gap shortens.
    """
    # A forecast allows for growth that stops, so by it alone most programs that are on plan would miss their goal.
    trend = pl.max_horizontal("mtbf_at_planned_end", pl.lit(trend_carried_on(assessments, planned_end, confidence)))
    today = triple_tracking(assessments.with_columns(mtbf_at_planned_end=trend), plan, confidence)

    starts = plan.step_starts if isinstance(plan, PM2Steps) else np.zeros(1)
    stretches = today.select("program_id", "end_time").join(pl.DataFrame({"start_time": starts}), how="cross")
    counted = count_against_plan(stretches.filter(c("start_time") < c("end_time")), events, windows, plan, confidence)
    whole = counted.filter(start_time=0).select("program_id", cumulative_below_plan=c("fewest") > c("planned"))
    today = today.update(whole, on="program_id")

    today = today.with_columns(on_step=(c("end_time") <= plan.growth_begins) | isinstance(plan, PM2Steps))
    final_mtbf = float(plan.mtbf(planned_end)) if planned_end else plan.goal_mtbf
    on_steps = _by_steps(today.filter("on_step"), counted, starts, final_mtbf, plan.goal_mtbf)
    return flagged(today.update(on_steps, on="program_id"))


def _by_steps(
    today: pl.DataFrame, counted: pl.DataFrame, starts: Floats, final_mtbf: float, goal_mtbf: float
) -> pl.DataFrame:
    """The first and the third condition, and the outlook, from the counts since each step's start.

    A step is meant to be flat, so its trend says nothing of the goal. The outlook is the plan's final MTBF, times the
    share of its present step that the program shows. It misses the goal only if its upper bound does.
    """
    enough = counted.filter((c("planned") >= _FEWEST_PLANNED) | (c("start_time") == 0))
    latest = enough.sort("start_time").group_by("program_id").last()
    shares = latest.select(
        "program_id", since="start_time", share=c("planned") / c("seen"), share_high=c("planned") / c("fewest")
    )
    today = today.join(shares, on="program_id", how="left", maintain_order="left")

    # A fall late in a long phase is lost in the phase's count, but shows in today's MTBF. Early in a phase that
    # estimate still lags behind the step, and is not asked.
    phase_starts = starts[np.searchsorted(starts, today["end_time"].to_numpy()) - 1]
    is_settled = c("since") == pl.Series(phase_starts)
    has_fallen = is_settled & (c("current_mtbf_high") < c("planned_mtbf") * c("share").clip(upper_bound=1))
    share = pl.when(has_fallen).then(c("current_mtbf") / c("planned_mtbf")).otherwise("share")
    share_high = pl.when(has_fallen).then(c("current_mtbf_high") / c("planned_mtbf")).otherwise("share_high")

    # With no failure in the stretch, the plan is all that there is to go by.
    by_steps = final_mtbf * pl.when(share.is_finite()).then(share).otherwise(1.0)
    return today.select(
        "program_id",
        below_plan=share_high < 1,
        outlook=pl.max_horizontal(by_steps, "projected_mtbf"),
        misses_goal=pl.max_horizontal(final_mtbf * share_high, "projected_mtbf") < goal_mtbf,
    )
