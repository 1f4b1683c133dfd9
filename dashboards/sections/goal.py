"""Whether the goal is met, and if not, whether and when it will be."""

from relgrowth.contracts.notes.plans import PlanNote
from relgrowth.contracts.states import Direction
from relgrowth.contracts.wording import amount, as_number, lower, nearest, percent, quantity, upper
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row
from relgrowth.dashboards.phrases import PLANS, goal_of, mtbf_text, one_sided_level, time_unit
from relgrowth.dashboards.section import Finding, Section

_GOALS = Excerpt("goals")
_ACCELERATED = Excerpt("accelerated")
_PROJECTIONS = Excerpt("projections")


def _judged(data: ProgramData) -> tuple[Row, str]:
    """The row and column of the headline: for the temperature of use, for a fleet's units in service, or today's."""
    if at_use := data.one(_ACCELERATED):
        return at_use, "demonstrated_mtbf"
    return data.assessment, "fleet_mtbf" if data.assessment["fleet_mtbf"] else "current_mtbf"


def _goal(data: ProgramData) -> str | None:
    target = goal_of(data)
    row, name = _judged(data)
    value, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    if target is None or low is None:
        return None
    goal = f"The goal of {quantity(target, time_unit(data), 6)}"
    if data.assessment["provisional"]:
        return f"{goal} is not judged while questions about the files are open."
    if low >= target:
        return f"{goal} is demonstrated: the MTBF is at least that, with {one_sided_level(data)} confidence."
    forecast = None if data.one(_ACCELERATED) else data.one(_GOALS)
    if value is not None and value >= target:
        chance = f"the chance that it is truly met is {percent(forecast['chance_now'])}" if forecast else ""
        return f"{goal} is met by the estimate, but not yet demonstrated: {chance or 'the lower bound falls short'}."
    if forecast:
        return f"{goal} {_prospect(data, forecast)}."
    if high is not None and high < target:
        return f"{goal} is not met: even the upper bound falls short of it."
    return f"{goal} is not demonstrated yet."


def _prospect(data: ProgramData, forecast: Row) -> str:
    """The rest of the sentence about a goal that the estimate falls short of."""
    projection = data.one(_PROJECTIONS)
    # Where every fix waits for the end of the test, the trend says nothing about what the fixes will bring.
    if projection and projection["projected_mtbf"] and not projection["fixed_in_test"]:
        if projection["projected_mtbf"] >= forecast["goal_mtbf"]:
            return "is not met today, but is projected to be once the fixes are in"
        return "is not met today, and the projection falls short of it too"
    plan, end = data.one(PLANS), data.assessment["end_time"]
    if plan and plan["reason_code"] == PlanNote.STEPS_REASON.key and (plan["planned_end"] or 0) > end:
        return "is not met yet, and by the plan only the fixes to come can reach it"
    if (forecast["planned_end"] or 0) > end:
        planned_end = amount(forecast["planned_end"], time_unit(data))
        chance = percent(forecast["chance_by_planned_end"])
        return f"is not met yet, and the chance of meeting it by the plan's end, at {planned_end}, is {chance}"
    return _time_to_goal(data, forecast, projection)


def _time_to_goal(data: ProgramData, forecast: Row, projection: Row | None) -> str:
    unit, end = time_unit(data), data.assessment["end_time"]
    potential = projection["potential_mtbf"] if projection else None
    if forecast["time_to_goal"] is None and potential and potential < forecast["goal_mtbf"]:
        return f"may never be reached, since fixes like these can bring at most {mtbf_text(data, potential)} {unit}"
    if forecast["time_to_goal_low"] is None:
        return "is not met, and will not be reached on this trend"
    if forecast["time_to_goal"] is None:
        is_growing = data.assessment["trend"] == Direction.IMPROVING
        why = "growth may level off below it" if is_growing else "no growth is shown at present"
        chance = percent(forecast["chance_now"])
        return f"is not met by the estimate (the chance that it truly is: {chance}) and may never be, since {why}"
    # No rounding may put these times before the present.
    time = nearest(forecast["time_to_goal"], 2, against=end)
    earliest = lower(forecast["time_to_goal_low"])
    latest = upper(forecast["time_to_goal_high"])
    if as_number(earliest) > end:
        span = f"between {earliest} and {latest or 'never'}"
    else:
        span = f"{latest} at the most" if latest else "but it could be far sooner, or never"
    return f"is not met yet; on this trend it would take about {time} {unit} of operation in all ({span})"


def _no_goal(data: ProgramData) -> str | None:
    row, name = _judged(data)
    return "No goal is set for the MTBF." if goal_of(data) is None and row[f"{name}_low"] is not None else None


SECTION = Section(
    "Goal",
    reads=[_GOALS, _ACCELERATED, PLANS, _PROJECTIONS],
    findings=[(Finding.GOAL, _goal), (Finding.IF_ROOM, _no_goal)],
)
