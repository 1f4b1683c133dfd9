"""Words that several sections and the overview share."""

import math

from relgrowth.contracts.notes.code import all_codes
from relgrowth.contracts.notes.statuses import Labelled
from relgrowth.contracts.wording import interval, lower, nearest, significant, supported_digits, upper, with_bounds
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row

# The section on the plan reads this view, so no other needs to list it.
PLANS = Excerpt("plans")
# A headline is the first place on a page where the term stands, so it spells the term out.
MTBF = "mean time between failures (MTBF)"
# However sure a ratio is, no decision turns on its fourth digit. Our own choice.
_MOST_DIGITS_OF_A_RATIO = 3


def time_unit(data: ProgramData) -> str:
    """The unit of a time or an MTBF within a sentence."""
    return data.unit or "units of time"


def in_unit(heading: str, data: ProgramData) -> str:
    """A heading over times or MTBFs: "Age (hours)"."""
    return f"{heading} ({data.unit})" if data.unit else heading


def goal_of(data: ProgramData) -> float | None:
    """The goal of the settings, or else that of the plan."""
    if goal := data.assessment["goal_mtbf"]:
        return float(goal)
    plan = data.one(PLANS)
    return plan["goal_mtbf"] if plan else None


def planned_text(data: ProgramData, planned: float | None) -> str:
    """An MTBF of the plan. Where the plan has reached the goal, it reads as the goal does."""
    goal = goal_of(data)
    return significant(planned, 6 if planned and goal and math.isclose(planned, goal) else 3)


def mtbf_text(data: ProgramData, value: float | None) -> str:
    """An MTBF that has no bounds beside it. If the page gives that quantity elsewhere too, it reads the same."""
    return "" if value is None else nearest(value, _digits_on_page(data, value) or 2, goal_of(data))


def mtbf_in_bounds(data: ProgramData, row: Row, name: str, unit: str | None = None) -> str:
    """An MTBF with its bounds, "15 hours (11 to 22)", under the same rule and on its own side of the goal."""
    value, goal = row[name], goal_of(data)
    if value is None:
        return with_bounds(row, name, unit, goal)
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    digits = _digits_on_page(data, value) or supported_digits(value, low, high)
    shown = f"{nearest(value, digits, goal)} {unit}" if unit else nearest(value, digits, goal)
    return shown if low is None else f"{shown} ({interval(low, high, digits, goal)})"


def _digits_on_page(data: ProgramData, value: float) -> int | None:
    """The digits of the first of the program's own MTBFs that has this value."""
    assessment = data.assessment
    for name in ("fleet_mtbf", "current_mtbf", "mtbf", "average_mtbf"):
        if assessment[name] and math.isclose(assessment[name], value):
            return supported_digits(assessment[name], assessment[f"{name}_low"], assessment[f"{name}_high"])
    return None


def stated(data: ProgramData, row: Row, name: str) -> str:
    """An MTBF as a headline gives it: "15 hours, and with 90% confidence between 11 and 22 hours"."""
    value, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    unit, goal = time_unit(data), goal_of(data)
    digits = supported_digits(value, low, high)
    if value is None:
        return at_least(data, low)
    shown = f"{nearest(value, digits, goal)} {unit}"
    if low is None:
        return shown
    least, most = lower(low, digits, goal), upper(high, digits, goal)
    if not most:
        return f"{shown}, and with {one_sided_level(data)} confidence at least {least} {unit}"
    return f"{shown}, and with {confidence_level(data)} confidence between {least} and {most} {unit}"


def at_least(data: ProgramData, low: float) -> str:
    """A lower bound on an MTBF, where it stands alone: "at least 140 hours, with 95% confidence"."""
    return f"at least {lower(low, 2, goal_of(data))} {time_unit(data)}, with {one_sided_level(data)} confidence"


def ratio_text(row: Row, name: str) -> str:
    """A ratio with its bounds. Bounds that exclude 1 are seen to, and the ratio then does not read as 1 either."""
    value, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    if value is None or low is None:
        return with_bounds(row, name)
    against = 1 if low > 1 or (high is not None and high < 1) else None
    digits = min(supported_digits(value, low, high), _MOST_DIGITS_OF_A_RATIO)
    return f"{nearest(value, digits, against)} ({interval(low, high, digits, against)})"


def one_sided_level(data: ProgramData) -> str:
    """The level of one bound taken alone, which is wrong half as often as the pair: "95%"."""
    return f"{50 + 50 * data.assessment['confidence']:g}%"


def confidence_level(data: ProgramData) -> str:
    """The two-sided level of the program's bounds: "90%"."""
    return f"{100 * data.assessment['confidence']:g}%"


def status_label(row: Row) -> str:
    """A status in a few words. One that has no label is given whole."""
    status = all_codes().get(row["status_code"])
    return status.label if isinstance(status, Labelled) else str(row["status"])
