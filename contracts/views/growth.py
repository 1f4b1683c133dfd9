"""The views of a program's curve: its changes, segments, phases and points for drawing."""

from relgrowth.contracts.views.view import PROGRAM, Field, Type, View

CHANGE_POINTS = View(
    "change_points",
    "One row is a change of slope, or a program's best rejected candidate.",
    key=["program", "change_time"],
    order=["program", "change_time"],
    sheet=3,
    fields=[
        PROGRAM,
        Field("change_time", Type.NUMBER, "the last failure time on the earlier slope"),
        Field("p_value", Type.NUMBER, "from the null distribution of the whole search; for a given change, chi-square"),
        Field("accepted", Type.YES_NO, "whether the segments and current_mtbf use it"),
        Field("origin", Type.TEXT, "detected or given"),
        Field("statistic", Type.NUMBER, "twice the log likelihood ratio, between the neighbouring changes"),
        Field("change_time_low", Type.NUMBER, "earliest plausible time of the change"),
        Field("change_time_high", Type.NUMBER, "latest plausible time of the change"),
        Field("change_date", Type.MOMENT, "change_time as a date, where known"),
        Field("change_date_low", Type.MOMENT, "change_time_low as a date"),
        Field("change_date_high", Type.MOMENT, "change_time_high as a date"),
        Field("beta_before", Type.NUMBER, "beta of the segment before an accepted change"),
        Field("beta_after", Type.NUMBER, "beta of the segment after it"),
        Field(
            "step_ratio",
            Type.NUMBER,
            "the failure rate after over the rate before, if the change is read as a step with one beta throughout",
        ),
        Field("step_ratio_low", Type.NUMBER, "lower bound on step_ratio"),
        Field("step_ratio_high", Type.NUMBER, "upper bound on step_ratio"),
    ],
)

SEGMENTS = View(
    "segments",
    "One row is a stretch between accepted changes.",
    key=["program", "segment"],
    order=["program", "segment"],
    sheet=4,
    fields=[
        PROGRAM,
        Field("segment", Type.COUNT, "from 1"),
        Field("start_time", Type.NUMBER, "where the segment opens"),
        Field("end_time", Type.NUMBER, "where it closes"),
        Field("failures", Type.COUNT, "failures within it"),
        Field("beta", Type.NUMBER, "its shape; null where it holds too few failures"),
        Field("scale", Type.NUMBER, "failures expected from time zero are scale * t^beta, within it"),
        Field("mtbf", Type.NUMBER, "instantaneous MTBF at end_time"),
        Field("cumulative_mtbf", Type.NUMBER, "end_time over all failures so far"),
        Field("r2", Type.NUMBER, "So and Ryu's R squared of the curve, on the segment's points"),
        Field("mtbf_gap", Type.NUMBER, "their average MTBF gap"),
        Field("duane_alpha", Type.NUMBER, "Duane's growth rate on the segment's points"),
        Field("duane_scale", Type.NUMBER, "Duane's cumulative MTBF is duane_scale * t^duane_alpha"),
        Field("duane_cumulative_mtbf", Type.NUMBER, "that line at end_time"),
        Field("duane_mtbf", Type.NUMBER, "Duane's instantaneous MTBF at end_time"),
        Field("duane_r2", Type.NUMBER, "R squared of Duane's line"),
        Field("duane_mtbf_gap", Type.NUMBER, "average MTBF gap of Duane's line"),
    ],
)

PHASES = View(
    "phases",
    "One row is a test phase that has begun.",
    key=["program", "phase"],
    order=["program", "phase"],
    fields=[
        PROGRAM,
        Field("phase", Type.COUNT, "from 1"),
        Field("start_time", Type.NUMBER, "where the phase opens"),
        Field("end_time", Type.NUMBER, "where it closes, or the end of observation"),
        Field("failures", Type.COUNT, "failures within it"),
        Field("average_mtbf", Type.NUMBER, "its length over its failures"),
        Field("average_mtbf_low", Type.NUMBER, "lower bound on average_mtbf"),
        Field("average_mtbf_high", Type.NUMBER, "upper bound on average_mtbf"),
        Field(
            "step_ratio",
            Type.NUMBER,
            "the failure rate just after the phase opens over the rate just before, with one beta throughout",
        ),
        Field("step_ratio_low", Type.NUMBER, "lower bound on step_ratio"),
        Field("step_ratio_high", Type.NUMBER, "upper bound on step_ratio"),
        Field("step_p", Type.NUMBER, "two-sided p-value of no step"),
        Field("cumulative_failures", Type.COUNT, "failures up to end_time"),
        Field("beta", Type.NUMBER, "the single curve on all data up to end_time"),
        Field("scale", Type.NUMBER, "its scale"),
        Field("mtbf", Type.NUMBER, "its MTBF at end_time"),
        Field("mtbf_low", Type.NUMBER, "lower bound on mtbf"),
        Field("mtbf_high", Type.NUMBER, "upper bound on mtbf"),
    ],
)

TRACKING = View(
    "tracking",
    "One row is a failure time, with the estimate as it stood then.",
    key=["program", "time"],
    order=["program", "time"],
    fields=[
        PROGRAM,
        Field("time", Type.NUMBER, "on the program's clock"),
        Field("failures", Type.COUNT, "failures so far"),
        Field("cumulative_mtbf", Type.NUMBER, "time over failures", equals="time / failures"),
        Field("beta", Type.NUMBER, "the single curve on the data so far"),
        Field("mtbf", Type.NUMBER, "its instantaneous MTBF", equals="time / nullif(failures * beta, 0)"),
        Field("moving_mtbf", Type.NUMBER, "the average over the last `moving_average` failures"),
    ],
)

MODEL_COMPARISON = View(
    "model_comparison",
    "One row is one of the six models of RADC-TR-84-20, fitted to a program's cumulative MTBF.",
    key=["program", "model"],
    order=["program", "r_bar_rank", "model"],
    fields=[
        PROGRAM,
        Field("model", Type.TEXT, "duane, ibm, exponential, lloyd_lipow, aroef or simple_exponential"),
        Field("r_bar", Type.NUMBER, "mean absolute error, in percent"),
        Field("r_e", Type.NUMBER, "unexplained variance over total variance"),
        Field("r_bar_rank", Type.COUNT, "1 for the least r_bar"),
        Field("r_e_rank", Type.COUNT, "1 for the least r_e"),
        Field("k", Type.NUMBER, "the model's first parameter"),
        Field("k1", Type.NUMBER, "its second"),
        Field("k2", Type.NUMBER, "its third, if any"),
        Field("form_checked", Type.YES_NO, "false where the model's formula could not be checked against its source"),
    ],
)

CURVES = View(
    "curves",
    "One row is a point for drawing; large programs are thinned.",
    key=["program", "curve", "time"],
    order=["program", "curve", "time"],
    fields=[
        PROGRAM,
        Field("curve", Type.TEXT, "observed, single curve, segment N, plan or nominal plan"),
        Field("time", Type.NUMBER, "on the program's clock"),
        Field("failures", Type.NUMBER, "failures so far, over all units"),
        Field("cumulative_mtbf", Type.NUMBER, "exposure so far over failures so far"),
        Field("mtbf", Type.NUMBER, "instantaneous MTBF; for an observed point, the single curve as it stood then"),
        Field("moving_mtbf", Type.NUMBER, "for an observed point, the moving average"),
        Field("mtbf_low", Type.NUMBER, "lower edge of the band"),
        Field("mtbf_high", Type.NUMBER, "upper edge of the band"),
    ],
)
