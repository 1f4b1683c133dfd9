"""The views of triple tracking as RADC-TR-84-20 defines it in 6.5. Our own flag is in `plans`."""

from relgrowth.contracts.views.view import PROGRAM, Field, Type, View

_CUMULATIVE = [
    Field("cumulative_mtbf", Type.NUMBER, "the time observed, over all failures"),
    Field("cumulative_mtbf_low", Type.NUMBER, "lower chi-square bound"),
    Field("cumulative_mtbf_high", Type.NUMBER, "upper chi-square bound"),
    Field("cumulative_target", Type.NUMBER, "the same time, over the failures planned for it"),
]
_CENSORED = [
    Field("censored_mtbf", Type.NUMBER, "the report's instantaneous MTBF: the time over the failures not corrected"),
    Field("censored_mtbf_low", Type.NUMBER, "lower chi-square bound"),
    Field("censored_mtbf_high", Type.NUMBER, "upper chi-square bound"),
    Field("censored_target", Type.NUMBER, "the planned instantaneous MTBF"),
]

TRIPLE_TRACKING = View(
    "triple_tracking",
    "One row is a growth program that has a plan, or a tier under one, judged as in RADC-TR-84-20, 6.5.",
    key=["program"],
    order=["program"],
    fields=[
        PROGRAM,
        Field("flag", Type.TEXT, "red if all three conditions hold, yellow for one or two; null with no targets"),
        Field("targets_from", Type.TEXT, "the program whose plan gives the targets, in proportion to the two goals"),
        Field("time", Type.NUMBER, "the end of observation"),
        Field("failures", Type.COUNT, "all that count"),
        Field("corrected_failures", Type.COUNT, "those censored, since their mode was fixed afterwards"),
        *_CENSORED,
        *_CUMULATIVE,
        Field("projected_to", Type.NUMBER, "the end of the first phase whose target would be missed, or of the last"),
        Field("projected_mtbf", Type.NUMBER, "Duane's instantaneous MTBF, carried on to then"),
        Field("projected_target", Type.NUMBER, "that phase's planned MTBF; for the last, the goal"),
        Field("below_plan", Type.YES_NO, "condition A: censored_mtbf_high is below its target"),
        Field("cumulative_below_plan", Type.YES_NO, "condition B: cumulative_mtbf_high is below its target"),
        Field("misses_goal", Type.YES_NO, "condition C: projected_mtbf is below its target"),
    ],
)

TRIPLE_TRACKING_CURVES = View(
    "triple_tracking_curves",
    "One row is a point for drawing triple tracking, for a program that has targets and corrected failures.",
    key=["program", "time"],
    order=["program", "time"],
    fields=[PROGRAM, Field("time", Type.NUMBER, "on the program's clock"), *_CENSORED, *_CUMULATIVE],
)
