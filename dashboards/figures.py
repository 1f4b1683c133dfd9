"""Collect a program's figures from the sections."""

import json
from dataclasses import dataclass

from relgrowth.dashboards.excerpts import ProgramData, Row
from relgrowth.dashboards.sections import SECTIONS

_CHARTS = [chart for section in SECTIONS for chart in section.charts]
_compact_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


@dataclass(frozen=True)
class Figures:
    """`charts` has the blanks of each chart that applies, and `datasets` the JSON text of their data."""

    charts: dict[str, dict[str, object]]
    datasets: dict[str, str]

    def as_json(self) -> str:
        """What assets/charts.js reads."""
        datasets = ",".join(f'"{name}":{rows}' for name, rows in self.datasets.items())
        return f'{{"charts":{_compact_json(self.charts)},"datasets":{{{datasets}}}}}'


def figures_for(data: ProgramData) -> Figures:
    """The charts that apply to a program, in the order of its page. A dataset that they share is held once."""
    charts: dict[str, dict[str, object]] = {}
    datasets: dict[str, list[Row] | str] = {}
    for chart in _CHARTS:
        figure = chart.figure(data)
        if figure is None:
            continue
        titles = {"title": figure.title, "x": figure.x, "y": figure.y}
        charts[chart.name] = {**titles, "series": figure.series, **figure.blanks}
        for name, rows in figure.datasets.items():
            if datasets.setdefault(name, rows) != rows:
                raise ValueError(f"the chart {chart.name} and an earlier one give different rows the name {name}")
    texts = {name: rows if isinstance(rows, str) else _compact_json(rows) for name, rows in datasets.items()}
    return Figures(charts, texts)
