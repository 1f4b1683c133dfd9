"""Each chart as a template: Vega-Lite text with blanks. A page's script fills them, and so does `picture`."""

import json
import re
from collections.abc import Mapping
from functools import cache, partial

from relgrowth.dashboards.curve_text import rows_of
from relgrowth.dashboards.drawing import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    SHARED_COLOURS,
    Layers,
    alt,
    bar_layers,
    layer,
    x_axis,
    y_axis,
)
from relgrowth.dashboards.section import Chart
from relgrowth.dashboards.sections import SECTIONS

_BLANK = re.compile(r'"@(\w+)@"')
_BLANK_IN_LIST = re.compile(r'\[("@\w+@")\]')
_PICTURE_WIDTH = 680
_STYLE = {
    "font": "system-ui, DejaVu Sans, sans-serif",
    "view": {"stroke": None},
    "axis": {"labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#ececec"},
    "legend": {"labelFontSize": 11},
}


def _line_layers(log: bool) -> Layers:
    """A line through the `x` and `y` of each `name`."""
    colour = alt.Color("name:N", sort=None, title=None, scale=alt.Scale(range=[BLUE, ORANGE, GREEN, RED, PURPLE]))
    lines = layer("lines").mark_line(point=True)
    return [lines.encode(x=x_axis("x"), y=y_axis("y", log), color=colour)]


_PAGE_CHARTS = [chart for section in SECTIONS for chart in section.charts]
# `relgrowth plan` draws these from figures of its own. No program has one.
_PLANNING_CHARTS = [
    Chart("lines", partial(_line_layers, log=True), lambda _: None),
    Chart("even_lines", partial(_line_layers, log=False), lambda _: None),
    Chart("shares", partial(bar_layers, "shares"), lambda _: None, height=200),
]
_CHARTS = {chart.name: chart for chart in (*_PAGE_CHARTS, *_PLANNING_CHARTS)}


@cache
def template(name: str) -> str:
    """The chart of this name as JSON text, with the blanks that differ from program to program left open."""
    chart = _CHARTS[name]
    # Altair would check each part against its schema as it is made, which is most of its time. A test does so instead.
    with alt.utils.schemapi.debug_mode(False):
        layered = alt.layer(*chart.layers()).properties(width="container", height=chart.height)
    spec = layered.to_dict(validate=False)
    spec["params"] = [{"name": switch, "value": f"@{switch}@"} for switch in chart.switches]
    spec["autosize"] = {"type": "fit-x", "contains": "padding"}
    spec["config"] = _STYLE
    # Altair insists on a list where a list belongs, so the blank for one is written inside it.
    text = _BLANK_IN_LIST.sub(r"\1", json.dumps(spec))
    colours = {**SHARED_COLOURS, **chart.colours}
    text = text.replace('"@coloured_series@"', json.dumps(list(colours)))
    return text.replace('"@colours@"', json.dumps(list(colours.values())))


def all_templates() -> dict[str, str]:
    """The template of each chart that a page may show."""
    return {chart.name: template(chart.name) for chart in _PAGE_CHARTS}


def picture(name: str, blanks: Mapping[str, object], datasets: Mapping[str, str], kind: str = "svg") -> bytes:
    """A chart as SVG or PNG. Each dataset is JSON text; assets/charts.js fills a template in the same way."""
    import vl_convert

    filled = _BLANK.sub(lambda blank: json.dumps(blanks.get(blank[1], False)), template(name))
    spec = json.loads(filled)
    spec["width"] = _PICTURE_WIDTH
    spec["title"] = blanks.get("title", "")
    spec["datasets"] = {dataset: rows_of(rows) for dataset, rows in datasets.items()}
    if kind == "png":
        return bytes(vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[]))
    return str(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])).encode()
