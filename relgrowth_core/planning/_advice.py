"""What is amiss with a plan, and what would reach a goal that it misses."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.plans import PlanAdvice
from relgrowth.contracts.wording import percent, significant
from relgrowth_core.planning._crow_extended_plan import CrowExtendedPlan
from relgrowth_core.planning._duane_rules import FEWEST_MULTIPLES
from relgrowth_core.planning._idealized_plan import IdealizedPlan
from relgrowth_core.planning._plan import Plan
from relgrowth_core.planning._pm2_plan import PM2Plan

# The growth rates of development tests in RADC-TR-84-20's Table 6-2. Its programs in service gave -0.10 to 0.30.
_SLOWEST_SEEN, _FASTEST_SEEN = 0.29, 0.49
# The most that the report says can be expected.
_FASTEST_CREDIBLE = 0.7
# The span of the test lengths in the report's Table 6-5, in multiples of the required MTBF. Its sources give 5 to 25,
# 10 to 25, 20 to 50, 50 to 100, and "not less than a few".
_SHORTEST_LISTED, _LONGEST_LISTED = 5, 100
# An end that is within this share of the time to the goal is that time, but for rounding.
_ROUNDING = 1e-6


def advise(plan: Plan, end: float | None, end_is_stated: bool) -> list[Note]:
    """The advice on a plan for a test that stops at `end`; empty if nothing is amiss."""
    advice = []
    if isinstance(plan, CrowExtendedPlan | PM2Plan) and plan.time_to_goal is None:
        out_of_reach = plan.nominal_time_to_goal is None
        advice += [
            PlanAdvice.GOAL_ABOVE_POTENTIAL() if out_of_reach else PlanAdvice.GOAL_AFTER_LAST_PHASE(),
            _remedies(plan),
        ]
    if isinstance(plan, CrowExtendedPlan) and plan.phase_ends:
        first_delay = plan.fix_delays[0] if plan.fix_delays else 0
        if plan.phase_ends[0] <= first_delay + plan.initialization_time:
            advice.append(PlanAdvice.FIRST_PHASE_FLAT())
    if isinstance(plan, IdealizedPlan):
        if warning := growth_rate_warning(plan.growth_rate):
            advice.append(warning)
        if end and plan.initial_time < end < plan.time_to_goal * (1 - _ROUNDING):
            faster = IdealizedPlan.solve(plan.goal_mtbf, plan.initial_mtbf, plan.initial_time, test_time=end)
            advice.append(PlanAdvice.GOAL_AFTER_END(test_time=plan.time_to_goal, growth_rate=faster.growth_rate))
        if end and not end_is_stated and end > plan.time_to_goal:
            advice.append(PlanAdvice.LENGTHENED(multiples=FEWEST_MULTIPLES))
    return advice


def growth_rate_warning(growth_rate: float) -> Note | None:
    """A warning for a growth rate outside those that development tests have shown."""
    if growth_rate > _FASTEST_CREDIBLE:
        return PlanAdvice.GROWTH_INCREDIBLE(rate=growth_rate, fastest=_FASTEST_SEEN, credible=_FASTEST_CREDIBLE)
    if growth_rate > _FASTEST_SEEN:
        return PlanAdvice.GROWTH_FAST(rate=growth_rate, fastest=_FASTEST_SEEN)
    if growth_rate < _SLOWEST_SEEN:
        return PlanAdvice.GROWTH_SLOW(rate=growth_rate, slowest=_SLOWEST_SEEN, fastest=_FASTEST_SEEN)
    return None


def length_warning(test_time: float | None, required_mtbf: float) -> Note | None:
    """A warning for a growth test that is shorter, or longer, than every length in the report's Table 6-5."""
    if not test_time:
        return None
    multiples = test_time / required_mtbf
    if _SHORTEST_LISTED * (1 - _ROUNDING) <= multiples <= _LONGEST_LISTED * (1 + _ROUNDING):
        return None
    code = PlanAdvice.TEST_SHORT if multiples < _SHORTEST_LISTED else PlanAdvice.TEST_LONG
    return code(multiples=multiples, fewest=_SHORTEST_LISTED, most=_LONGEST_LISTED)


def advise_on_split(best: Mapping[str, Any], requirement: float) -> list[Note]:
    """The best row of `split_test_time` in words, and what is amiss with it."""
    figures = {name: best[name] for name in ("growth_time", "mtbf_reached", "demonstration_time")}
    advice = [PlanAdvice.BEST_SPLIT(**figures, allowed=best["failures_allowed"], chance=percent(best["chance"]))]
    if best["mtbf_reached"] < requirement:
        advice.append(PlanAdvice.PASS_BY_LUCK(requirement=requirement))
    if warning := length_warning(best["growth_time"], requirement):
        advice.append(warning)
    return advice


def _remedies(plan: CrowExtendedPlan | PM2Plan) -> Note:
    """The test time, fix delay or effectiveness that would each be enough alone, with the initial MTBF as it is.

    Each figure is rounded to the safe side, so that it would still do.
    """
    last_end = plan.phase_ends[-1] if plan.phase_ends else np.inf
    last_delay = plan.fix_delays[-1] if plan.fix_delays else 0
    nominal = plan.nominal_time_to_goal
    ways: dict[str, object] = {}
    if nominal is not None:
        ways["end"] = significant(nominal + last_delay, 4, up=True)
        if nominal <= last_end:
            ways["delay"] = np.floor(last_end - nominal)

    # The failure rate that fixes remove is in proportion to their effectiveness.
    reached = float(plan.mtbf(last_end)) if plan.phase_ends else plan.potential_mtbf
    removed = 1 / plan.initial_mtbf - 1 / reached
    to_remove = 1 / plan.initial_mtbf - 1 / plan.goal_mtbf
    if removed > 0 and (needed := plan.effectiveness * to_remove / removed) <= 1:
        ways["effectiveness"] = np.ceil(needed * 1000) / 1000
    return _BY_WAYS[tuple(sorted(ways))](**ways)


_BY_WAYS = {
    code.value_names: code
    for code in (
        PlanAdvice.NOTHING_WOULD_DO,
        PlanAdvice.TAKES_EFFECTIVENESS,
        PlanAdvice.TAKES_TIME,
        PlanAdvice.TAKES_TIME_OR_EFFECTIVENESS,
        PlanAdvice.TAKES_TIME_OR_DELAY,
        PlanAdvice.TAKES_ANY_OF_THREE,
    )
}
