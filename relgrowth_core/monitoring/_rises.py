"""From suspicion to alert: the looks at which the CUSUM is high are reviewed, and a rise that passes is raised."""

from collections.abc import Callable
from functools import cache

import numpy as np
import polars as pl

from relgrowth_core._numerics import Flags, Floats, Indices, extreme_by, starts_of
from relgrowth_core.monitoring._bars import judge
from relgrowth_core.monitoring._cells import YEAR, Cells, Record, cut, stacked
from relgrowth_core.monitoring._cusum import CALM, SUSPICIOUS, Evidence, QuietSpells, calmed_before, running_sum
from relgrowth_core.monitoring._episodes import episodes, stood_before
from relgrowth_core.monitoring._levels import with_strength
from relgrowth_core.monitoring._looks import Looks
from relgrowth_core.monitoring._onset import sharpest_opening
from relgrowth_core.monitoring._review import Reviewed, review

c = pl.col
# Our own choice. A season is not thought to multiply a rate by more than this; one of ±50% triples it from its trough.
_STEEPEST_SEASON = 4
# Our own choices. A window is reviewed about this many times as its failures double, and at most so many at once.
_REVIEWS_AN_OCTAVE = 16
_REVIEWS_AT_ONCE = 500


def raised_rises(
    looks: Looks, evidence: Evidence, quiet: QuietSpells, record_of: Callable[[slice], Record]
) -> pl.DataFrame:
    """A row for each alert, with its program_id.

    It has the look `at` which it was raised, the look `since` which the rate was high, the failures `observed` and
    `expected` between them, the `bunching` before them, whether it is still `active`, and its strength.
    It `may_be_season` if it is no steeper than one, and is in the program's first year or lacks a `calendar`.
    `record_of` gives the record of the program that has a slice of the looks.
    """
    program, count, complete = looks.program, looks.failures, looks.complete
    n = running_sum(program, count)
    is_due = _due_for_review(n, count, n - n[evidence.opening])
    chosen = np.flatnonzero((evidence.statistic >= SUSPICIOUS) & is_due)
    if not len(chosen):
        return _no_alerts()
    opening, reviewed = _reviewed(program, chosen, evidence.opening[chosen], record_of)
    observed = n[chosen] - n[opening]
    has_calendar = running_sum(program, np.isfinite(looks.day).astype(np.float64)) > 0
    judged = judge(reviewed.evidence, reviewed.expected, n[opening], has_calendar[chosen])

    raises = np.zeros(len(program), dtype=bool)
    raises[chosen] = judged.passes & (observed > reviewed.expected)
    # Failures that are not on record yet must not pass for a recovery.
    calms = (evidence.statistic < CALM) & complete
    suspects = np.flatnonzero(stood_before(program, raises, calms) & quiet.precedes & ~calms & complete)
    raised, active = episodes(program, raises, calms, calmed_before(program, suspects, evidence.opening, quiet))

    reviews = pl.DataFrame({"program_id": program[chosen], "at": looks.at[chosen]})
    reviews = reviews.with_columns(
        since=looks.at[opening],
        observed=observed,
        expected=reviewed.expected,
        bunching=reviewed.bunching,
        chance=judged.chance,
        total=n[chosen],
        calendar=has_calendar[chosen],
        season_seen=_days_on_record(looks, opening, chosen) >= YEAR,
    )
    return _as_alerts(reviews.filter(raises[chosen]), raises, raised, active)


def _days_on_record(looks: Looks, then: Indices, now: Indices) -> Floats:
    """The days from a program's first date to the middle of each window; NaN where it has no dates."""
    program = np.cumsum(starts_of(looks.program)) - 1
    first_day = extreme_by(program, looks.day, program[-1] + 1, np.fmin)
    return np.asarray((looks.day[then] + looks.day[now]) / 2 - first_day[program[now]])


def _as_alerts(reviews: pl.DataFrame, raises: Flags, raised: Indices, active: Flags) -> pl.DataFrame:
    """The alerts, from the `reviews` that passed. Whether one may be a season is judged where it was worst."""
    alerts = with_strength(reviews, raises, raised, active, also=["calendar", "season_seen"])
    is_gentle = c("worst_observed") <= _STEEPEST_SEASON * c("worst_expected")
    alerts = alerts.with_columns(calendar="worst_calendar", may_be_season=is_gentle & ~c("worst_season_seen"))
    return alerts.drop("season_seen", "worst_season_seen", "worst_calendar")


@cache
def _no_alerts() -> pl.DataFrame:
    """What `raised_rises` gives for most fleets."""
    numbers = dict.fromkeys(("at", "since", "observed", "expected", "bunching", "chance", "total"), pl.Float64)
    reviews = pl.DataFrame(
        schema={"program_id": pl.Int64, **numbers, "calendar": pl.Boolean, "season_seen": pl.Boolean}
    )
    return _as_alerts(reviews, np.zeros(0, dtype=bool), np.zeros(0, dtype=np.int64), np.zeros(0, dtype=bool))


def _due_for_review(n: Floats, count: Floats, in_window: Floats) -> Flags:
    """Every failure while the window is short, and fewer as it grows. No later look bears on the choice."""
    stride = 2 ** np.floor(np.log2(np.maximum(in_window / _REVIEWS_AN_OCTAVE, 1)))
    return np.asarray(n // stride > (n - count) // stride)


def _reviewed(
    program: Indices, chosen: Indices, opening: Indices, record_of: Callable[[slice], Record]
) -> tuple[Indices, Reviewed]:
    """For each chosen look and the CUSUM's `opening`: the look after which the rise likeliest began, and a review."""
    sharpest, results = opening.copy(), []
    # Most programs have only a few reviews, so those of many are made together.
    for batch in np.array_split(np.arange(len(chosen)), 1 + len(chosen) // _REVIEWS_AT_ONCE):
        cells: list[Cells] = []
        with np.errstate(divide="ignore", invalid="ignore"):
            for own in np.split(batch, np.flatnonzero(starts_of(program[chosen[batch]]))[1:]):
                first, stop = np.searchsorted(program, program[chosen[own[0]]] + np.arange(2))
                record = record_of(slice(first, stop))
                # The record has one more entry than there are looks, for its origin.
                origin = first - 1
                now = chosen[own] - origin
                then = sharpest_opening(record, opening[own] - origin, now)
                sharpest[own] = then + origin
                cells.append(cut(record, then, now))
            results.append(review(stacked(cells)))
    return sharpest, Reviewed(*np.hstack(results))
