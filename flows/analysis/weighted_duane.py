"""Mead's weighted Duane line, for each program that has Duane's own."""

import polars as pl

from relgrowth.contracts.views.weighted_duane import WEIGHTED_DUANE
from relgrowth.flows.analysis.context import Context
from relgrowth.flows.analysis.fits import fit_curves
from relgrowth.flows.analysis.view_rows import Rows, stack, taken
from relgrowth_core.growth import weighted_duane_table


def analyse_weighted_duane(context: Context) -> Rows:
    """A row for each program that has a curve, and three failures or more, on one unbroken clock."""
    fits = fit_curves(context)
    lines = stack(weighted_duane_table(analysis.histories, context.confidence) for analysis, _ in fits.analyses)
    with_duane = fits.assessments.filter(pl.col("duane_alpha").is_not_null())["program_id"]
    return {WEIGHTED_DUANE: taken(WEIGHTED_DUANE, lines.filter(pl.col("program_id").is_in(with_duane.implode())))}
