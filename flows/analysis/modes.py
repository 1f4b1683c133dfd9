"""Failure modes: the rows of each, and what fixing them would gain."""

import polars as pl

from relgrowth.contracts.notes.growth import CurrentBasis
from relgrowth.contracts.notes.in_frames import has_code, noted
from relgrowth.contracts.notes.modes import ModeNote
from relgrowth.contracts.states import ProgramKind
from relgrowth.contracts.views.projection import MODES, PROJECTIONS
from relgrowth.flows.analysis.context import Context, c
from relgrowth.flows.analysis.fits import fit_curves, model_of
from relgrowth.flows.analysis.mode_table import describe_modes, names_modes
from relgrowth.flows.analysis.view_rows import Rows, schema_of, taken
from relgrowth_core.projection import ModeClass, mtbf_gain, project, shares_removed

_IS_BD = c("class") == ModeClass.BD


def analyse_modes(context: Context) -> Rows:
    """A row for each named mode, and a projection for each growth program that has B modes."""
    if not names_modes(context):
        return {}
    modes = describe_modes(context)
    projections, shares = _projections(context, modes)
    demonstrated = projections.select("program_id", "demonstrated_mtbf")
    modes = modes.drop_nulls("mode").join(demonstrated, on="program_id", how="left")
    modes = modes.join(shares, on=["program_id", "mode"], how="left").with_columns(mtbf_gain=mtbf_gain())
    has_fix = _IS_BD | c("fixed")
    modes = modes.with_columns(
        gain_rank=c("mtbf_gain").rank("min", descending=True).over("program_id"),
        effectiveness=pl.when(has_fix | c("claimed").is_not_null()).then("effectiveness"),
        effectiveness_assumed=c("claimed").is_null() & has_fix,
    )
    return {PROJECTIONS: projections, MODES: taken(MODES, modes)}


def _projections(context: Context, modes: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The projections, and the `shares_removed` in those that start from today."""
    has_b_modes = (_IS_BD | (c("class") == ModeClass.BC)).any().over("program_id")
    modes = context.within(modes.filter(has_b_modes), ProgramKind.GROWTH)
    if modes.is_empty():
        return schema_of(PROJECTIONS).empty(), modes.select(
            "program_id", "mode", share_removed=pl.lit(None, pl.Float64)
        )
    unclassed = modes.filter(c("class").is_null()).group_by("program_id").agg(c("failures").sum().cast(pl.Int64))
    context.ledger.assume(unclassed, noted(ModeNote.UNCLASSED_NEVER_FIXED, failures="failures"))
    modes = modes.with_columns(c("class").fill_null(ModeClass.A.value))

    programs = fit_curves(context).assessments.join(modes, on="program_id", how="semi")
    programs = programs.with_columns(context.setting("bias_correction", pl.Boolean))
    is_pinned = pl.lit(pl.Series([model_of(context, program) != "auto" for program in programs["program_id"]]))
    # A model that the settings pin keeps its published bounds.
    programs = programs.with_columns(
        from_today=_starts_from_today(context, is_pinned, modes), bunching=pl.when(~is_pinned).then("bunching")
    )
    projections = project(programs, modes, context.windows.join(modes, on="program_id", how="semi"), context.confidence)
    not_fitted = projections.filter(c("bd_modes") > 0, c("discovery_beta").is_null())
    context.ledger.assume(not_fitted, ModeNote.DISCOVERY_NOT_FITTED)
    from_today = projections.join(programs.filter("from_today"), on="program_id", how="semi")
    return taken(PROJECTIONS, projections), shares_removed(from_today, modes)


def _starts_from_today(context: Context, is_pinned: pl.Expr, modes: pl.DataFrame) -> pl.Expr:
    """Whether Crow's demonstrated rate would differ from the headline's, so that the projection starts from the latter.

    They agree, by design, in a test with only delayed fixes, and in one whose fixes went in along one curve.
    """
    has_timed_fix = c("program_id").is_in(modes.filter("fixed")["program_id"].implode())
    is_level = pl.lit(context.exposure.programs["split"]).gather(c("program_id"))
    is_averaged = has_code("current_method", CurrentBasis.AVERAGED, CurrentBasis.CONSTANT)
    after_change = has_code("current_method", CurrentBasis.AFTER_GIVEN_CHANGE, CurrentBasis.AFTER_DETECTED_CHANGE)
    differs = is_averaged | after_change | (is_pinned & has_timed_fix)
    return (differs & ~is_level & c("current_mtbf").is_not_null() & c("current_mtbf_high").is_not_null()).fill_null(
        False
    )
