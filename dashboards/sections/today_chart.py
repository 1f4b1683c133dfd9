"""The chart that leads a growth program's page: its MTBF over time, against the goal and the plan."""

import datetime as dt

import polars as pl

from relgrowth.contracts.states import Curve
from relgrowth.contracts.wording import amount, significant
from relgrowth.dashboards.curve_text import MTBF_DIGITS_DRAWN, columns_as_json
from relgrowth.dashboards.curves import curve_layer, goal_and_today, has_curve, marked, marks, points
from relgrowth.dashboards.drawing import BLUE, Layers, alt, coloured, layer, mtbf_title, time_title, tips, y_axis
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row
from relgrowth.dashboards.incomplete import shaded, shading
from relgrowth.dashboards.phrases import PLANS
from relgrowth.dashboards.section import Chart, Figure

c = pl.col
_SERIES = "Estimate"
# All are our own choices. Dates stand at least this share of the axis apart.
_LEAST_GAP = 0.11
# A record of more days than this is labelled by month, and a shorter one by day.
_MOST_DAYS_BY_DAY = 400
# A chart of fewer pixels than these shows every third date, or every second.
_PHONE, _PAPER = 520, 950


def _one_row_a_program(path: pl.DataFrame) -> pl.DataFrame:
    """Each program's `points` as JSON text, and the `times` and `dates` of those that have a date."""
    digits = dict.fromkeys(("time", "mtbf", "mtbf_low", "mtbf_high"), MTBF_DIGITS_DRAWN)
    drawn = path.with_columns(pl.when(c(*digits) > 0).then(c(*digits)))
    columns = columns_as_json(drawn, ["program"], digits)
    dated = path.drop_nulls("date").group_by("program").agg(times="time", dates="date")
    gathered = columns.select("program", points='[{"columns":' + c("columns") + "}]")
    return gathered.join(dated, on="program", how="left")


PATH = Excerpt("mtbf_path", _one_row_a_program)


def _layers() -> Layers:
    # The axis runs by operating time, as the plan does. A dated program has its ticks where the date is known.
    axis = alt.Axis(
        values=alt.ExprRef(f"ticks && ticks[width < {_PHONE} ? 2 : width < {_PAPER} ? 1 : 0]"),
        labelExpr="ticks ? labels[indexof(ticks[0], datum.value)] : datum.label",
        tickCount=8,
        labelOverlap="greedy",
        labelSeparation=8,
    )
    x = alt.X("time:Q", title="@x@", scale=alt.Scale(nice=False), axis=axis)
    y = y_axis("mtbf", log=True)
    path = coloured(layer("path"), _SERIES)
    plan = curve_layer(Curve.PLAN, "Plan", "mtbf")
    tooltip = tips(time="Time", mtbf="MTBF", mtbf_low="Lower bound", mtbf_high="Upper bound")
    return [
        *shading(x),
        path.mark_area(opacity=0.16).encode(x=x, y=y_axis("mtbf_low", log=True), y2="mtbf_high:Q"),
        plan.mark_line(strokeWidth=2).encode(x=x, y=y, tooltip=tips(time="Time", mtbf="Plan")),
        path.mark_line(strokeWidth=2.5).encode(x=x, y=y, tooltip=tooltip),
        *goal_and_today(x),
    ]


def _figure(data: ProgramData) -> Figure | None:
    path = data.one(PATH)
    series = [_SERIES] if path else []
    if has_curve(data, Curve.PLAN):
        series.append("Plan")
    if not series:
        return None
    landmarks = marks(data)
    dates = _date_ticks(data, path) if path else {}
    return Figure(
        "MTBF over time" if path else "The planned MTBF",
        {"path": path["points"] if path else "[]", "curves": points(data), "marks": landmarks, **shaded(data)},
        x=f"Date, and {time_title(data).replace('Total', 'total', 1)}" if dates else time_title(data),
        y=mtbf_title(data),
        series=[*series, *marked(landmarks, "Goal", "Today")],
        blanks=dates,
    )


def _date_ticks(data: ProgramData, path: Row) -> dict[str, object]:
    """The `ticks` of a dated program's axis, for three widths, and their `labels`: a date over its operating time."""
    if len(path["dates"] or ()) < 2:
        return {}
    # A record for a whole day runs to the midnight that opens the next, which is no day of the test.
    *dates, last = path["dates"]
    latest = data.assessment["last_date"]
    dates.append(latest if latest and last - latest == dt.timedelta(days=1) else last)
    end, plan = data.assessment["end_time"], data.one(PLANS)
    planned_end = (plan["planned_end"] or 0) if plan else 0
    gap = _LEAST_GAP * max(end, planned_end)
    by_month = (dates[-1] - dates[0]).days > _MOST_DAYS_BY_DAY
    labels: dict[float, list[str]] = {}
    # From the last back, so that today has its date however many are left out.
    for time, date in zip(reversed(path["times"]), reversed(dates), strict=True):
        if not labels or min(labels) - time >= gap:
            day = f"{date:%b %Y}" if by_month else f"{date.day} {date:%b %Y}"
            labels[time] = [day, amount(time) if time == end else significant(time)]
    past = list(labels)
    ahead = [planned_end] if planned_end >= end + 3 * gap else []
    labels |= {time: ["Plan's end", amount(time)] for time in ahead}
    return {"ticks": [past[::step] + ahead for step in (1, 2, 3)], "labels": list(labels.values())}


CHART = Chart(
    "today",
    _layers,
    _figure,
    note="The estimate is the MTBF at each moment, as the whole record now shows it, and the band gives its bounds. "
    "Higher is better. A goal is demonstrated once today's whole range lies above it.",
    colours={_SERIES: BLUE},
    switches=["ticks", "labels"],
)
