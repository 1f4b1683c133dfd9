"""Plan against actual: each plan's figures and phases, and how the programs that follow it stand."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import polars as pl

from relgrowth.contracts.exposure import PROGRAM_ID
from relgrowth.contracts.notes.in_frames import has_code
from relgrowth.contracts.notes.plans import PlanNote
from relgrowth.contracts.notes.statuses import Status
from relgrowth.contracts.schema import TEXTS
from relgrowth.contracts.states import ProgramKind
from relgrowth.contracts.views.growth import CURVES, TRACKING
from relgrowth.contracts.views.outlook import GOALS
from relgrowth.contracts.views.plans import PLAN_PHASES, PLANS
from relgrowth.contracts.views.projection import PROJECTIONS
from relgrowth.flows.analysis.context import Context, c, shared
from relgrowth.flows.analysis.expected_steps import incomplete_stretches
from relgrowth.flows.analysis.growth import fit_curves
from relgrowth.flows.analysis.planning import plan_advice, plan_curves, plan_figures, plan_phases
from relgrowth.flows.analysis.view_rows import Rows, filled, stack, taken
from relgrowth.flows.settings.plans import PlanSettings
from relgrowth_core.assessment import assess_at
from relgrowth_core.planning import (
    Plan,
    PM2Steps,
    count_against_plan,
    length_warning,
    less_unrecorded,
    progress_criteria,
    track_today,
)

_CONDITIONS = ("below_plan", "cumulative_below_plan", "misses_goal")
_MTBF_AND_BOUNDS = ("mtbf", "mtbf_low", "mtbf_high")
_CRITERIA = ("points_on_plan", "line_on_plan", "line_meets_goal", "satisfactory")


@dataclass(frozen=True)
class Planned:
    """One plan, its figures as `plan_figures` gives them, and the programs that follow it."""

    plan: Plan
    settings: PlanSettings
    figures: dict[str, Any]
    programs: pl.DataFrame

    @property
    def end(self) -> float | None:
        """The end of the planned test, if it has one."""
        end: float | None = self.figures["planned_end"]
        return end

    def rows_of(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows of `frame` that belong to these programs."""
        return frame.join(self.programs, on="program_id", how="semi")

    def for_each_program(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Rows about the plan, repeated for each of these programs."""
        return self.programs.join(frame, how="cross")


@shared
def find_plans(context: Context) -> list[Planned]:
    """Each distinct plan in the settings. Programs with the same plan and goal share one."""
    sharing: dict[tuple[str, float | None], list[int]] = defaultdict(list)
    for program in context.exposure.programs.filter(c("program").is_first_distinct())["program_id"]:
        own = context.settings[program]
        if own.plan:
            sharing[own.plan.model_dump_json(), own.goal_mtbf].append(program)
    found = []
    for (_, goal), members in sharing.items():
        settings = context.settings[members[0]].plan
        assert settings is not None
        programs = pl.DataFrame({"program_id": members}, {"program_id": PROGRAM_ID})
        try:
            plan = settings.build(goal)
        except ValueError as error:
            context.ledger.assume(programs, PlanNote.DEFAULT_UNUSABLE(cause=error))
            continue
        found.append(Planned(plan, settings, plan_figures(plan, settings), programs))
    return found


def comparable_with_plans(context: Context) -> pl.DataFrame:
    """The programs that can be held against a plan, which speaks of one summed clock at the temperature of use."""
    return context.programs.filter(c("kind") == ProgramKind.GROWTH, ~c("split")).select("program_id")


def analyse_plans(context: Context) -> Rows:
    """The rows of each program that has a plan, whether or not it has any data yet."""
    plans = find_plans(context)
    if not plans:
        return {}
    today = _todays_estimates(context)
    rows, phases, curves = [], [], []
    for planned in plans:
        advice = [note.pack() for note in plan_advice(planned.plan, planned.settings)]
        warning = length_warning(planned.end, planned.plan.goal_mtbf)
        figures = pl.DataFrame([planned.figures]).with_columns(
            advice=pl.Series([advice or None], dtype=TEXTS),
            length_warning=pl.lit(warning.pack() if warning else None, pl.String),
        )
        verdicts = _failures_so_far(context, planned).join(_verdicts(context, planned, today), "program_id", "left")
        rows.append(planned.for_each_program(figures).join(verdicts, on="program_id", how="left"))
        phases.append(_phases(context, planned))
        curves.append(planned.for_each_program(plan_curves(planned.plan, planned.settings)))
    return {
        PLANS: filled(PLANS, stack(rows)),
        PLAN_PHASES: taken(PLAN_PHASES, _with_demonstrated(context, stack(phases)), may_lack=["mtbf_after_fixes"]),
        CURVES: filled(CURVES, stack(curves)),
    }


def _todays_estimates(context: Context) -> pl.DataFrame:
    """The assessments that have a curve, with their trend and their projection."""
    fitted = fit_curves(context).assessments.filter(has_code("status", Status.OK))
    return (
        fitted.join(comparable_with_plans(context), on="program_id", how="semi")
        .join(context.rows(GOALS).select("program_id", "mtbf_at_planned_end"), on="program_id", how="left")
        .join(context.rows(PROJECTIONS).select("program_id", "projected_mtbf"), on="program_id", how="left")
    )


@shared
def windows_on_record(context: Context) -> pl.DataFrame:
    """The windows, with the latest days weighted by the share of their failures that has been entered."""
    return less_unrecorded(context.windows, incomplete_stretches(context))


def _record_of(context: Context, planned: Planned) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The events and the windows of those of a plan's programs that can be held against it."""
    programs = planned.rows_of(comparable_with_plans(context))["program_id"].implode()
    is_theirs = c("program_id").is_in(programs)
    return context.exposure.events.filter(is_theirs), windows_on_record(context).filter(is_theirs)


def _failures_so_far(context: Context, planned: Planned) -> pl.DataFrame:
    """The failures seen and planned over all the time observed, which may run on after the last phase."""
    events, windows = _record_of(context, planned)
    whole = windows.group_by("program_id").agg(end_time=c("end").max()).with_columns(start_time=0.0)
    counted = count_against_plan(whole, events, windows, planned.plan, context.confidence)
    return counted.select("program_id", failures_so_far="seen", expected_so_far="planned")


def _phases(context: Context, planned: Planned) -> pl.DataFrame:
    """Each phase's targets and its failures so far. A step is held against its own phase's MTBF, once that ends."""
    events, windows = _record_of(context, planned)
    targets = planned.for_each_program(plan_phases(planned.plan, planned.settings))
    phases = count_against_plan(targets, events, windows, planned.plan, context.confidence)
    is_step = pl.lit(isinstance(planned.plan, PM2Steps))
    own = {"own_mtbf": "seen", "own_mtbf_low": "most", "own_mtbf_high": "fewest"}
    return phases.with_columns(
        **{name: c("watched") / c(failures) for name, failures in own.items()},
        is_step=is_step,
        failures_in_phase="seen",
        expected_so_far="planned",
        expected_to_end=c("planned").fill_null(0).cum_sum().over("program_id", order_by="phase"),
    )


def _verdicts(context: Context, planned: Planned, today: pl.DataFrame) -> pl.DataFrame:
    events, windows = _record_of(context, planned)
    judged = track_today(planned.rows_of(today), events, windows, planned.plan, planned.end, context.confidence)
    judged = progress_criteria(judged, planned.rows_of(context.rows(TRACKING)), planned.plan, planned.end)
    grounds = judged.select("planned_mtbf", "outlook", c(_CONDITIONS).fill_null(False).cast(pl.Int8))
    wordings = (PlanNote.STEPS_REASON if on_step else PlanNote.FLAG_REASON for on_step in judged["on_step"])
    goal = planned.plan.goal_mtbf
    reasons = [say(goal_mtbf=goal, **row).pack() for say, row in zip(wordings, grounds.to_dicts(), strict=True)]
    columns = ("program_id", "planned_mtbf", "current_mtbf", "flag", *_CONDITIONS, *_CRITERIA)
    return judged.select(*columns, outlook_mtbf="outlook", reason=pl.Series(reasons, dtype=pl.String))


def _with_demonstrated(context: Context, phases: pl.DataFrame) -> pl.DataFrame:
    """The phases, with the MTBF shown at the end of each that has been reached: the single curve's, or a step's own."""
    ends = phases.join(comparable_with_plans(context), on="program_id", how="semi").select(
        "program_id", time="end_time"
    )
    analyses = fit_curves(context).analyses
    stood = stack(assess_at(analysis, ends, context.confidence, bounds) for analysis, bounds in analyses)
    stood = stood.select("program_id", "failures", *_MTBF_AND_BOUNDS, end_time="time")
    phases = phases.join(stood, on=["program_id", "end_time"], how="left")
    phases = phases.with_columns(pl.when(c("failures").is_not_null()).then("expected_to_end"))
    is_own = c("is_step") & c("failures").is_not_null()
    return phases.with_columns(
        pl.when(is_own).then(f"own_{name}").otherwise(name).alias(f"demonstrated_{name}") for name in _MTBF_AND_BOUNDS
    )
