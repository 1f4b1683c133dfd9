"""What stands behind each growth program's MTBF today: the picture that its data favour, and the MTBF over time."""

import polars as pl

from relgrowth.contracts.schema import TIMESTAMP
from relgrowth.contracts.states import ProgramKind
from relgrowth.contracts.views.today import MTBF_PATH, PICTURES
from relgrowth.flows.analysis.context import Context, c
from relgrowth.flows.analysis.fits import fit_curves
from relgrowth.flows.analysis.view_rows import Rows, stack, taken


def analyse_today(context: Context) -> Rows:
    """The rows of each growth program that has a curve on one clock."""
    fits = fit_curves(context)
    todays = [analysis.today for analysis, _ in fits.analyses if analysis.today]
    if not todays:
        return {}
    pictures = context.within(stack(today.picture_table() for today in todays), ProgramKind.GROWTH)
    ends = stack(today.end_table() for today in todays)
    ends = ends.join(fits.assessments.select("program_id", time="end_time"), on="program_id")
    path = context.within(stack([*(today.path_table() for today in todays), ends]), ProgramKind.GROWTH)
    path = path.unique(["program_id", "time"], keep="last", maintain_order=True)
    return {
        PICTURES: taken(PICTURES, pictures.with_columns(since_date=_dates(context, pictures, "since"))),
        MTBF_PATH: taken(MTBF_PATH, path.with_columns(date=_dates(context, path, "time"))),
    }


def _dates(context: Context, points: pl.DataFrame, time: str) -> pl.Expr:
    if context.exposure.rows["date"].is_null().all():
        return pl.lit(None, TIMESTAMP)
    known = points.with_columns(c(time).fill_null(0))
    dates = context.date_at(known, time).fill_null(context.date_between_failures(known, time))
    return pl.when(c(time).is_not_null()).then(pl.lit(dates))
