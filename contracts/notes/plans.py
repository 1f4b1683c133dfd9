"""What is said about plans."""

from relgrowth.contracts.notes.code import Code

_END = "a last phase that ends at {end}"
_DELAY = "a last fix delay of no more than {delay:sig4}"
_EFFECTIVENESS = "a fix effectiveness above {effectiveness:g}"
_TABLED = "lengths that RADC-TR-84-20 lists in Table 6-5 ({fewest} to {most} times)"
_FAST = "A growth rate of {rate:.3g} is above any in RADC-TR-84-20's tables ({fastest})"


class PlanAdvice(Code):
    """What is amiss with a plan or a demonstration, and what would mend it. Each is a whole sentence."""

    GOAL_ABOVE_POTENTIAL = "The goal is not below the growth potential."
    GOAL_AFTER_LAST_PHASE = "The goal is not met by the end of the last phase."
    TAKES_TIME = f"It takes {_END}."
    TAKES_EFFECTIVENESS = f"It takes {_EFFECTIVENESS}."
    TAKES_TIME_OR_DELAY = f"It takes {_END}, or {_DELAY}."
    TAKES_TIME_OR_EFFECTIVENESS = f"It takes {_END}, or {_EFFECTIVENESS}."
    TAKES_ANY_OF_THREE = f"It takes {_END}, or {_DELAY}, or {_EFFECTIVENESS}."
    NOTHING_WOULD_DO = "No effectiveness would do; the initial MTBF must be higher."
    GOAL_AFTER_END = (
        "The goal is not met by the planned end. It takes a test of {test_time:sig4}, or a growth rate of "
        "{growth_rate:.3f}."
    )

    FIRST_PHASE_FLAT = "The first phase ends before any fix is in, so it shows no growth."
    LENGTHENED = "The test is lengthened to the least that is worth running, {multiples} times the predicted MTBF."
    TOO_SHORT_TO_PASS = "The test is too short to pass even with no failure."

    TEST_SHORT = (
        "The growth test is {multiples:down3} times as long as the required MTBF. That is shorter than any of the "
        f"{_TABLED}, and may find too few faults to bring growth."
    )
    TEST_LONG = (
        "The growth test is {multiples:up3} times as long as the required MTBF. That is longer than any of the "
        f"{_TABLED}; a better starting MTBF would shorten it."
    )

    BEST_SPLIT = (
        "The best split gives {growth_time:sig7} to growth, which brings the MTBF to {mtbf_reached:sig3}, and "
        "{demonstration_time:sig7} to a demonstration that allows {allowed} {allowed:failure|failures}. If growth goes "
        "as planned, the chance of passing is {chance}."
    )
    PASS_BY_LUCK = "That MTBF is below the requirement of {requirement:sig7}, so a pass would be luck."
    TOO_SHORT_TO_SPLIT = (
        "the test time is too short to pass even with no growth test and no failure; the demonstration alone takes "
        "at least {least:up4}"
    )

    GROWTH_FAST = f"{_FAST}."
    GROWTH_INCREDIBLE = _FAST + ", and above the {credible} that it gives as the most to be expected."
    GROWTH_SLOW = (
        "A growth rate of {rate:.3g} is below those of development tests in RADC-TR-84-20 ({slowest} to {fastest}); "
        "it is usual only for programs in service."
    )


class PlanNote(Code):
    """How a program stands to its plan. In a reason, each of the three conditions is 1 if it holds, or else 0."""

    DEFAULT_UNUSABLE = "the default plan does not apply: {cause}"
    FLAG_REASON = (
        "Today's MTBF {below_plan:is clearly below|is not clearly below} the planned {planned_mtbf:sig3}, "
        "the cumulative MTBF {cumulative_below_plan:is clearly below|keeps up with} its plan, "
        "and the outlook is {outlook:sig3}, {misses_goal:short of|which meets} the goal of {goal_mtbf:sig3}."
    )
    STEPS_REASON = (
        "The MTBF {below_plan:is clearly below|is not clearly below} its planned step of {planned_mtbf:sig3}, "
        "the cumulative MTBF {cumulative_below_plan:is clearly below|keeps up with} its plan, and the fixes to come "
        "would bring it to {outlook:sig3}, {misses_goal:clearly|not clearly} short of the goal of {goal_mtbf:sig3}."
    )
