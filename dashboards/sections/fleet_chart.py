"""The chart that leads a dated fleet's page: its MTBF period by period, and today's against the goal."""

import datetime as dt

import numpy as np

from relgrowth.dashboards.curve_text import DIGITS_DRAWN
from relgrowth.dashboards.drawing import (
    BLUE,
    BOUNDS_TIPS,
    Layers,
    alt,
    coloured,
    interval_of,
    layer,
    mtbf_title,
    tips,
    y_axis,
)
from relgrowth.dashboards.excerpts import ProgramData, Row
from relgrowth.dashboards.incomplete import shaded, shading
from relgrowth.dashboards.phrases import goal_of
from relgrowth.dashboards.section import Chart, Figure
from relgrowth.dashboards.sections.monthly import MONTHS
from relgrowth_core.projection import rate_with_bounds

_SERIES = "Each period"
# Months are pooled until they hold this many failures, which puts the bounds within a factor of two. Our own choice.
_FEWEST_FAILURES = 10
# More periods than this show only noise. Our own choice.
_MOST_PERIODS = 24
# A small fleet makes do with fewer failures in each, to have about this many periods. Our own choice.
_FEWEST_PERIODS = 3


def _layers() -> Layers:
    axis = alt.Axis(format="%b %Y", tickCount=6, labelOverlap=True, labelSeparation=8)
    x = alt.X("day:T", title="@x@", scale=alt.Scale(type="utc", padding=8), axis=axis)
    value, low = y_axis("value", log=True), y_axis("low", log=True)
    periods = coloured(layer("periods", f"datum.series == '{_SERIES}'"))
    periods = periods.encode(x=x, tooltip=tips("period", failures="Failures", value="MTBF", **BOUNDS_TIPS))
    today = coloured(layer("periods", "datum.series == 'Today'")).encode(x=x, tooltip=tips(value="MTBF", **BOUNDS_TIPS))
    goal = coloured(layer("periods", "datum.series == 'Goal'"))
    return [
        *shading(x),
        periods.mark_area(interpolate="step-after", opacity=0.16).encode(y=low, y2="high:Q"),
        periods.mark_line(interpolate="step-after", strokeWidth=2.5).encode(y=value),
        goal.mark_rule(strokeWidth=2, strokeDash=[7, 3]).encode(y=value, tooltip=tips(value="Goal")),
        today.mark_rule(strokeWidth=2).encode(y=low, y2="high:Q"),
        today.mark_circle(size=70, opacity=1).encode(y=value),
    ]


def _pooled(months: list[Row]) -> list[list[Row]]:
    """Runs of months that each hold enough failures. What is left over joins the first."""
    total = sum(month["failures"] for month in months)
    enough = max(min(_FEWEST_FAILURES, total // _FEWEST_PERIODS), total // _MOST_PERIODS, 1)
    periods: list[list[Row]] = []
    run: list[Row] = []
    # From the last back, since the latest period matters most.
    for month in reversed(months):
        run.insert(0, month)
        if sum(pooled["failures"] for pooled in run) >= enough:
            periods.insert(0, run)
            run = []
    return [run + periods[0], *periods[1:]] if periods else []


def _steps(periods: list[list[Row]], confidence: float) -> list[Row]:
    """Each period's operating time over its failures, at its first day."""
    failures = np.array([sum(month["failures"] for month in period) for period in periods], dtype=float)
    exposure = np.array([sum(month["exposure"] for month in period) for period in periods], dtype=float)
    rates = rate_with_bounds(failures, exposure, confidence)
    rows = []
    for place, period in enumerate(periods):
        first, last = period[0]["month"], period[-1]["month"]
        label = f"{first:%B %Y}" if first == last else f"{first:%B %Y} to {last:%B %Y}"
        row = {"series": _SERIES, "day": first.isoformat(), "period": label, "failures": failures[place]}
        # The higher the rate, the lower the MTBF.
        for field, rate in (("value", "rate"), ("low", "rate_high"), ("high", "rate_low")):
            row[field] = float(f"{1 / rates[rate][place]:.{DIGITS_DRAWN}g}")
        rows.append(row)
    return rows


def _last_day(data: ProgramData, month: dt.date) -> dt.date:
    """The end of the last month, or the day of the latest record if that falls within it."""
    next_month = (month + dt.timedelta(days=31)).replace(day=1)
    latest = data.assessment["last_date"]
    return latest.date() if latest and month < latest.date() < next_month else next_month


def _figure(data: ProgramData) -> Figure | None:
    months = [month for month in data.all(MONTHS) if month["exposure"]]
    periods = _pooled(months)
    if len(periods) < 2 or data.assessment["fleet_mtbf"] is None:
        return None
    rows = _steps(periods, data.assessment["confidence"])
    end = _last_day(data, months[-1]["month"]).isoformat()
    rows.append(rows[-1] | {"day": end})
    rows.append({"series": "Today", "day": end, **interval_of(data.assessment, "fleet_mtbf")})
    series = [_SERIES, "Today"]
    if goal := goal_of(data):
        rows.append({"series": "Goal", "value": goal})
        series.append("Goal")
    return Figure("MTBF over time", {"periods": rows, **shaded(data)}, x="Date", y=mtbf_title(data), series=series)


MTBF_CHART = Chart(
    "fleet_mtbf",
    _layers,
    _figure,
    note="Each step is the fleet's operating time over its failures, for a run of months; its band gives the bounds, "
    "taking failures as independent. Higher is better. Today's estimate draws on the whole record, and allows for "
    "any records that are still to come.",
    colours={_SERIES: BLUE},
)
