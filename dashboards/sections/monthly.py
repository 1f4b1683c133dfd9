"""The failure rate of each calendar month."""

from relgrowth.dashboards.drawing import BLUE, BOUNDS_TIPS, SKY, Layers, alt, layer, tips, y_axis
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, has_rows
from relgrowth.dashboards.incomplete import shaded, shading
from relgrowth.dashboards.section import Chart, Figure, Section

MONTHS = Excerpt("monthly_rates")
# A month of little use has a huge upper bound, which would flatten all the rest. So a bound is drawn only up to this
# many times the highest rate. Our own choice.
_TALLEST_BOUND = 1.6


def _layers() -> Layers:
    axis = alt.Axis(format="%b %Y", tickCount=6, labelOverlap=True, labelSeparation=8)
    x = alt.X("month:T", title="@x@", scale=alt.Scale(type="utc", padding=12), axis=axis)
    tooltip = tips("label", failures="Failures", exposure="Usage", value="Rate", **BOUNDS_TIPS)
    base = layer("monthly").encode(x=x, tooltip=tooltip)
    limits = base.mark_rule(color=SKY, strokeWidth=2)
    line = base.mark_line(color=BLUE, strokeWidth=1.4, point=alt.OverlayMarkDef(size=28, color=BLUE))
    return [
        *shading(x, by_month=True),
        limits.encode(y=y_axis("low"), y2="shown_high:Q"),
        line.encode(y=y_axis("value")),
    ]


def _readable_usage(rate: float) -> int:
    """The least of 1, a thousand, a million and so on, in which `rate` gives a whole failure."""
    usage = 1
    while usage * rate < 1:
        usage *= 1000
    return usage


def _figure(data: ProgramData) -> Figure | None:
    months = [month for month in data.all(MONTHS) if month["rate"] is not None]
    if len(months) < 2:
        return None
    highest = max(month["rate"] for month in months)
    if not highest:
        return None
    usage = _readable_usage(highest)
    rows = [
        {
            "month": month["month"].isoformat(),
            "label": f"{month['month']:%B %Y}",
            "failures": month["failures"],
            "exposure": month["exposure"],
            "value": usage * month["rate"],
            "low": usage * month["rate_low"],
            "high": usage * month["rate_high"],
            "shown_high": usage * min(month["rate_high"], _TALLEST_BOUND * highest),
        }
        for month in months
    ]
    y = f"Failures in {usage:,} {data.unit or 'units of use'}"
    return Figure("Failure rate by month", {"monthly": rows, **shaded(data)}, x="Month", y=y)


SECTION = Section(
    "Reliability",
    reads=[MONTHS],
    applies=has_rows(MONTHS),
    panels=[Chart("monthly", _layers, _figure, note="Each month by itself, with its bounds. Lower is better.")],
)
