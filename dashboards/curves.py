"""The two datasets that the charts along a program's clock share, and the layers that draw them.

`curves` has the points of the view of that name. `marks` has the landmarks: the goal, today's estimate, the
projection, changes of slope, and the ends of phases and of observation.
"""

from typing import TYPE_CHECKING

from relgrowth.contracts.states import Curve, ProgramKind
from relgrowth.dashboards.curve_text import one_row_a_program
from relgrowth.dashboards.drawing import (
    GREY,
    Layer,
    Layers,
    alt,
    coloured,
    interval_layers,
    interval_of,
    layer,
    tips,
    x_axis,
    y_axis,
)
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row

if TYPE_CHECKING:
    import altair

# Estimates from fewer failures than this swing so far that they would flatten the rest of a chart. Our own choice.
_FEWEST_FAILURES_DRAWN = 4
# The projection is drawn this much later than today's estimate, so as not to hide it.
_PROJECTION_OFFSET = 1.02


CURVES = Excerpt("curves", one_row_a_program)
_PLANS = Excerpt("plans")
_PLAN_PHASES = Excerpt("plan_phases")
_PROJECTIONS = Excerpt("projections")
_CHANGE_POINTS = Excerpt("change_points")
# What a section reads if it calls `marks`.
MARKS_READ = (_PLANS, _PLAN_PHASES, _PROJECTIONS, _CHANGE_POINTS)


def points(data: ProgramData) -> str:
    """The dataset `curves`."""
    curves = data.one(CURVES)
    return str(curves["points"]) if curves else "[]"


def has_curve(data: ProgramData, curve: Curve) -> bool:
    """Whether the program has points on this curve."""
    curves = data.one(CURVES)
    return curves is not None and curve in curves["names"]


def is_fitted(assessment: Row) -> bool:
    """Whether the program has a single curve along its clock."""
    return assessment["beta"] is not None and assessment["kind"] != ProgramKind.ONE_SHOT


def marks(data: ProgramData) -> list[Row]:
    """The dataset `marks`."""
    assessment, plan, projection = data.assessment, data.one(_PLANS), data.one(_PROJECTIONS)
    end = assessment["end_time"]
    found: list[Row] = []
    if goal := assessment["goal_mtbf"] or (plan and plan["goal_mtbf"]):
        found.append({"series": "Goal", "value": goal})
    if end:
        found.append({"series": "End of observation", "time": end})
    if assessment["current_mtbf"]:
        found.append({"series": "Today", "time": end, **interval_of(assessment, "current_mtbf")})
    if projection and projection["projected_mtbf"] and projection["open_modes"]:
        projected = interval_of(projection, "projected_mtbf")
        found.append({"series": "Projected", "time": end * _PROJECTION_OFFSET, **projected})
    for change in data.all(_CHANGE_POINTS):
        if change["accepted"]:
            found.append({"series": "Change", "time": change["change_time"]})
    for phase in data.all(_PLAN_PHASES):
        found.append({"series": "Phase end", "time": phase["end_time"]})
        if phase["demonstrated_mtbf"]:
            demonstrated = interval_of(phase, "demonstrated_mtbf")
            found.append({"series": "At phase end", "time": phase["end_time"], **demonstrated})
    return found


def marked(landmarks: list[Row], *series: str) -> list[str]:
    """Those of `series` that are among the landmarks, for a legend."""
    present = {mark["series"] for mark in landmarks}
    return [name for name in series if name in present]


def curve_layer(curve: Curve, series: str, field: str) -> Layer:
    """The points of a curve, or of all the segments, whose time and `field` can stand on a log scale."""
    keep = f"indexof(datum.curve, '{curve}') == 0 && datum.time > 0 && datum.{field} > 0"
    return coloured(layer("curves", keep), series)


def mark_layer(*series: str) -> Layer:
    """The landmarks of these series."""
    return layer("marks", " || ".join(f"datum.series == '{name}'" for name in series))


def goal_and_today(x: "altair.X") -> Layers:
    """The goal as a dashed level, and today's estimate with its bounds."""
    goal = coloured(mark_layer("Goal")).mark_rule(strokeWidth=2, strokeDash=[7, 3])
    today = coloured(mark_layer("Today"))
    return [
        goal.encode(y=y_axis("value", log=True), tooltip=tips(value="Goal")),
        *interval_layers(today, x, time="Time"),
    ]


def dividers(series: str, log: bool = False) -> Layer:
    """A dotted upright line at each landmark of this series."""
    lines: Layer = mark_layer(series).mark_rule(color=GREY, strokeDash=[2, 3])
    return lines.encode(x=x_axis("time", log), tooltip=tips(time=series))


def as_it_stood(field: str, series: str, dash: tuple[int, int] = (1, 0)) -> Layer:
    """A line through an estimate as it stood at each failure."""
    observed = curve_layer(Curve.OBSERVED, series, field)
    settled = observed.transform_filter(f"datum.failures >= {_FEWEST_FAILURES_DRAWN}")
    line: Layer = settled.mark_line(point=alt.OverlayMarkDef(size=14), strokeWidth=1.4, strokeDash=list(dash))
    tooltip = tips(time="Time", failures="Failures", **{field: series})
    return line.encode(x=x_axis("time"), y=y_axis(field, log=True), tooltip=tooltip)
