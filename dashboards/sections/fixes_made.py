"""The fixes that went in, and what the failures since say about each."""

from relgrowth.contracts.wording import lower, nearest, upper
from relgrowth.dashboards.excerpts import ProgramData, Row, has_rows
from relgrowth.dashboards.phrases import in_unit
from relgrowth.dashboards.section import Section, TablePanel
from relgrowth.dashboards.sections.projection import MODES
from relgrowth.dashboards.tables import Column, Table, exact, table_of

_MOST_LISTED = 25


def _claimed(mode: Row) -> str:
    effectiveness = f"{100 * mode['effectiveness']:g}%"
    return f"{effectiveness} (assumed)" if mode["effectiveness_assumed"] else effectiveness


def _seen(mode: Row) -> str:
    """The share of failures that the fix has removed, on its own side of the claim."""
    names = ("effectiveness_seen", "effectiveness_seen_low", "effectiveness_seen_high")
    value, low, high = (None if mode[name] is None else 100 * mode[name] for name in names)
    if value is None:
        return ""
    claim = 100 * mode["effectiveness"]
    limits = "" if low is None or high is None else f" ({lower(low, 2, claim)}% to {upper(high, 2, claim)}%)"
    return f"{nearest(value, 2, against=100)}%{limits}"


def _table(data: ProgramData) -> Table | None:
    fixed = [mode for mode in data.all(MODES) if mode["fixed"]]
    columns: dict[str, Column] = {
        "Mode": "mode",
        in_unit("Fixed at", data): exact("fixed_time"),
        "Claimed to remove": _claimed,
        "Seen to remove": _seen,
        "Failures since": "failures_since_fix",
        "Expected with no fix": "expected_without_fix",
        "Verdict": "verdict",
    }
    return table_of(fixed[:_MOST_LISTED], columns)


SECTION = Section(
    "Modes and fixes",
    reads=[MODES],
    applies=has_rows(MODES),
    panels=[TablePanel("Fixes made", _table, note="The shares are of the mode's failures. Below zero, they rose.")],
)
