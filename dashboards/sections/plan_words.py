"""How a program stands to its plan, in words that a program manager can repeat."""

from relgrowth.contracts.states import Flag
from relgrowth.contracts.wording import amount, counted, nearest, quantity, significant
from relgrowth.dashboards.excerpts import Row

_STANDINGS = {
    Flag.GREEN: "The program is keeping to its plan",
    Flag.YELLOW: "The program is not fully on plan",
    Flag.RED: "The program is clearly behind its plan",
}
# A count of failures below this is given to a decimal, so that it does not read as none. Our own choice.
_FEW = 10


def planned_count(failures: float | None) -> str:
    """A number of failures that the plan expects."""
    if failures is None:
        return ""
    return significant(failures, 2) if failures < _FEW else f"{failures:,.0f}"


def standing(plan: Row, unit: str | None) -> str:
    """One sentence: the flag with its grounds, or what the plan is if there is no flag yet."""
    if plan["flag"]:
        return f"{_STANDINGS[Flag(plan['flag'])]} ({plan['flag']} flag): {_listed(_grounds(plan, unit))}."
    opening = f"The plan starts from an MTBF of {quantity(plan['initial_mtbf'], unit)}"
    if plan["time_to_goal"] is None:
        return f"{opening} and does not reach the goal."
    if not plan["time_to_goal"]:
        return f"{opening}, which already meets the goal."
    return f"{opening} and reaches the goal after {amount(plan['time_to_goal'], unit)} of testing."


def _grounds(plan: Row, unit: str | None) -> list[str]:
    """Each condition that holds. For a green flag, where none does, the failures seen and planned."""
    grounds = []
    if plan["cumulative_below_plan"] or plan["flag"] == Flag.GREEN:
        seen = counted(round(plan["failures_so_far"]), "failure")
        grounds.append(f"it has had {seen} where the plan expected {planned_count(plan['expected_so_far'])} by now")
    if plan["below_plan"]:
        grounds.append(f"its MTBF is below the {quantity(plan['planned_mtbf'], unit)} planned for today")
    if plan["misses_goal"]:
        outlook = f"{nearest(plan['outlook_mtbf'], 2, against=plan['goal_mtbf'])} {unit or ''}".strip()
        grounds.append(f"it is heading for an MTBF of about {outlook}, short of the goal")
    return grounds


def _listed(clauses: list[str]) -> str:
    *others, last = clauses
    return f"{', '.join(others)}, and {last}" if others else last
