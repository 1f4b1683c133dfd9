"""Triple tracking as RADC-TR-84-20 defines it, for programs that have a plan and for the tiers under them."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from relgrowth.contracts.exposure import PROGRAM_ID
from relgrowth.contracts.views.triple_tracking import TRIPLE_TRACKING, TRIPLE_TRACKING_CURVES
from relgrowth.flows.analysis.context import Context, c, shared
from relgrowth.flows.analysis.fits import fit_curves
from relgrowth.flows.analysis.mode_table import describe_modes, names_modes
from relgrowth.flows.analysis.plan_tracking import Planned, comparable_with_plans, find_plans, windows_on_record
from relgrowth.flows.analysis.view_rows import Rows, stack, taken
from relgrowth_core.planning import censored_and_cumulative, flag_by_censoring
from relgrowth_core.projection import ModeClass, class_in_name

# Our own choice: the points of each curve, evenly spaced up to today.
_POINTS = 20
_CORRECTIONS = {"program_id": PROGRAM_ID, "corrected_at": pl.Float64, "count": pl.Float64}


class _Tier(NamedTuple):
    """A tracked program, and the plan that it or a program above it has.

    owner     the program that has the plan
    exposure  the owner's observed time. A tier with any other has a clock of its own, of which the plan does not speak
    scale     the tier's targets as a multiple of the plan's; None if it has none
    """

    program_id: int
    planned: Planned
    owner: str
    exposure: float
    scale: float | None


def analyse_triple_tracking(context: Context) -> Rows:
    """Today's figures and flag for each tracked program, and the curves of those that have corrected failures."""
    by_plan: dict[int, list[_Tier]] = defaultdict(list)
    for tier in _tiers(context).values():
        by_plan[id(tier.planned)].append(tier)
    if not by_plan:
        return {}
    corrections = _corrections(context)
    todays, curves = zip(*(_track(context, tiers, corrections) for tiers in by_plan.values()), strict=True)
    return {
        TRIPLE_TRACKING: taken(TRIPLE_TRACKING, stack(todays)),
        TRIPLE_TRACKING_CURVES: taken(TRIPLE_TRACKING_CURVES, stack(curves)),
    }


@shared
def _tiers(context: Context) -> dict[str, _Tier]:
    """The tracked programs by name. One with no plan of its own has that above it, in proportion to its own goal."""
    own_plans = {program: planned for planned in find_plans(context) for program in planned.programs["program_id"]}
    above = _tiers(context.above) if context.above else {}
    if not own_plans and not above:
        return {}
    observed = fit_curves(context).assessments.select("program_id", "exposure").filter(c("exposure") > 0)
    programs = context.programs.join(comparable_with_plans(context), on="program_id", how="semi")
    programs = programs.select("program_id", "program", "parent").join(observed, on="program_id")

    tiers = {}
    for program, name, parent, exposure in programs.sort("program_id").iter_rows():
        if program in own_plans:
            tiers[name] = _Tier(program, own_plans[program], name, exposure, scale=1.0)
        elif parent in above:
            tier, goal = above[parent], context.settings[program].goal_mtbf
            scale = goal / tier.planned.plan.goal_mtbf if goal and math.isclose(exposure, tier.exposure) else None
            tiers[name] = tier._replace(program_id=program, scale=scale)
    return tiers


def _corrections(context: Context) -> pl.DataFrame:
    """The failures that a fix has dealt with, and the time from which they are censored.

    Those after their mode's fix are never censored. A BC mode whose fix has no time is taken as corrected each time
    that it fails, which is all that the log says.
    """
    if not names_modes(context):
        return pl.DataFrame(schema=_CORRECTIONS)
    modes = describe_modes(context)
    timed = modes.filter("fixed").select("program_id", corrected_at="fixed_time", count="before")
    # At the very moment of a fix the old design is still on test, and is held against the target before the step.
    timed = timed.with_columns(corrected_at=np.nextafter(timed["corrected_at"].to_numpy(), np.inf))

    untimed = modes.filter(c("class") == ModeClass.BC, c("at").is_null())
    named = context.counted.join(untimed.drop_nulls("mode"), on=["program_id", "mode"], how="semi")
    unnamed = context.counted.filter(c("mode").is_null(), class_in_name(c("class")) == ModeClass.BC)
    at_once = pl.concat([named, unnamed]).select("program_id", "count", corrected_at="time")
    return stack([timed, at_once]).cast(pl.Schema(_CORRECTIONS))


def _track(context: Context, tiers: list[_Tier], corrections: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Today's rows and the curves' points, for programs that are held against one plan."""
    planned = tiers[0].planned
    members = pl.DataFrame(
        [(tier.program_id, tier.scale, tier.owner if tier.scale else None) for tier in tiers],
        {"program_id": PROGRAM_ID, "scale": pl.Float64, "targets_from": pl.String},
        orient="row",
    )
    estimates = fit_curves(context).assessments.select(
        "program_id", "duane_mtbf", "duane_alpha", time="end_time", stopped_at_failure=c("termination") == "failure"
    )
    today = members.join(estimates, on="program_id").with_columns(is_today=True)

    drawn = today.drop_nulls("scale").join(corrections, on="program_id", how="semi")
    earlier = drawn.join(pl.DataFrame({"share": np.arange(1, _POINTS) / _POINTS}), how="cross")
    earlier = earlier.with_columns(time=c("time") * c("share"), stopped_at_failure=False, is_today=False)

    is_theirs = c("program_id").is_in(members["program_id"].implode())
    events, windows = context.exposure.events.filter(is_theirs), windows_on_record(context).filter(is_theirs)
    looks = censored_and_cumulative(
        stack([today, earlier]), events, windows, corrections, planned.plan, context.confidence
    )
    period_ends = planned.settings.phase_ends or ([planned.end] if planned.end else [])
    judged = flag_by_censoring(looks.filter("is_today"), planned.plan, period_ends)
    judged = judged.with_columns(c("failures", "corrected_failures").round().cast(pl.Int64))
    return judged, looks.join(drawn, on="program_id", how="semi")
