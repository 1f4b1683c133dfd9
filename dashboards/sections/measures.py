"""A program's measures and the values of its `by`, side by side, each with a link to its own page."""

from relgrowth.contracts.wording import amount, significant, with_bounds
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row
from relgrowth.dashboards.phrases import status_label
from relgrowth.dashboards.section import Listing, Section

_MEASURES = Excerpt("measures")


def _rows(data: ProgramData) -> list[Row]:
    return [row | _shown(row) for row in data.all(_MEASURES)]


def _shown(row: Row) -> Row:
    goal = row["goal_mtbf"]
    return {
        "today": status_label(row) if row["current_mtbf"] is None else with_bounds(row, "current_mtbf", against=goal),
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
