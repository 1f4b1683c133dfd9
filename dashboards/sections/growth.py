"""The classical curves, and the lower bound that stands where there is no estimate."""

from relgrowth.contracts.states import Curve, ProgramKind
from relgrowth.contracts.wording import sentence
from relgrowth.dashboards.curves import (
    CURVES,
    MARKS_READ,
    as_it_stood,
    curve_layer,
    dividers,
    goal_and_today,
    has_curve,
    is_fitted,
    marked,
    marks,
    points,
)
from relgrowth.dashboards.drawing import (
    PURPLE,
    SKY,
    Layers,
    coloured,
    layer,
    mtbf_title,
    time_title,
    tips,
    x_axis,
    y_axis,
)
from relgrowth.dashboards.excerpts import Excerpt, ProgramData
from relgrowth.dashboards.incomplete import shaded, shading
from relgrowth.dashboards.phrases import MTBF, at_least
from relgrowth.dashboards.section import Chart, Figure, Section

_PLANS = Excerpt("plans")
# The band is cut off at this factor from its curve, or its early width would flatten the chart. Our own choice.
_WIDEST_BAND = 8
# With fewer failures, the estimate as it stood has too few points to make a line. Our own choice.
_FEWEST_FAILURES_TRACKED = 8


def _growth_layers() -> Layers:
    x = x_axis("time", log=True)
    mtbf, cumulative = y_axis("mtbf", log=True), y_axis("cumulative_mtbf", log=True)
    single = curve_layer(Curve.SINGLE, "Single curve", "mtbf")
    segments = curve_layer(Curve.SEGMENT, "Segments", "mtbf")
    plan = curve_layer(Curve.PLAN, "Plan", "mtbf")
    observed = curve_layer(Curve.OBSERVED, "Observed", "cumulative_mtbf")
    band = single.transform_calculate(
        low=f"max(datum.mtbf_low, datum.mtbf / {_WIDEST_BAND})",
        high=f"min(datum.mtbf_high, datum.mtbf * {_WIDEST_BAND})",
    )
    # The cumulative fit is the segments' where the curve is split, and otherwise the single curve's.
    is_fit = f"datum.curve != '{Curve.OBSERVED}' && datum.cumulative_mtbf > 0"
    is_in_force = f"(datum.curve == '{Curve.SINGLE}') != split"
    fit = coloured(layer("curves", f"{is_fit} && {is_in_force}"), "Cumulative fit")
    tooltip = tips(time="Time", failures="Failures", cumulative_mtbf="Cumulative MTBF")
    return [
        *shading(x),
        band.mark_area(opacity=0.13).encode(x=x, y=y_axis("low", log=True), y2="high:Q"),
        dividers("Change", log=True),
        fit.mark_line(strokeDash=[4, 3]).encode(x=x, y=cumulative, detail="curve:N"),
        observed.mark_circle(size=32, opacity=0.8).encode(x=x, y=cumulative, tooltip=tooltip),
        single.mark_line(strokeWidth=1.8).encode(x=x, y=mtbf),
        segments.mark_line(strokeWidth=3).encode(x=x, y=mtbf, detail="curve:N"),
        plan.mark_line(strokeWidth=2, strokeDash=[9, 2]).encode(x=x, y=mtbf),
        *goal_and_today(x),
    ]


def _growth_figure(data: ProgramData) -> Figure | None:
    assessment = data.assessment
    if not is_fitted(assessment):
        return None
    landmarks = marks(data)
    series = ["Observed", "Cumulative fit", "Single curve"]
    if assessment["changes"]:
        series.append("Segments")
    if data.one(_PLANS):
        series.append("Plan")
    return Figure(
        "MTBF against age" if assessment["kind"] == ProgramKind.FLEET else "Log-log growth plot",
        {"curves": points(data), "marks": landmarks, **shaded(data)},
        x=time_title(data),
        y=mtbf_title(data),
        series=series + marked(landmarks, "Goal", "Today"),
        blanks={"split": bool(assessment["changes"])},
    )


def _cumulative_layers() -> Layers:
    x, y = x_axis("time"), y_axis("failures")
    single = curve_layer(Curve.SINGLE, "Single curve", "failures")
    segments = curve_layer(Curve.SEGMENT, "Segments", "failures")
    observed = curve_layer(Curve.OBSERVED, "Observed", "failures")
    return [
        *shading(x),
        single.mark_line(strokeWidth=1.8).encode(x=x, y=y),
        segments.mark_line(strokeWidth=3).encode(x=x, y=y, detail="curve:N"),
        observed.mark_circle(size=32, opacity=0.8).encode(x=x, y=y, tooltip=tips(time="Time", failures="Failures")),
        dividers("End of observation"),
    ]


def _cumulative_figure(data: ProgramData) -> Figure | None:
    if not has_curve(data, Curve.OBSERVED):
        return None
    series = ["Observed"]
    if is_fitted(data.assessment):
        series.append("Single curve")
    if data.assessment["changes"]:
        series.append("Segments")
    return Figure(
        "Cumulative failures",
        {"curves": points(data), "marks": marks(data), **shaded(data)},
        x=time_title(data),
        y="Failures",
        series=series,
    )


def _tracking_layers() -> Layers:
    moving = as_it_stood("moving_mtbf", "Moving average", dash=(4, 3))
    return [*shading(x_axis("time")), moving, as_it_stood("mtbf", "Estimate at the time")]


def _tracking_figure(data: ProgramData) -> Figure | None:
    curves = data.one(CURVES)
    if not curves or not curves["has_moving_average"] or data.assessment["failures"] < _FEWEST_FAILURES_TRACKED:
        return None
    return Figure(
        "The estimate as it stood",
        {"curves": points(data), **shaded(data)},
        x=time_title(data),
        y=mtbf_title(data),
        series=["Estimate at the time", "Moving average"],
    )


def _lower_bound(data: ProgramData) -> str | None:
    low = data.assessment["current_mtbf_low"]
    return None if low is None else f"The {MTBF} is {at_least(data, low)}."


def _why_no_curve(data: ProgramData) -> str | None:
    """The status, in the place of a trend. A headline with no figure has given it already."""
    assessment = data.assessment
    has_figure = assessment["current_mtbf_low"] is not None or assessment["reliability"] is not None
    return sentence(assessment["status"]) if has_figure and not is_fitted(assessment) else None


HEADING = "Classical growth curves"
SECTION = Section(
    HEADING,
    specialist=True,
    reads=[CURVES, _PLANS, *MARKS_READ],
    panels=[
        Chart(
            "growth",
            _growth_layers,
            _growth_figure,
            note="The single curve is Crow-AMSAA's power law through all the data; segments are the same between "
            "changes of slope. Solid lines give the MTBF at each moment, and the band the single curve's bounds. "
            "Points and the dashed fit are cumulative (all time over all failures), so they lag.",
            colours={"Cumulative fit": SKY},
            switches=["split"],
        ),
        Chart(
            "cumulative",
            _cumulative_layers,
            _cumulative_figure,
            note="Points that bend away from the curve show a change. The dotted line is the end of observation.",
        ),
        Chart(
            "tracking",
            _tracking_layers,
            _tracking_figure,
            note="The single curve's MTBF from the data up to each failure, beside the average of the last few gaps.",
            colours={"Moving average": PURPLE},
        ),
    ],
    headline=_lower_bound,
    trend=_why_no_curve,
)
