"""The views of plans, and how programs keep to them."""

from relgrowth.contracts.views.view import PROGRAM, Field, Type, View

PLANS = View(
    "plans",
    "One row is a plan.",
    key=["program"],
    order=["program"],
    by_level=True,
    sheet=8,
    fields=[
        PROGRAM,
        Field("model", Type.TEXT, "crow_extended, idealized, duane or pm2"),
        Field("goal_mtbf", Type.NUMBER, "the goal"),
        Field("initial_mtbf", Type.NUMBER, "where the plan starts"),
        Field("time_to_goal", Type.NUMBER, "with fix delays; null if that is after the last phase"),
        Field(
            "flag", Type.TEXT, "green, yellow or red, by conditions A to C; null until there is a fitted growth curve"
        ),
        Field("reason", Type.NOTE, "the flag in a sentence"),
        Field("nominal_time_to_goal", Type.NUMBER, "with no fix delay"),
        Field("potential_mtbf", Type.NUMBER, "the growth potential"),
        Field("initialization_time", Type.NUMBER, "when planned growth begins"),
        Field("growth_rate", Type.NUMBER, "of an idealized or Duane plan"),
        Field("planned_end", Type.NUMBER, "the end of the last phase"),
        Field("final_mtbf", Type.NUMBER, "planned for then, with the last fixes in"),
        Field("expected_failures", Type.NUMBER, "planned up to then"),
        Field("a_rate", Type.NUMBER, "initial rate of modes never fixed"),
        Field("b_rate", Type.NUMBER, "initial rate of modes to be fixed"),
        Field("discovery_scale", Type.NUMBER, "B modes found by time t are discovery_scale * t^discovery_beta"),
        Field("advice", Type.NOTES, "what would reach a missed goal, and any warning", joiner=" "),
        Field("planned_mtbf", Type.NUMBER, "planned for today"),
        Field("current_mtbf", Type.NUMBER, "as in `assessments`"),
        Field("below_plan", Type.YES_NO, "condition A: today's upper bound is below the plan"),
        Field(
            "cumulative_below_plan", Type.YES_NO, "condition B: the cumulative MTBF's upper bound is below the plan's"
        ),
        Field(
            "misses_goal",
            Type.YES_NO,
            "condition C: neither the trend nor the projection reaches the goal by the planned end",
        ),
        Field("points_on_plan", Type.YES_NO, "MIL-STD-1635 A: the plotted MTBFs stay on or above the plan"),
        Field("line_on_plan", Type.YES_NO, "MIL-STD-1635 B: the best-fit line is on or above the plan"),
        Field(
            "line_meets_goal", Type.YES_NO, "MIL-STD-1635 C: that line reaches the goal by the time that the plan does"
        ),
        Field("satisfactory", Type.YES_NO, "whether any of those three holds"),
        Field("outlook_mtbf", Type.NUMBER, "the MTBF in view for the planned end, as in `reason`"),
        Field("failures_so_far", Type.NUMBER, "seen in all the time observed"),
        Field("expected_so_far", Type.NUMBER, "planned for that same time"),
        Field("length_warning", Type.NOTE, "if the test's length is outside those of RADC-TR-84-20, Table 6-5"),
    ],
)

PLAN_PHASES = View(
    "plan_phases",
    "One row is a phase of a plan.",
    key=["program", "phase"],
    order=["program", "phase"],
    by_level=True,
    sheet=9,
    fields=[
        PROGRAM,
        Field("phase", Type.COUNT, "from 1"),
        Field("start_time", Type.NUMBER, "where it opens"),
        Field("end_time", Type.NUMBER, "where it closes"),
        Field("planned_mtbf", Type.NUMBER, "the target at end_time, with fix delays; for PM2, the phase's step"),
        Field("nominal_mtbf", Type.NUMBER, "the target with no delay"),
        Field("fix_delay", Type.NUMBER, "test time from finding a mode to having its fix in"),
        Field("average_mtbf", Type.NUMBER, "the phase's length over its expected failures"),
        Field("expected_failures", Type.NUMBER, "planned within the whole phase; not to be set beside `failures`"),
        Field("failures", Type.COUNT, "seen from the start of the test up to end_time, once that is reached"),
        Field("demonstrated_mtbf", Type.NUMBER, "the single curve up to end_time; for a PM2 step, the phase's own"),
        Field("demonstrated_mtbf_low", Type.NUMBER, "lower bound"),
        Field("demonstrated_mtbf_high", Type.NUMBER, "upper bound"),
        Field("failures_in_phase", Type.NUMBER, "seen within the phase so far"),
        Field("expected_so_far", Type.NUMBER, "planned for the same test time as failures_in_phase"),
        Field("mtbf_after_fixes", Type.NUMBER, "for a PM2 step, the step that follows it"),
        Field("expected_to_end", Type.NUMBER, "planned for the same test time as `failures`"),
    ],
)
