"""How a program stood against its plan at past moments, on the data that it had by then."""

import numpy as np
import polars as pl

from relgrowth_core.growth import Outlook
from relgrowth_core.planning._plan import Plan
from relgrowth_core.planning._tracking import triple_tracking


def triple_tracking_by_trend(
    assessments: pl.DataFrame, plan: Plan, planned_end: float | None, confidence: float
) -> pl.DataFrame:
    """`triple_tracking` for assessments that have no projection, with the trend carried on to the planned end."""
    trend = trend_carried_on(assessments, planned_end, confidence)
    with_outlook = assessments.with_columns(mtbf_at_planned_end=trend, projected_mtbf=pl.lit(None, pl.Float64))
    return triple_tracking(with_outlook, plan, confidence)


def trend_carried_on(assessments: pl.DataFrame, planned_end: float | None, confidence: float) -> pl.Series:
    """The MTBF at the planned end if today's slope were to last; null with no planned end."""
    due = np.maximum(assessments["end_time"].to_numpy(), planned_end or np.nan)
    return pl.Series(Outlook.of(assessments, confidence).mtbf_at(due)).fill_nan(None)
