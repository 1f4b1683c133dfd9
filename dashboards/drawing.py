"""The pieces from which the sections build their charts in Altair.

Building a chart takes far longer than writing a page, so each is built once, over named datasets, and every page
supplies only its data. A string such as "@x@" is a blank that the page fills; ["@ticks@"] is a blank for a list.
"""

import json
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from relgrowth.contracts.states import ProgramKind
from relgrowth.dashboards.excerpts import ProgramData, Row

if TYPE_CHECKING:
    import altair

    alt = altair
else:

    class _AltairOnFirstUse:
        """Stands for Altair, which takes half a second to import and which writing a page does not need.

        So a section may use `alt` within its functions, but not while its module is being imported.
        """

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            return getattr(import_module("altair"), name)

    alt = _AltairOnFirstUse()

Layer: TypeAlias = "altair.Chart"
Layers: TypeAlias = "list[altair.Chart]"

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in dash or weight as well.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#555555"
BLACK = "#000000"
# The series that have one colour in every chart.
SHARED_COLOURS = {
    "Observed": GREY,
    "Single curve": BLUE,
    "Segments": RED,
    "Plan": GREEN,
    "Goal": ORANGE,
    "Today": BLACK,
    "Estimate at the time": BLUE,
    "Demonstrated": BLUE,
    "Projected": PURPLE,
}
# The words of a tooltip for the fields that `interval_of` gives.
BOUNDS_TIPS = {"low": "Lower bound", "high": "Upper bound"}


def layer(dataset: str, keep: str | None = None) -> Layer:
    """A layer over the rows of a dataset; only those for which the Vega expression `keep` holds, if it is given."""
    chart = alt.Chart(alt.NamedData(name=dataset))
    return chart.transform_filter(keep) if keep else chart


def coloured(chart: Layer, series: str | None = None) -> Layer:
    """The layer in the colour of `series`, or else of each row's own `series`, and with the legend."""
    if series:
        chart = chart.transform_calculate(series=json.dumps(series))
    scale = alt.Scale(domain=["@coloured_series@"], range=["@colours@"])
    legend = alt.Legend(
        title=None,
        orient="bottom",
        values=["@series@"],
        symbolType="square",
        symbolOpacity=1,
        symbolStrokeWidth=0,
        # The chart's own width changes after room is made for the legend, which would then gain a row and be cut off.
        # So its container's is used. Naming `width` has that measured again whenever the window is resized.
        columns=alt.ExprRef("width >= 0 && containerSize()[0] < 400 ? 2 : 4"),
    )
    return chart.encode(color=alt.Color("series:N", scale=scale, legend=legend))


def _scale_and_axis(log: bool, gap: int) -> dict[str, Any]:
    """`gap` is the least distance between two labels, in pixels."""
    if not log:
        return {"scale": alt.Scale(), "axis": alt.Axis(tickCount=6, labelOverlap=True, labelSeparation=gap)}
    return {
        "scale": alt.Scale(type="log", nice=False, padding=14),
        "axis": alt.Axis(format=",~r", tickCount=8, labelOverlap="greedy", labelSeparation=gap),
    }


def x_axis(field: str, log: bool = False) -> "altair.X":
    """A number along the chart, titled by the figure."""
    return alt.X(f"{field}:Q", title="@x@", **_scale_and_axis(log, gap=8))


def y_axis(field: str, log: bool = False) -> "altair.Y":
    """A number up the chart, titled by the figure."""
    return alt.Y(f"{field}:Q", title="@y@", **_scale_and_axis(log, gap=0))


def share_axis(field: str) -> "altair.Y":
    """A share up the chart, from 0% to 100%."""
    return alt.Y(f"{field}:Q", title="@y@", scale=alt.Scale(domain=[0, 1]), axis=alt.Axis(format="%", tickCount=5))


def counting_axis(field: str, number_format: str) -> "altair.X":
    """An x axis for things that are numbered, such as runs or stages."""
    scale = alt.Scale(zero=False, nice=False, padding=14)
    return alt.X(f"{field}:Q", title="@x@", scale=scale, axis=alt.Axis(format=number_format, tickMinStep=1))


def tips(*labels: str, **numbers: str) -> "list[altair.Tooltip]":
    """A tooltip: the text fields under their own names, then each number under the title given for it."""
    named = [alt.Tooltip(f"{field}:N", title=field.replace("_", " ").capitalize()) for field in labels]
    return named + [alt.Tooltip(f"{field}:Q", title=title, format=",.4~r") for field, title in numbers.items()]


def interval_layers(base: Layer, x: "altair.X", **numbers: str) -> Layers:
    """A point for `value` on a rule from `low` to `high`, on a log scale. `numbers` open the tooltip."""
    base = base.encode(x=x, tooltip=tips(**numbers, value="Estimate", **BOUNDS_TIPS))
    return [
        base.mark_rule(strokeWidth=2).encode(y=y_axis("low", log=True), y2="high:Q"),
        base.mark_circle(size=70, opacity=1).encode(y=y_axis("value", log=True)),
    ]


def bar_layers(dataset: str) -> Layers:
    """A bar for each row's `name` and `value`, with its `note` in the tooltip."""
    y = alt.Y("name:N", sort=None, title=None, axis=alt.Axis(labelLimit=130))
    bars = layer(dataset).mark_bar(color=BLUE, height=alt.RelativeBandSize(0.75))
    return [bars.encode(x=x_axis("value"), y=y, tooltip=tips("name", "note", value="Value"))]


def interval_of(row: Row, name: str) -> Row:
    """A column and its bounds, if it has any, as the fields `value`, `low` and `high`."""
    return {"value": row[name], "low": row.get(f"{name}_low"), "high": row.get(f"{name}_high")}


def series_of(rows: list[Row]) -> list[str]:
    """The series that the rows belong to, in the order in which they come."""
    return list(dict.fromkeys(row["series"] for row in rows))


def time_title(data: ProgramData) -> str:
    """The title of an axis of time on the program's clock."""
    clock = "Age" if data.assessment["kind"] == ProgramKind.FLEET else "Total operating time"
    return f"{clock} ({data.unit})" if data.unit else clock


def mtbf_title(data: ProgramData) -> str:
    """The title of an axis of MTBF."""
    return f"MTBF ({data.unit})" if data.unit else "MTBF"
