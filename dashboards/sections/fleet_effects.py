"""The charts of a fleet's effects of age, build and calendar."""

from functools import partial

from relgrowth.contracts.views.fleets import Axis
from relgrowth.dashboards.curve_text import DIGITS_DRAWN
from relgrowth.dashboards.drawing import BLUE, BOUNDS_TIPS, GREY, Layers, alt, layer, time_title, tips, x_axis, y_axis
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row
from relgrowth.dashboards.incomplete import shaded, shading
from relgrowth.dashboards.section import Chart, Figure

EFFECTS = Excerpt("fleet_effects")
TRENDS = Excerpt("fleet_trends")
# The band is cut off at this factor from its curve, or its width at the ends would flatten the chart. Our own choice.
_WIDEST_BAND = 4
# The axis reaches at least this factor from one, so that a small effect looks small. Our own choice.
_LEAST_REACH = 2


def _layers(dataset: str, is_dated: bool, is_shaded: bool) -> Layers:
    if is_dated:
        axis = alt.Axis(format="%b %Y", tickCount=6, labelOverlap=True, labelSeparation=8)
        x = alt.X("at:T", title="@x@", scale=alt.Scale(type="utc", padding=8), axis=axis)
        tooltip = tips("at", value="Ratio", **BOUNDS_TIPS)
    else:
        x = x_axis("at")
        tooltip = tips(at="Age", value="Ratio", **BOUNDS_TIPS)
    points = layer(dataset).transform_calculate(
        floor=f"max(datum.low, datum.value / {_WIDEST_BAND})",
        ceiling=f"min(datum.high, datum.value * {_WIDEST_BAND})",
        usual="1",
        least=f"1 / {_LEAST_REACH}",
        most=f"{_LEAST_REACH}",
    )
    line = points.mark_line(color=BLUE, point=alt.OverlayMarkDef(size=18, color=BLUE))
    return [
        *(shading(x) if is_shaded else []),
        points.mark_rule(opacity=0).encode(x=x, y=y_axis("least", log=True), y2="most:Q"),
        points.mark_area(opacity=0.18, color=BLUE).encode(x=x, y=y_axis("floor", log=True), y2="ceiling:Q"),
        points.mark_line(color=GREY, strokeDash=[3, 3], strokeWidth=1).encode(x=x, y=y_axis("usual", log=True)),
        line.encode(x=x, y=y_axis("value", log=True), tooltip=tooltip),
    ]


def _figure(dataset: str, axis: Axis, is_dated: bool, data: ProgramData) -> Figure | None:
    points = [point for point in data.all(EFFECTS) if point["effect"] == axis and bool(point["date"]) == is_dated]
    story = data.one(TRENDS)
    if not story or len(points) < 2:
        return None
    if axis == Axis.BUILD:
        x = story["builds_by"].capitalize() if is_dated else f"{time_title(data)} less than the oldest unit's"
    else:
        x = "Date" if is_dated else time_title(data)
    datasets = {dataset: [_drawn(point) for point in points]} | (shaded(data) if axis == Axis.CALENDAR else {})
    return Figure(f"The effect of {axis}", datasets, x=x, y="Times the usual failure rate")


def _drawn(point: Row) -> Row:
    fields = {"at": "position", "value": "ratio", "low": "ratio_low", "high": "ratio_high"}
    row: Row = {field: point[column] and float(f"{point[column]:.{DIGITS_DRAWN}g}") for field, column in fields.items()}
    return row | {"at": point["date"].isoformat()} if point["date"] else row


def _chart(name: str, axis: Axis, is_dated: bool, note: str) -> Chart:
    layers = partial(_layers, name, is_dated, is_shaded=axis == Axis.CALENDAR)
    return Chart(name, layers, partial(_figure, name, axis, is_dated), note=note, height=220)


CHARTS = [
    _chart(
        "age_effect",
        Axis.AGE,
        is_dated=False,
        note="How often a unit fails at each age, with build and calendar held still, and within its bounds. A steady "
        "trend in one of the three can pass for trends in the other two; the simplest account is shown.",
    ),
    _chart("build_effect", Axis.BUILD, is_dated=True, note="Units of one age on one day, by when they were new."),
    _chart(
        "cohort_effect",
        Axis.BUILD,
        is_dated=False,
        note="With no dates, younger units are taken to have come later. The newest are on the right.",
    ),
    _chart("calendar_effect", Axis.CALENDAR, is_dated=True, note="What moved all units alike, seasons included."),
]
