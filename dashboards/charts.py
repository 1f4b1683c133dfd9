"""The Altair charts, as templates over named datasets.

Building a chart in Altair takes far longer than writing a page, so each is built once and every page supplies only
its data. A string such as "@x@" is a blank that the page fills with a title or a list.
"""

import json
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import altair as alt

# Okabe and Ito's colours, which colour-blind readers can tell apart; lines differ in dash or weight as well.
_BLUE, _ORANGE, _GREEN, _RED, _PURPLE, _SKY, _GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#555555",
)
_COLOURS = {
    "Observed": _GREY,
    "Observed, cumulative": _GREY,
    "Fit, cumulative": _SKY,
    "Single curve": _BLUE,
    "Segments": _RED,
    "Plan": _GREEN,
    "Plan with no delay": "#8CCFB8",
    "Goal": _ORANGE,
    "Today": "#000000",
    "Estimate at the time": _BLUE,
    "Moving average": _PURPLE,
    "At phase end": _BLUE,
    "Projected": _PURPLE,
    "Demonstrated": _BLUE,
    "Bad actor": _RED,
    "Other units": _SKY,
    "Crow-AMSAA": _BLUE,
    "Lloyd-Lipow": _ORANGE,
    "Gompertz": _GREEN,
    "Barlow-Scheuer": _PURPLE,
}
_NUMBER = ",.4~r"
_LOG = alt.Scale(type="log", nice=False, padding=14)
_LOG_AXIS = alt.Axis(format=",~r", tickCount=8, labelOverlap="greedy", labelSeparation=8)
_EVEN_AXIS = alt.Axis(tickCount=6, labelOverlap=True, labelSeparation=8)


def _of(dataset: str, keep: str | None = None, series: str | None = None) -> alt.Chart:
    chart = alt.Chart(alt.NamedData(name=dataset))
    chart = chart.transform_filter(keep) if keep else chart
    if series is None:
        return chart
    scale = alt.Scale(domain=list(_COLOURS), range=list(_COLOURS.values()))
    legend = alt.Legend(
        title=None,
        orient="bottom",
        values=["@series@"],
        symbolType="square",
        symbolOpacity=1,
        symbolStrokeWidth=0,
        columns=alt.ExprRef("width < 420 ? 2 : 4"),
    )
    chart = chart if series == "series" else chart.transform_calculate(series=json.dumps(series))
    return chart.encode(color=alt.Color("series:N", scale=scale, legend=legend))


def _x(field: str, log: bool = False) -> alt.X:
    return alt.X(f"{field}:Q", title="@x@", scale=_LOG if log else alt.Scale(), axis=_LOG_AXIS if log else _EVEN_AXIS)


def _y(field: str, log: bool = False) -> alt.Y:
    return alt.Y(f"{field}:Q", title="@y@", scale=_LOG if log else alt.Scale(), axis=_LOG_AXIS if log else _EVEN_AXIS)


def _tips(*labels: str, **numbers: str) -> list[alt.Tooltip]:
    named = [alt.Tooltip(f"{field}:N", title=field.replace("_", " ").capitalize()) for field in labels]
    return named + [alt.Tooltip(f"{field}:Q", title=title, format=_NUMBER) for field, title in numbers.items()]


def _curve(name: str, series: str, needs: str) -> alt.Chart:
    return _of("curves", f"indexof(datum.curve, '{name}') == 0 && datum.time > 0 && datum.{needs} > 0", series)


def _interval(base: alt.Chart, x: alt.X, **tips: str) -> list[alt.Chart]:
    """A point for `value` on a rule from `low` to `high`."""
    base = base.encode(x=x, tooltip=_tips(**tips, value="Estimate", low="Lower bound", high="Upper bound"))
    return [
        base.mark_rule(strokeWidth=2).encode(y=_y("low", True), y2="high:Q"),
        base.mark_circle(size=70, opacity=1).encode(y=_y("value", True)),
    ]


def _landmarks(x: alt.X) -> list[alt.Chart]:
    return [
        _of("marks", "datum.series == 'Goal'", "series")
        .mark_rule(strokeWidth=2, strokeDash=[7, 3])
        .encode(y=_y("value", True), tooltip=_tips(value="Goal")),
        *_interval(_of("marks", "datum.series == 'Today'", "series"), x, time="Time"),
    ]


def _dividers(kind: str, log: bool) -> Any:
    return (
        _of("marks", f"datum.series == '{kind}'")
        .mark_rule(color=_GREY, strokeDash=[2, 3])
        .encode(x=_x("time", log), tooltip=_tips(time=kind))
    )


def _growth() -> list[alt.Chart]:
    x, single = _x("time", True), _curve("single", "Single curve", "mtbf")
    fitted = "datum.curve != 'observed' && datum.cumulative_mtbf > 0 && (datum.curve == 'single curve') != split"
    return [
        single.transform_calculate(
            low="max(datum.mtbf_low, datum.mtbf / 8)", high="min(datum.mtbf_high, datum.mtbf * 8)"
        )
        .mark_area(opacity=0.13)
        .encode(x=x, y=_y("low", True), y2="high:Q"),
        _dividers("Change", True),
        _of("curves", fitted, "Fit, cumulative")
        .mark_line(strokeDash=[4, 3])
        .encode(x=x, y=_y("cumulative_mtbf", True), detail="curve:N"),
        _curve("observed", "Observed, cumulative", "cumulative_mtbf")
        .mark_circle(size=32, opacity=0.8)
        .encode(
            x=x,
            y=_y("cumulative_mtbf", True),
            tooltip=_tips(time="Time", failures="Failures", cumulative_mtbf="Cumulative MTBF"),
        ),
        single.mark_line(strokeWidth=1.8).encode(x=x, y=_y("mtbf", True)),
        _curve("segment", "Segments", "mtbf")
        .mark_line(strokeWidth=3)
        .encode(x=x, y=_y("mtbf", True), detail="curve:N"),
        _curve("plan", "Plan", "mtbf").mark_line(strokeWidth=2, strokeDash=[9, 2]).encode(x=x, y=_y("mtbf", True)),
        *_landmarks(x),
    ]


def _cumulative() -> list[alt.Chart]:
    x, y = _x("time"), _y("failures")
    return [
        _curve("single", "Single curve", "failures").mark_line(strokeWidth=1.8).encode(x=x, y=y),
        _curve("segment", "Segments", "failures").mark_line(strokeWidth=3).encode(x=x, y=y, detail="curve:N"),
        _curve("observed", "Observed", "failures")
        .mark_circle(size=32, opacity=0.8)
        .encode(x=x, y=y, tooltip=_tips(time="Time", failures="Failures")),
        _dividers("End of observation", False),
    ]


def _as_it_stood(field: str, series: str) -> Any:
    base = _curve("observed", series, field).transform_filter("datum.failures >= 4")
    dash = [4, 3] if field == "moving_mtbf" else [1, 0]
    return base.mark_line(point=alt.OverlayMarkDef(size=14), strokeWidth=1.4, strokeDash=dash).encode(
        x=_x("time"), y=_y(field, True), tooltip=_tips(time="Time", failures="Failures", **{field: series})
    )


def _tracking() -> list[alt.Chart]:
    return [_as_it_stood("moving_mtbf", "Moving average"), _as_it_stood("mtbf", "Estimate at the time")]


def _plan() -> list[alt.Chart]:
    lines = [
        _of("curves", f"datum.curve == '{name}'", series)
        .mark_line(strokeWidth=width)
        .encode(x=_x("time"), y=_y("mtbf", True), tooltip=_tips(time="Time", mtbf=series))
        for name, series, width in (("nominal plan", "Plan with no delay", 1.5), ("plan", "Plan", 3))
    ]
    marked = _of("marks", "datum.series == 'At phase end' || datum.series == 'Projected'", "series")
    actual = _as_it_stood("mtbf", "Estimate at the time").transform_filter("datum.failures >= 8")
    return [
        _dividers("Phase end", False),
        *lines,
        actual,
        *_interval(marked, _x("time"), time="Time"),
        *_landmarks(_x("time")),
    ]


def _discovery() -> list[alt.Chart]:
    x, y = _x("time"), _y("modes")
    seen = _of("discovery", "datum.series == 'Observed'", "series").encode(x=x, y=y)
    return [
        _of("discovery", "datum.series == 'Single curve'", "series").mark_line().encode(x=x, y=y),
        seen.mark_line(interpolate="step-after"),
        seen.transform_filter("isValid(datum.mode)")
        .mark_circle(size=36, opacity=1)
        .encode(tooltip=_tips("mode", time="First seen")),
    ]


def _projection() -> list[alt.Chart]:
    base = _of("projection").encode(
        y=alt.Y("figure:N", sort=None, title=None),
        tooltip=_tips("figure", value="MTBF", low="Lower bound", high="Upper bound"),
    )
    return [
        base.mark_rule(strokeWidth=2, color=_BLUE).encode(x=_x("low"), x2="high:Q"),
        base.mark_circle(size=90, opacity=1, color=_BLUE).encode(x=_x("value")),
        _of("marks", "datum.series == 'Goal'")
        .mark_rule(color=_ORANGE, strokeWidth=2, strokeDash=[7, 3])
        .encode(x=_x("value"), tooltip=_tips(value="Goal")),
    ]


def _bars(dataset: str) -> list[alt.Chart]:
    y = alt.Y("name:N", sort=None, title=None, axis=alt.Axis(labelLimit=130))
    return [
        _of(dataset)
        .mark_bar(color=_BLUE, height=alt.RelativeBandSize(0.75))
        .encode(x=_x("value"), y=y, tooltip=_tips("name", "note", value="Value"))
    ]


def _arrhenius() -> list[alt.Chart]:
    celsius = alt.Axis(values=["@ticks@"], labelExpr="format(1000 / datum.value - 273.15, '.0f')", labelOverlap=True)
    x = alt.X("inverse:Q", title="@x@", scale=alt.Scale(zero=False, nice=False, reverse=True, padding=30), axis=celsius)
    base = _of("arrhenius", series="series")
    line = base.transform_filter("isValid(datum.line)").mark_line(strokeDash=[5, 3]).encode(x=x, y=_y("line", True))
    return [
        line,
        *_interval(base.transform_calculate(inverse="datum.inverse + datum.shift"), x, temperature="Temperature, °C"),
    ]


def _band(dataset: str, value: str) -> list[alt.Chart]:
    base = _of(dataset).encode(x=_x("age"))
    tips = _tips(
        age="Age",
        at_risk="Units watched",
        **{value: "Mean", f"{value}_low": "Lower bound", f"{value}_high": "Upper bound"},
    )
    return [
        base.mark_area(interpolate="step-after", opacity=0.18, color=_BLUE).encode(
            y=_y(f"{value}_low"), y2=f"{value}_high:Q"
        ),
        base.mark_line(interpolate="step-after", color=_BLUE, point=alt.OverlayMarkDef(size=12, color=_BLUE)).encode(
            y=_y(value), tooltip=tips
        ),
    ]


def _units() -> list[alt.Chart]:
    shape = alt.Shape(
        "series:N", scale=alt.Scale(domain=["Other units", "Bad actor"], range=["circle", "triangle-up"]), legend=None
    )
    return [
        _of("units")
        .transform_calculate(ends="[0, datum.expected]")
        .transform_flatten(["ends"])
        .mark_line(color=_GREY, strokeDash=[3, 3], strokeWidth=1)
        .encode(x=_x("ends"), y=_y("ends")),
        _of("units", series="series")
        .mark_point(filled=True, size=60, opacity=0.85)
        .encode(
            x=_x("expected"),
            y=_y("failures"),
            shape=shape,
            tooltip=_tips("unit", failures="Failures", expected="Expected", ratio="Shrunk ratio"),
        ),
    ]


def _monthly() -> list[alt.Chart]:
    x = alt.X(
        "month:T",
        title="@x@",
        scale=alt.Scale(type="utc", padding=12),
        axis=alt.Axis(format="%b %Y", tickCount=6, labelOverlap=True, labelSeparation=8),
    )
    base = _of("monthly").encode(
        x=x,
        tooltip=_tips(
            "label", failures="Failures", exposure="Usage", value="Rate", low="Lower bound", high="Upper bound"
        ),
    )
    return [
        base.mark_rule(color=_SKY, strokeWidth=2).encode(y=_y("low"), y2="shown_high:Q"),
        base.mark_line(color=_BLUE, strokeWidth=1.4, point=alt.OverlayMarkDef(size=28, color=_BLUE)).encode(
            y=_y("value")
        ),
    ]


def _history() -> list[alt.Chart]:
    x = alt.X(
        "run:Q",
        title="@x@",
        scale=alt.Scale(zero=False, nice=False, padding=14),
        axis=alt.Axis(format="d", tickMinStep=1),
    )
    base = _of("history", "datum.low > 0").encode(
        x=x, tooltip=_tips("date", "why", run="Run", value="Estimate", low="Lower bound", high="Upper bound")
    )
    return [
        base.mark_rule(color=_SKY, strokeWidth=2).encode(y=_y("low", True), y2="high:Q"),
        base.mark_line(color=_BLUE, interpolate="step-after", point=alt.OverlayMarkDef(size=40, color=_BLUE)).encode(
            y=_y("value", True)
        ),
    ]


def _one_shot() -> list[alt.Chart]:
    x = alt.X(
        "stage:Q",
        title="@x@",
        scale=alt.Scale(zero=False, nice=False, padding=14),
        axis=alt.Axis(tickMinStep=1, format="~r"),
    )
    base = _of("stages", series="series").encode(
        x=x, y=_y("value"), tooltip=_tips("series", stage="Stage", value="Reliability", trials="Trials")
    )
    dash = alt.StrokeDash("series:N", legend=None)
    return [
        base.transform_filter("datum.series != 'Observed'").mark_line().encode(strokeDash=dash),
        base.transform_filter("datum.series == 'Observed'").mark_circle(size=60, opacity=1),
    ]


def _lines(log: bool) -> list[alt.Chart]:
    colour = alt.Color("name:N", sort=None, title=None, scale=alt.Scale(range=[_BLUE, _ORANGE, _GREEN, _RED, _PURPLE]))
    return [_of("lines").mark_line(point=True).encode(x=_x("x"), y=_y("y", log), color=colour)]


_LAYERS: dict[str, Callable[[], list[alt.Chart]]] = {
    "growth": _growth,
    "cumulative": _cumulative,
    "tracking": _tracking,
    "plan": _plan,
    "discovery": _discovery,
    "projection": _projection,
    "fixes": lambda: _bars("fixes"),
    "modes": lambda: _bars("modes"),
    "subsystems": lambda: _bars("subsystems"),
    "shares": lambda: _bars("shares"),
    "arrhenius": _arrhenius,
    "mcf": lambda: _band("mcf", "mcf"),
    "cost": lambda: _band("mcf", "cost"),
    "units": _units,
    "monthly": _monthly,
    "history": _history,
    "one_shot": _one_shot,
    "lines": lambda: _lines(log=True),
    "even_lines": lambda: _lines(log=False),
}
_HEIGHTS = {"projection": 200, "modes": 260, "subsystems": 260, "shares": 200}


@cache
def template(name: str) -> str:
    chart = alt.layer(*_LAYERS[name]()).properties(width="container", height=_HEIGHTS.get(name, 300))
    spec = chart.to_dict(validate=False)
    spec["params"] = [{"name": "split", "value": "@split@"}]
    spec["autosize"] = {"type": "fit-x", "contains": "padding"}
    spec["config"] = {
        "font": "system-ui, DejaVu Sans, sans-serif",
        "view": {"stroke": None},
        "axis": {"labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#ececec"},
        "legend": {"labelFontSize": 11},
    }
    return json.dumps(spec).replace('["@series@"]', '"@series@"').replace('["@ticks@"]', '"@ticks@"')


def all_templates() -> dict[str, str]:
    return {name: template(name) for name in _LAYERS}


def picture(name: str, blanks: Mapping[str, object], datasets: Mapping[str, str], kind: str = "svg") -> bytes:
    """A chart as SVG or PNG. Each dataset is JSON text; assets/charts.js fills a template in the same way."""
    import vl_convert

    spec = json.loads(re.sub(r'"@(\w+)@"', lambda blank: json.dumps(blanks.get(blank[1], False)), template(name)))
    spec |= {
        "width": 680,
        "datasets": {key: json.loads(rows) for key, rows in datasets.items()},
        "title": blanks.get("title", ""),
    }
    if kind == "png":
        return bytes(vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[]))
    return str(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])).encode()
