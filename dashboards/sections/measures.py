"""A program's measures and the values of its `by`, side by side, each with a link to its own page."""

from relgrowth.contracts.states import ProgramKind
from relgrowth.contracts.wording import amount, significant, with_bounds
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row
from relgrowth.dashboards.phrases import status_label
from relgrowth.dashboards.section import Listing, Section

_MEASURES = Excerpt("measures")


def _rows(data: ProgramData) -> list[Row]:
    is_fleet = data.assessment["kind"] == ProgramKind.FLEET
    return [row | _shown(row, is_fleet) for row in data.all(_MEASURES)]


def _today(row: Row, is_fleet: bool) -> str:
    """The figure that leads the measure's own page."""
    if row["fleet_mtbf"] is not None:
        return with_bounds(row, "fleet_mtbf", against=row["goal_mtbf"])
    if row["current_mtbf"] is None:
        return status_label(row)
    figure = with_bounds(row, "current_mtbf", against=row["goal_mtbf"])
    return f"{figure}, at the oldest age" if is_fleet else figure


def _shown(row: Row, is_fleet: bool) -> Row:
    goal = row["goal_mtbf"]
    return {
        "today": _today(row, is_fleet),
        "average": with_bounds(row, "average_mtbf", against=goal),
        "exposure": amount(row["exposure"]),
        "goal": significant(goal, 6),
    }


def _way_back(data: ProgramData) -> list[Row]:
    return [data.assessment] if data.assessment["parent"] else []


SECTION = Section("Measures and parts", anchor="measures", reads=[_MEASURES], listing=Listing("measures.html", _rows))
PARENT_SECTION = Section(
    "What this page covers", anchor="parent", opens_page=True, listing=Listing("parent.html", _way_back)
)
