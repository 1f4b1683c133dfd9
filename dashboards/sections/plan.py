"""The plan, and how the program keeps to it."""

from relgrowth.contracts.notes.plans import PlanNote
from relgrowth.contracts.states import Curve
from relgrowth.contracts.wording import amount, with_bounds
from relgrowth.dashboards.curves import (
    CURVES,
    MARKS_READ,
    as_it_stood,
    dividers,
    goal_and_today,
    has_curve,
    is_fitted,
    mark_layer,
    marked,
    marks,
    points,
)
from relgrowth.dashboards.drawing import (
    BLUE,
    Layer,
    Layers,
    coloured,
    interval_layers,
    layer,
    mtbf_title,
    time_title,
    tips,
    x_axis,
    y_axis,
)
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, has_rows
from relgrowth.dashboards.incomplete import shaded, shading
from relgrowth.dashboards.phrases import planned_text, time_unit
from relgrowth.dashboards.section import Caution, Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.sections.plan_words import planned_count, standing
from relgrowth.dashboards.tables import Column, Table, pairs, span, table_of

_PLANS = Excerpt("plans")
_PHASES = Excerpt("plan_phases")
_PHASES_SEEN = Excerpt("phases")
_PALE_GREEN = "#8CCFB8"
# Earlier estimates swing too far to be held against a plan. Our own choice.
_FEWEST_FAILURES_DRAWN = 8
_MODEL_NAMES = {"crow_extended": "Crow Extended", "idealized": "idealized curve", "duane": "Duane", "pm2": "PM2"}

_PHASES_NOTE = "Each MTBF is that at the phase's end, or its average where the plan is flat. Bounds are in brackets."
_FAILURES_NOTE = (
    "Hold the failures seen against those planned for the same time: the part of the phase that was observed."
)
_CRITERIA_NOTE = "The cumulative MTBF is the test time over all failures. Any one yes makes progress satisfactory."


def _planned_line(curve: Curve, series: str, width: float) -> Layer:
    planned = coloured(layer("curves", f"datum.curve == '{curve}'"), series)
    line: Layer = planned.mark_line(strokeWidth=width)
    return line.encode(x=x_axis("time"), y=y_axis("mtbf", log=True), tooltip=tips(time="Time", mtbf=series))


def _layers() -> Layers:
    x = x_axis("time")
    actual = as_it_stood("mtbf", "Estimate at the time")
    estimates = coloured(mark_layer("At phase end", "Projected"))
    return [
        *shading(x),
        dividers("Phase end"),
        _planned_line(Curve.NOMINAL_PLAN, "Plan with no delay", width=1.5),
        _planned_line(Curve.PLAN, "Plan", width=3),
        actual.transform_filter(f"datum.failures >= {_FEWEST_FAILURES_DRAWN}"),
        *interval_layers(estimates, x, time="Time"),
        *goal_and_today(x),
    ]


def _figure(data: ProgramData) -> Figure | None:
    if not has_curve(data, Curve.PLAN):
        return None
    landmarks = marks(data)
    series = ["Plan"]
    if has_curve(data, Curve.NOMINAL_PLAN):
        series.append("Plan with no delay")
    if is_fitted(data.assessment):
        series.append("Estimate at the time")
    return Figure(
        "Plan against actual",
        {"curves": points(data), "marks": landmarks, **shaded(data)},
        x=time_title(data),
        y=mtbf_title(data),
        series=series + marked(landmarks, "Projected", "Goal", "Today"),
    )


def _test_time_to(time: float | None, unit: str | None) -> str:
    return "not reached by the last phase's end" if time is None else amount(time, unit)


def _plan_table(data: ProgramData) -> Table | None:
    plan = data.one(_PLANS)
    if not plan:
        return None

    def with_unit(name: str) -> str | None:
        return None if plan[name] is None else f"{planned_text(data, plan[name])} {data.unit or ''}".strip()

    has_delays = plan["nominal_time_to_goal"] != plan["time_to_goal"]
    figures = {
        "Kind of plan": _MODEL_NAMES[plan["model"]],
        "MTBF at the start": with_unit("initial_mtbf"),
        "MTBF planned for today": with_unit("planned_mtbf"),
        "The most that fixes could bring (growth potential)": with_unit("potential_mtbf"),
        "Growth rate (0 is none; 0.3 to 0.5 is usual)": plan["growth_rate"],
        "Test time to the goal": _test_time_to(plan["time_to_goal"], data.unit),
        "The same, if fixes went in at once": amount(plan["nominal_time_to_goal"], data.unit) if has_delays else None,
    }
    return pairs(figures, note=" ".join(filter(None, (plan["advice"], plan["length_warning"]))) or None)


def _criteria_table(data: ProgramData) -> Table | None:
    plan = data.one(_PLANS)
    if not plan:
        return None
    criteria = {
        "A: the cumulative MTBF has stayed on or above the plan": plan["points_on_plan"],
        "B: so has Duane's line through it": plan["line_on_plan"],
        "C: that line reaches the goal in time": plan["line_meets_goal"],
    }
    return pairs(criteria)


def _as_tested(phase: Row, plan: Row, first_seen: Row | None) -> Row:
    """The phase with the MTBF that was planned for the design on test, and any step that follows it.

    In the view, the first phase of an idealized plan has the MTBF after its jump, which that phase cannot show.
    What is planned for it is an average, so it is shown beside the average that it had.
    """
    ends_at_jump = plan["growth_rate"] is not None and phase["end_time"] == plan["initialization_time"]
    if not ends_at_jump:
        return phase
    phase = phase | {"planned_mtbf": phase["average_mtbf"], "mtbf_after_fixes": phase["planned_mtbf"]}
    if first_seen and first_seen["end_time"] == phase["end_time"]:
        phase |= {f"demonstrated_mtbf{side}": first_seen[f"average_mtbf{side}"] for side in ("", "_low", "_high")}
    return phase


def _phases_table(data: ProgramData) -> Table | None:
    plan = data.one(_PLANS)
    if not plan:
        return None
    columns: dict[str, Column] = {
        "Phase": "phase",
        f"Test time ({data.unit})" if data.unit else "Test time": span,
        f"Planned {mtbf_title(data)}": lambda phase: planned_text(data, phase["planned_mtbf"]),
        "Reached": lambda phase: with_bounds(phase, "demonstrated_mtbf", against=phase["planned_mtbf"]),
        "Planned after its fixes": "mtbf_after_fixes",
    }
    return table_of([_as_tested(phase, plan, data.one(_PHASES_SEEN)) for phase in data.all(_PHASES)], columns)


def _failures_seen(phase: Row) -> str:
    """A count over an interval that straddles a phase's end is shared out by time, and so need not be whole."""
    seen = phase["failures_in_phase"]
    return "" if seen is None else f"{seen:,.1f}".removesuffix(".0")


_FAILURE_COLUMNS: dict[str, Column] = {
    "Phase": "phase",
    "Seen": _failures_seen,
    "Planned for the same time": lambda phase: planned_count(phase["expected_so_far"]),
    "Planned for the whole phase": lambda phase: planned_count(phase["expected_failures"]),
}


def _failures_table(data: ProgramData) -> Table | None:
    phases, plan = data.all(_PHASES), data.one(_PLANS)
    if plan and phases and plan["failures_so_far"] is not None:
        in_all = {"failures_in_phase": plan["failures_so_far"], "expected_so_far": plan["expected_so_far"]}
        has_overrun = data.assessment["end_time"] > plan["planned_end"]
        label = "All, and the time since" if has_overrun else "All"
        if has_overrun or len(phases) > 1:
            phases = [*phases, {"phase": label, "expected_failures": plan["expected_failures"], **in_all}]
    return table_of(phases, _FAILURE_COLUMNS)


def _standing(data: ProgramData) -> str | None:
    plan = data.one(_PLANS)
    return standing(plan, time_unit(data)) if plan else None


def _steps_to_come(data: ProgramData) -> str | None:
    """Why a program that is on its plan may have a poor forecast."""
    plan = data.one(_PLANS)
    if not plan or plan["reason_code"] != PlanNote.STEPS_REASON.key:
        return None
    if plan["planned_end"] and data.assessment["end_time"] > plan["planned_end"]:
        return None
    return (
        "The plan expects no growth until its next fixes go in. The flag assumes that they will work, while the chance "
        "of meeting the goal rests only on the failures so far."
    )


SECTION = Section(
    "Plan",
    reads=[_PLANS, _PHASES, _PHASES_SEEN, CURVES, *MARKS_READ],
    applies=has_rows(_PLANS),
    panels=[
        Chart(
            "plan",
            _layers,
            _figure,
            note="The estimate at the time is the single curve's, from the data up to each failure. "
            "Dotted lines end the phases.",
            colours={"Plan with no delay": _PALE_GREEN, "At phase end": BLUE},
            specialist=True,
        ),
        TablePanel("The plan", _plan_table),
        TablePanel("MTBF in each phase", _phases_table, note=_PHASES_NOTE),
        TablePanel("Failures in each phase", _failures_table, note=_FAILURES_NOTE),
        TablePanel("Progress by MIL-STD-1635", _criteria_table, note=_CRITERIA_NOTE, specialist=True),
    ],
    findings=[(Finding.PLAN, _standing)],
    cautions=[(Caution.MODEL, _steps_to_come)],
)
