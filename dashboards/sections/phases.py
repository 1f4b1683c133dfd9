"""The phases of a test."""

from relgrowth.dashboards.excerpts import Excerpt, ProgramData, has_rows
from relgrowth.dashboards.phrases import in_unit, mtbf_in_bounds, ratio_text
from relgrowth.dashboards.section import Section, TablePanel
from relgrowth.dashboards.sections.growth import HEADING
from relgrowth.dashboards.tables import Column, Table, span, table_of

_PHASES = Excerpt("phases")


def _table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        "Phase": "phase",
        in_unit("Time", data): span,
        "Failures": "failures",
        in_unit("Average MTBF", data): lambda phase: mtbf_in_bounds(data, phase, "average_mtbf"),
    }
    return table_of(data.all(_PHASES), columns)


def _curve_table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        "Phase": "phase",
        "Step at its start": lambda phase: ratio_text(phase, "step_ratio"),
        in_unit("Final MTBF", data): lambda phase: mtbf_in_bounds(data, phase, "mtbf"),
    }
    return table_of(data.all(_PHASES), columns)


SECTION = Section(
    "Reliability",
    reads=[_PHASES],
    applies=has_rows(_PHASES),
    panels=[TablePanel("Phases", _table, note="A phase's average is its time over its failures.")],
)
CURVE_SECTION = Section(
    HEADING,
    specialist=True,
    reads=[_PHASES],
    applies=has_rows(_PHASES),
    panels=[
        TablePanel(
            "The single curve by phase",
            _curve_table,
            note="A step is the failure rate just after the phase opens over that just before. The MTBF is the single "
            "curve's, on all the data up to the phase's end.",
        )
    ],
)
