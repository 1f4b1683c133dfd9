"""The explanations that are the same on every program's page. They are held once, and assets/page.js fills them in."""

from relgrowth.dashboards.section import TablePanel
from relgrowth.dashboards.sections import SECTIONS

# The script fills in the level.
_BOUNDS = (
    "The range that follows a figure gives its bounds, which hold the true value {level} of the time. They are rounded "
    "outward. A decision to ship rests on the lower one."
)
# A headline that has a figure spells the term out itself.
_MTBF = "MTBF is the mean time between failures."


def shared_notes() -> dict[str, object]:
    """The verdict's notes, that of each chart by its name, and that of each table by its title."""
    tables = [panel for section in SECTIONS for panel in section.panels if isinstance(panel, TablePanel)]
    return {
        "bounds": _BOUNDS,
        "mtbf": _MTBF,
        "charts": {chart.name: chart.note for section in SECTIONS for chart in section.charts if chart.note},
        "tables": {table.title: table.note for table in tables if table.note},
    }
