"""Mead's weighted Duane line, among the specialist's estimates."""

from relgrowth.contracts.wording import significant, with_bounds
from relgrowth.dashboards.drawing import mtbf_title
from relgrowth.dashboards.excerpts import Excerpt, ProgramData
from relgrowth.dashboards.section import Section, TablePanel
from relgrowth.dashboards.tables import Table, pairs

_LINES = Excerpt("weighted_duane")
_NOTE = (
    "Duane's line, with each point weighted by the failures so far, so that early ones count for less. Its bounds are "
    "simulated, and hold if one power law fits. Today's MTBF does not rest on it."
)


def _table(data: ProgramData) -> Table | None:
    line = data.one(_LINES)
    if not line:
        return None
    return pairs({"Growth rate": significant(line["alpha"]), f"Final {mtbf_title(data)}": with_bounds(line, "mtbf")})


SECTION = Section(
    "Estimates in full",
    reads=[_LINES],
    panels=[TablePanel("Mead's weighted Duane line", _table, note=_NOTE, specialist=True)],
)
