"""How the estimate moved from run to run."""

from relgrowth.contracts.states import ProgramKind
from relgrowth.dashboards.drawing import (
    BLUE,
    BOUNDS_TIPS,
    SKY,
    Layers,
    alt,
    counting_axis,
    interval_of,
    layer,
    mtbf_title,
    tips,
    y_axis,
)
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, evenly
from relgrowth.dashboards.section import Chart, Figure, Section

# One row for each run that changed the program's assessment or its inputs.
HISTORY = Excerpt("history", evenly)


def _layers() -> Layers:
    tooltip = tips("date", "why", run="Run", value="Estimate", **BOUNDS_TIPS)
    base = layer("history", "datum.low > 0").encode(x=counting_axis("run", "d"), tooltip=tooltip)
    limits = base.mark_rule(color=SKY, strokeWidth=2)
    steps = base.mark_line(color=BLUE, interpolate="step-after", point=alt.OverlayMarkDef(size=40, color=BLUE))
    return [limits.encode(y=y_axis("low", log=True), y2="high:Q"), steps.encode(y=y_axis("value", log=True))]


def _figure(data: ProgramData) -> Figure | None:
    is_one_shot = data.assessment["kind"] == ProgramKind.ONE_SHOT
    column = "reliability" if is_one_shot else "current_mtbf"
    runs = [run for run in data.all(HISTORY) if run[f"{column}_low"] is not None]
    if len(runs) < 2:
        return None
    rows = [
        {"run": run["run_id"], "date": f"{run['started_at']:%Y-%m-%d}", "why": run["why"], **interval_of(run, column)}
        for run in runs
    ]
    y = "Reliability" if is_one_shot else mtbf_title(data)
    return Figure("The estimate from run to run", {"history": rows}, x="Run", y=y)


SECTION = Section(
    "History",
    reads=[HISTORY],
    panels=[
        Chart(
            "history",
            _layers,
            _figure,
            note="Each run that moved the estimate, with its bounds. Point at one to see why it moved.",
        )
    ],
)
