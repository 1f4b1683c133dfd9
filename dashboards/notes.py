"""The explanations that are the same on every program's page. They are held once, and assets/page.js fills them in."""

from relgrowth.dashboards.section import TablePanel
from relgrowth.dashboards.sections import SECTIONS

_TERMS = (
    "A range in brackets gives the bounds, between which the true value lies at the confidence stated above. "
    "Bounds are rounded outward. A decision to ship rests on the lower one."
)


def shared_notes() -> dict[str, object]:
    """The verdict's note, that of each chart by its name, and that of each table by its title."""
    tables = [panel for section in SECTIONS for panel in section.panels if isinstance(panel, TablePanel)]
    return {
        "verdict": _TERMS,
        "charts": {chart.name: chart.note for section in SECTIONS for chart in section.charts if chart.note},
        "tables": {table.title: table.note for table in tables if table.note},
    }
