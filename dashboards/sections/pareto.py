"""The modes and the subsystems that fail most, and those whose rate is changing."""

from functools import partial

from relgrowth.contracts.states import ModeTrend
from relgrowth.contracts.wording import percent
from relgrowth.dashboards.drawing import bar_layers
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, has_rows
from relgrowth.dashboards.section import Chart, Figure, Section, TablePanel
from relgrowth.dashboards.tables import Table, share, table_of

_MOST_BARS = 15
_PARETO = Excerpt("pareto", lambda ranked: ranked.filter(ranked["position"] <= _MOST_BARS))


def _bar(row: Row) -> Row:
    trend = row["trend"] or "too few for a trend"
    return {"name": row["name"], "value": row["failures"], "note": f"{percent(row['share'])} of failures; {trend}"}


def _figure(grouping: str, dataset: str, data: ProgramData) -> Figure | None:
    bars = [_bar(row) for row in data.all(_PARETO) if row["grouping"] == grouping]
    if len(bars) < 2:
        return None
    return Figure(f"Failures by {grouping}", {dataset: bars}, x="Failures")


def _chart(name: str, grouping: str) -> Chart:
    return Chart(name, partial(bar_layers, name), partial(_figure, grouping, name), height=260)


_TREND_COLUMNS = {
    "Mode or subsystem": "name",
    "Failures": "failures",
    "Share of all": share("share"),
    "Its failure rate is": "trend",
}


def _trends_table(data: ProgramData) -> Table | None:
    changing = [row for row in data.all(_PARETO) if row["trend"] in (ModeTrend.RISING, ModeTrend.FALLING)]
    return table_of(changing, _TREND_COLUMNS)


SECTION = Section(
    "Modes and fixes",
    reads=[_PARETO],
    applies=has_rows(_PARETO),
    panels=[
        _chart("modes", grouping="mode"),
        _chart("subsystems", grouping="subsystem"),
        TablePanel("Modes with a trend", _trends_table),
    ],
)
