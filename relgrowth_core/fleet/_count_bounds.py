"""Prediction bounds on a count of failures whose mean has a lognormal law.

A gamma law would make the count negative binomial, but where the doubt is large its tails lean the wrong way: rates
leap up at least as readily as they fall. So the law is a mixture of narrow negative binomials, at Gauss and Hermite's
points.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from relgrowth_core._numerics import Floats, Indices, tail_of

# All are our own choices. So many points take all of the variance but this share, which keeps the mixture smooth.
_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_SHARE_IN_EACH = 0.15
# A mean that is known exactly gets this squared relative error, which keeps the negative binomial's size finite.
_LEAST_RELATIVE_VARIANCE = 1e-7
# No bounds are given for a larger mean, which has left all meaning behind.
_LARGEST_MEAN = 1e12
# Enough to stride out to 2**100, and to halve all the way back.
_MOST_STEPS = 200


def count_bounds(
    failures: Floats, log_variance: Floats, dispersion: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """The bounds, where the log of the mean lies about that of `failures`. NaN where there are none."""
    usable = (failures < _LARGEST_MEAN) & np.isfinite(log_variance)
    centre = np.where(usable, np.maximum(failures, 1 / _LARGEST_MEAN), 1)
    log_variance = np.where(usable, log_variance, 0)
    in_each = _SHARE_IN_EACH * log_variance[:, None]
    means = centre[:, None] * np.exp(in_each / 2 + np.sqrt(log_variance[:, None] - in_each) * _POINTS)
    sizes = 1 / (np.expm1(in_each) + np.maximum(dispersion[:, None] - 1, 0) / means + _LEAST_RELATIVE_VARIANCE)
    chance_each = sizes / (sizes + means)

    def chance_up_to(rows: Indices, counts: Floats) -> Floats:
        chances = special.betainc(sizes[rows], counts[:, None] + 1, chance_each[rows])
        return np.asarray((chances * _WEIGHTS).sum(axis=1) / _WEIGHTS.sum())

    def quantile(level: float) -> Floats:
        # The guess only saves steps. It takes the count itself as lognormal.
        by_chance = np.log1p(np.maximum(dispersion, 1) / centre)
        guess = centre * np.exp(special.ndtri(level) * np.sqrt(log_variance + by_chance) - by_chance / 2)
        return np.where(usable, _least_count(chance_up_to, level, np.floor(guess)), np.nan)

    tail = tail_of(confidence)
    return quantile(tail), quantile(1 - tail)


def _least_count(chance_up_to: Callable[[Indices, Floats], Floats], level: float, guess: Floats) -> Floats:
    """For each row, the least count whose chance reaches a level; NaN if none is found.

    Strides from the guess double until they pass it, and the gap is then halved. Only unsettled rows are worked out.
    """
    too_few, enough = np.full(len(guess), -1.0), np.full(len(guess), np.inf)
    rows, trial = np.arange(len(guess)), guess
    for step in range(_MOST_STEPS):
        reaches = chance_up_to(rows, trial) >= level
        enough[rows[reaches]] = trial[reaches]
        too_few[rows[~reaches]] = trial[~reaches]
        middle = np.floor((too_few + enough) / 2)
        rows = np.flatnonzero(np.isinf(enough) | ((too_few < middle) & (middle < enough)))
        if not len(rows):
            break
        stride = 2.0**step
        trial = np.where(np.isinf(enough), too_few + stride, np.maximum(middle, enough - stride))[rows]
    enough[rows] = np.nan
    return enough
