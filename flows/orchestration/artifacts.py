"""A run's Prefect artifacts: the summary, the alerts, the data's quality, and the charts that most need a look."""

import base64
import re

import polars as pl
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from relgrowth.contracts.states import FileStatus
from relgrowth.contracts.wording import counted
from relgrowth.dashboards.charts import picture
from relgrowth.dashboards.excerpts import ProgramData, Row
from relgrowth.dashboards.families import under_parents
from relgrowth.dashboards.figures import figures_for
from relgrowth.dashboards.overview import HEADLINE_VIEWS, headlines
from relgrowth.dashboards.program_data import page_name
from relgrowth.dashboards.stories import by_urgency
from relgrowth.dashboards.verdict import verdict_for
from relgrowth.flows.stages.page_writer import program_data
from relgrowth.flows.stages.run import Run
from relgrowth.sql.result_store import Results

c = pl.col
# Our own choices. Prefect stores these anew for each run, and the report has the rest.
_MOST_ROWS = 100
_MOST_CHARTS = 5


def create_artifacts(run: Run) -> str:
    """Returns a line that says what was made."""
    with Results(run.workspace.result_store, read_only=True) as results:
        views = results.several([*HEADLINE_VIEWS, "files", "quarantine"])
        lines = headlines(views)
        pressing = list(program_data(results, [line.program for line in lines[:_MOST_CHARTS]]))
    alerts = by_urgency(views["alerts"]).select(
        "state", "level", "program", "kind", "message", "story", "delivered", "delivery_fault", "alert_id"
    )
    files = _files_by_trouble(views["files"], views["quarantine"])

    _table("relgrowth-summary", "Programs, the most pressing first", [line.cells() for line in under_parents(lines)])
    _table("relgrowth-alerts", "Alerts that stand", alerts.to_dicts())
    _table("relgrowth-data-quality", "Files, those with problems first", files.to_dicts())
    charts = sum(_chart(data) for data in pressing)
    return f"3 tables and {counted(charts, 'chart')}"


def _files_by_trouble(files: pl.DataFrame, quarantine: pl.DataFrame) -> pl.DataFrame:
    set_aside = quarantine.group_by("file").len("set_aside")
    current = files.filter("current").join(set_aside, on="file", how="left")
    shown = current.select("file", "status", "rows", c("set_aside").fill_null(0), "reason")
    return shown.sort(c("status") == FileStatus.LOADED, c("set_aside") == 0, "file")


def _table(key: str, description: str, rows: list[Row]) -> None:
    if len(rows) > _MOST_ROWS:
        description += f"; the first {_MOST_ROWS} of {len(rows):,}"
    create_table_artifact(rows[:_MOST_ROWS], key=key, description=description)


def _chart(data: ProgramData) -> bool:
    """Make an artifact of the chart that leads the program's page. Returns whether it has one."""
    figures = figures_for(data)
    name = next(iter(figures.charts), None)
    if name is None:
        return False
    svg = base64.b64encode(picture(name, figures.charts[name], figures.datasets)).decode()
    program = data.assessment["program"]
    headline = verdict_for(data).headline
    markdown = f"## {_as_text(program)}\n\n{_as_text(headline)}\n\n![chart](data:image/svg+xml;base64,{svg})"
    create_markdown_artifact(markdown, key=f"relgrowth-chart-{page_name(program)}")
    return True


def _as_text(text: str) -> str:
    """Character references in place of all that markdown or HTML would act on."""
    return re.sub(r"[^\w ,()%]|_", lambda found: f"&#{ord(found[0])};", " ".join(text.split()))
