"""The rows from which the growth charts are drawn: the failures, the single curve, and each segment."""

import polars as pl

from relgrowth.contracts.states import Curve
from relgrowth.contracts.views.growth import CURVES, SEGMENTS, TRACKING
from relgrowth.flows.analysis.context import Context, c
from relgrowth.flows.analysis.fits import fit_curves
from relgrowth.flows.analysis.view_rows import Rows, filled, stack
from relgrowth_core.assessment import observed_points, segment_points, single_curve_points

# DuckDB packs numbers of so many digits into a fifth less room, and no drawing needs more.
_DIGITS = 11


def draw_curves(context: Context) -> Rows:
    """The points of every program that has a failure. It needs the rows of `analyse_growth`."""
    fits = fit_curves(context)
    observed = observed_points(context.within(context.exposure.events), context.windows)
    as_it_stood = context.rows(TRACKING).select("program_id", "time", "mtbf", "moving_mtbf")
    observed = observed.join(as_it_stood, on=["program_id", "time"], how="left")

    # The fitted curves are drawn from each program's first failure.
    starts = observed.group_by("program_id").agg(first=c("time").min())
    single = stack(single_curve_points(analysis, starts, context.windows) for analysis, _ in fits.analyses)
    changed = fits.assessments.filter(c("changes") > 0)
    segments = segment_points(context.rows(SEGMENTS).join(changed, on="program_id", how="semi"), starts)
    curves = (
        observed.with_columns(curve=pl.lit(Curve.OBSERVED.value)),
        single.with_columns(curve=pl.lit(Curve.SINGLE.value)),
        segments.with_columns(curve=pl.format("{} {}", pl.lit(Curve.SEGMENT.value), "segment")).drop("segment"),
    )
    drawn = stack(filled(CURVES, points) for points in curves)
    heights = c("failures", "cumulative_mtbf", "mtbf", "mtbf_low", "mtbf_high")
    return {CURVES: drawn.with_columns(heights.round_sig_figs(_DIGITS))}
