"""Today's reliability of one-shot programs, with its bounds and its trend.

The estimate is the discrete Crow-AMSAA curve's, or with too few failures for a curve that of all trials together.
Where the last stages do not agree with that, it is theirs alone.
"""

import numpy as np
import polars as pl
from scipy import special

from relgrowth.contracts.notes.in_frames import noted, when
from relgrowth.contracts.notes.one_shot import OneShotNote
from relgrowth.contracts.notes.statuses import Status
from relgrowth.contracts.states import Direction
from relgrowth_core._numerics import Floats, Indices, finite_or_null, first_that_holds, tail_of
from relgrowth_core.one_shot._agreement import (
    LEVEL,
    Parting,
    first_recent,
    parting_at_failures,
    parting_from_curve,
    step_at,
    trend_score,
)
from relgrowth_core.one_shot._late_change import limit_after_a_fall, recent_limits
from relgrowth_core.one_shot._model import Curves
from relgrowth_core.one_shot._stages import NEARLY, Stages

c = pl.col


def headline_with_curve(
    stages: Stages, curves: Curves, curve_bounds: tuple[Floats, Floats], confidence: float
) -> pl.DataFrame:
    """The columns of an assessment, with their notes packed, for programs that have a discrete Crow-AMSAA curve."""
    parting = parting_from_curve(stages, stages.log_likelihood(curves.reliability))
    first = _first_pooled(stages, parting)
    of_curve = stages.at_last(curves.reliability), *curve_bounds
    estimate = np.where(first > 0, _pooled(stages, first, confidence), of_curve)
    rows = _rows(stages, estimate, first, parting.p, confidence)
    rows = finite_or_null(rows.with_columns(**curves.parameters, gof_p=_goodness_of_fit(stages, curves)))
    of_all = pl.when("widened").then(noted(OneShotNote.PROFILE_WIDENED, trials="recent_trials"))
    return rows.with_columns(
        status=noted(Status.OK),
        bounds_method=pl.coalesce("bounds_method", of_all, noted(OneShotNote.PROFILE_BOUNDS)),
        fit_warning=pl.coalesce("fit_warning", when(c("gof_p") < LEVEL, OneShotNote.POOR_FIT, p="gof_p")),
    ).drop("widened", "recent_trials")


def headline_without_curve(stages: Stages, confidence: float) -> pl.DataFrame:
    """The same for programs whose failures are all in one stage, or that have no success."""
    parting = parting_at_failures(stages)
    estimate = np.array(_pooled(stages, parting.first, confidence))
    rows = finite_or_null(_rows(stages, estimate, parting.first, parting.p, confidence))
    of_all = pl.when("widened").then(noted(OneShotNote.BINOMIAL_WIDENED, trials="recent_trials"))
    return rows.with_columns(
        status=pl.coalesce(when(c("fit_warning").is_null(), Status.POOLED_TRIALS), noted(Status.OK)),
        bounds_method=pl.coalesce("bounds_method", of_all, noted(OneShotNote.BINOMIAL_BOUNDS)),
    ).drop("widened", "recent_trials")


def _first_pooled(stages: Stages, parting: Parting) -> Indices:
    """The place of the first stage after the parting; or of the recent ones, where they differ again."""
    recent = np.maximum(first_recent(stages), parting.first)
    differ_again = (parting.first > 0) & (step_at(stages, recent, since=parting.first) != 0)
    return np.where(differ_again, recent, parting.first)


def _rows(stages: Stages, estimate: Floats, first: Indices, parting_p: Floats, confidence: float) -> pl.DataFrame:
    """What both kinds of headline share. The notes are null unless the stages part, at the place `first`.

    The three rows of `estimate` are the reliability and its bounds. `widened` and `recent_trials` are for the notes.
    """
    reliability, low, high = estimate
    trials, successes = stages.totals()
    pooled_trials, pooled_successes = stages.totals(first)
    recent = np.maximum(first_recent(stages), first)
    recent_trials, _ = stages.totals(recent)
    wide_low, wide_high = _stretched(stages, estimate, first, recent, tail_of(confidence))
    score = trend_score(stages)
    rows = pl.DataFrame(
        {
            "failures": (trials - successes).astype(np.int64),
            "exposure": trials,
            "end_time": trials,
            "confidence": np.full(len(stages), confidence),
            "reliability": reliability,
            "reliability_low": wide_low,
            "reliability_high": wide_high,
            "trend": _trend(stages, first, score),
            "trend_statistic": score**2,
            "trend_p": special.chdtrc(1, score**2),
            "widened": (wide_low < low) | (wide_high > high),
            "recent_trials": recent_trials.astype(np.int64),
        }
    )
    parts = pl.lit(pl.Series(first > 0))
    pooled = pl.lit(pl.Series(pooled_trials.astype(np.int64)))
    differ = noted(
        OneShotNote.STAGES_DIFFER,
        stages=pl.lit(pl.Series(stages.count - first)),
        successes=pl.lit(pl.Series(pooled_successes.astype(np.int64))),
        trials=pooled,
        p=pl.lit(pl.Series(parting_p)),
    )
    return rows.with_columns(
        fit_warning=pl.when(parts).then(differ),
        bounds_method=pl.coalesce(
            when(parts & c("widened"), OneShotNote.LAST_STAGES_WIDENED, pooled=pooled, trials="recent_trials"),
            when(parts, OneShotNote.LAST_STAGES_BOUNDS, pooled=pooled),
        ),
    )


def _stretched(stages: Stages, estimate: Floats, first: Indices, recent: Indices, tail: float) -> tuple[Floats, Floats]:
    """The bounds of an estimate from the place `first` on, allowing for a change at the place `recent` or after it."""
    reliability, low, high = estimate
    trials, successes = stages.totals(first)
    # Trials that all had one outcome give no sign of any difference among them.
    may_differ = (successes > 0) & (successes < trials) & (recent > first)
    recent_low, recent_high = recent_limits(*stages.totals(recent), tail)
    low = np.where(may_differ, np.minimum(low, recent_low), low)
    high = np.where(may_differ, np.maximum(high, recent_high), high)
    return np.minimum(low, limit_after_a_fall(stages, recent, reliability, tail)), high


def _pooled(stages: Stages, first: Indices, confidence: float) -> tuple[Floats, Floats, Floats]:
    """The share of successes from the place `first` on, and Clopper and Pearson's exact bounds on it."""
    trials, successes = stages.totals(first)
    tail, failures = tail_of(confidence), trials - successes
    low = np.where(successes > 0, special.betaincinv(successes, failures + 1, tail), 0)
    high = np.where(failures > 0, special.betaincinv(successes + 1, failures, 1 - tail), 1)
    return successes / trials, low, high


def _trend(stages: Stages, first: Indices, score: Floats) -> pl.Series:
    """By the test of all the trials. Where the stages part, by the last ones against twice as many just before."""
    overall = np.where(special.chdtrc(1, score**2) < LEVEL, np.sign(score), 0)
    since = np.maximum(first - 2 * (stages.count - first), 0)
    lately = step_at(stages, np.where(first > 0, first, stages.count), since)
    later_trials, later_successes = stages.totals(first)
    earlier_trials, earlier_successes = stages.totals(since, first)
    leaning = np.sign(later_successes * earlier_trials - earlier_successes * later_trials)
    # A step too small for its own test may still bear out the overall trend, or stand against it.
    sign = np.select([lately != 0, leaning == -overall], [lately, 0], overall)
    cases = {Direction.IMPROVING.value: sign > 0, Direction.WORSENING.value: sign < 0}
    return first_that_holds(cases, otherwise=Direction.UNCLEAR.value)


def _goodness_of_fit(stages: Stages, curves: Curves) -> Floats:
    """The p-value of Pearson's chi-square test of each curve against its stages; NaN with no degree of freedom."""
    freedom = stages.count - len(curves.parameters)
    reliability = np.clip(curves.reliability, NEARLY, 1 - NEARLY)
    squares = stages.trials * (stages.observed - reliability) ** 2 / (reliability * (1 - reliability))
    return np.where(freedom > 0, special.chdtrc(freedom, squares.sum(axis=1)), np.nan)
