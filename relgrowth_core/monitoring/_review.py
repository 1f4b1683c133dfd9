"""The review of a suspected rise: could seasons, bunching or the doubt in the trend explain it?

It takes from Farrington's method, as Noufaily and others improved it, a baseline with a trend and seasons, a variance
above Poisson's, and past outbreaks weighted down. That method needs years of history. Here the seasons and the
variance have priors, so that a program in its first year is judged too.

Twice the square root of a count has about the same variance whatever its mean: 1 for a Poisson count. On that scale

    2 sqrt(count) = sqrt(due) (2 + level + trend + seasons + rise in the window) + noise

is a linear model, whose likelihood has a closed form under normal priors. The evidence is the log Bayes factor of a
rise against none, with both averaged over the members: a constant rate or a power law, with seasons or without,
and with each variance of the noise.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from relgrowth_core._numerics import Flags, Floats, log_sum
from relgrowth_core.monitoring._cells import HISTORY_CELLS, YEAR, Cells, root_excess
from relgrowth_core.monitoring._years import with_calendars

_HISTORY, _WINDOW = np.s_[:, :HISTORY_CELLS], np.s_[:, HISTORY_CELLS:]
# Noufaily and others weight a past count down once it is this many standard deviations too high.
_OUTBREAK = 2.58
# The rest are our own choices; benchmarks/alert_study.py measures what they give.
# The prior standard deviations of the yearly and the half-yearly wave: no seasons, smooth ones, and lopsided ones.
_SEASONS = [(0, 0), (0.4, 0), (0.27, 0.13)]
# Their weights. Seasons have little, because a doubling in mid-year looks much like a wave, and only a flat start
# tells them apart.
_SEASON_WEIGHTS = np.array([0.79, 0.1, 0.11])
# The prior standard deviation of the trend in log beta, and its weight: for a power law, and for a constant rate.
_TRENDS = [0.5, 0]
_TREND_WEIGHTS = np.array([0.15, 0.85])
# A baseline is a trend with some seasons. The columns are those of `_terms`.
_PRIORS = np.array([[1, trend, year, year, half, half] for trend, (year, half) in product(_TRENDS, _SEASONS)])
_BASELINE_WEIGHTS = np.outer(_TREND_WEIGHTS, _SEASON_WEIGHTS).ravel()
_IS_CONSTANT = (_PRIORS[:, 1] == 0).astype(np.int64)
# The variance of a cell, as a multiple of what the bunching of its failures explains.
_SCATTERS = np.array([1, 1.5, 2.5, 4, 8, 20, 60])
_SCATTER_WEIGHTS = np.array([0.76, 0.095, 0.072, 0.036, 0.022, 0.01, 0.005])
# A bunch or a bad week spills over from cell to cell, so a window's variance above Poisson's is so many times theirs.
# More is allowed with no calendar, where the bar for a short window is lower.
_SPILL_WITH_CALENDAR, _SPILL_WITHOUT = 2.6, 4
# Bunched counts also have a longer tail than the normal, so this many times the log of the bunching is taken off, for
# the history and for the window.
_LONG_TAIL = 0.7
# A dozen failures at once may be a program's first storm, of which no history tells. So the evidence is at most this
# much for each failure too many, and this much for each that was expected, which stands for the window's length.
_MOST_FOR_EXCESS = 0.25
_MOST_FOR_EXPECTED = 0.45
# The mean, standard deviation and weight of four kinds of rise: a doubling, a tripling, a steeper one, and a burst.
# A rate that is r times as high is a rise of 2 (sqrt(r) - 1).
_RISES = np.array([[0.83, 0.12, 0.7], [1.6, 0.6, 0.2], [3, 1.5, 0.06], [10, 10, 0.04]])
# Bunching that is measured at this many standard errors above none is half believed.
_HALF_BELIEVED = 2


class Reviewed(NamedTuple):
    """For each review: the log Bayes factor of a rise, the failures `expected` in the window, and the `bunching`."""

    evidence: Floats
    expected: Floats
    bunching: Floats


def review(cells: Cells) -> Reviewed:
    """Weigh each window against its history."""
    cells = with_calendars(cells)
    in_window = np.arange(cells.failures.shape[1]) >= HISTORY_CELLS
    is_real = (cells.due > 0) | (cells.failures > 0)
    terms = _terms(cells, in_window)
    dues = np.stack([cells.due, cells.steady], axis=-1)
    residuals = root_excess(cells.failures[..., None], dues)
    design = np.sqrt(cells.due)[..., None] * terms
    rise = np.sqrt(cells.due) * in_window
    columns = np.concatenate([design, residuals, rise[..., None]], axis=-1)
    # A history with failures but no exposure predicts nothing, and so can show no rise.
    is_usable = np.isfinite(columns).all(axis=(1, 2))
    columns[~is_usable] = 0
    bunching = _bunching(cells.fine_count, cells.fine_due)

    def baseline(weights: Floats) -> Floats:
        """The failures that the weighted cells give for each cell."""
        coefficients, constancy = _Members(columns, weights, bunching).means()
        root = np.sqrt(cells.due) + constancy[:, None] * (np.sqrt(cells.steady) - np.sqrt(cells.due))
        return np.asarray(np.maximum(root + np.einsum("rcp,rp->rc", design, coefficients) / 2, 0) ** 2)

    in_history = is_real & ~in_window
    first_fit = baseline(in_history.astype(np.float64))
    weights = is_real * _weights_of_outbreaks(cells.failures, first_fit, in_history, bunching)
    weights[~is_usable] = 0
    fitted = baseline(weights * in_history)
    # The square of a mean root falls short of the mean, so the history's own total sets the level.
    level = (weights * cells.failures)[_HISTORY].sum(axis=1) / (weights * fitted)[_HISTORY].sum(axis=1)
    spill = np.where(cells.dated, _SPILL_WITH_CALENDAR, _SPILL_WITHOUT)
    evidence = np.where(is_usable, _Members(columns, weights, bunching).evidence_of_rise(spill), -np.inf)
    # A window whose failures came in a few lumps shows storms, even where the history had none.
    evidence -= _LONG_TAIL * np.log(bunching * _bunching(cells.late_count, cells.late_due))
    expected = level * fitted[_WINDOW].sum(axis=1)
    excess = cells.failures[_WINDOW].sum(axis=1) - expected
    most = _MOST_FOR_EXCESS * excess + _MOST_FOR_EXPECTED * expected
    return Reviewed(np.minimum(evidence, most), expected, bunching)


def _terms(cells: Cells, in_window: Flags) -> Floats:
    """The level, the trend and the four waves in each cell."""
    history = cells.due * ~in_window
    tilt = cells.tilt - (history * cells.tilt).sum(axis=1, keepdims=True) / history.sum(axis=1, keepdims=True)
    terms = [np.ones_like(tilt), tilt]
    for waves_a_year in (1, 2):
        angle = 2 * np.pi * waves_a_year * cells.day / YEAR
        # A wave's mean over a cell is its value at the middle, times this.
        damping = np.sinc(waves_a_year * cells.days / YEAR)
        terms += [damping * np.cos(angle), damping * np.sin(angle)]
    return np.asarray(np.nan_to_num(np.stack(terms, axis=-1)))


def _bunching(count: Floats, due: Floats) -> Floats:
    """The variance of a count over its mean, from the differences of neighbouring cells, which no slow change moves."""
    together = count[:, 1:] + count[:, :-1]
    share = np.nan_to_num(due[:, 1:] / (due[:, 1:] + due[:, :-1]))
    is_pair = (share > 0) & (share < 1)
    squares = (is_pair * (count[:, 1:] - share * together) ** 2).sum(axis=1)
    measured = np.nan_to_num(squares / (together * share * (1 - share)).sum(axis=1), nan=1, posinf=1)
    # Each cell is in two pairs, which makes the variance of this ratio 3 over their number, and not 2.
    error = np.sqrt(3 / np.maximum(is_pair.sum(axis=1), 1))
    excess = np.maximum(measured - 1, 0)
    belief = special.expit(((excess / error) ** 2 - _HALF_BELIEVED**2) / 2)
    # Where failures do bunch, a low reading makes false alarms, so it is taken a standard error high.
    return np.asarray(1 + belief * (excess + measured * error))


def _weights_of_outbreaks(count: Floats, fitted: Floats, in_history: Flags, bunching: Floats) -> Floats:
    """1 for each cell, but 1 / s**2 for one of the history that stands s standard deviations above the baseline."""
    left = root_excess(count, fitted)
    # The median is not moved by the outbreaks themselves.
    sizes = np.sort(np.where(in_history, np.abs(left), np.inf), axis=1)
    median = sizes[np.arange(len(sizes)), in_history.sum(axis=1) // 2]
    deviations = left / np.maximum(median / special.ndtri(0.75), np.sqrt(bunching))[:, None]
    return np.where(in_history & (deviations > _OUTBREAK), 1 / deviations**2, 1)


class _Members:
    """Every member fitted to each review's cells. Arrays are by review, baseline and variance.

    `columns` has the terms, the residuals from the power law and from a constant rate, and the shape of a rise.
    """

    def __init__(self, columns: Floats, weights: Floats, bunching: Floats) -> None:
        products = (columns * weights[..., None]).transpose(0, 2, 1) @ columns
        size = _PRIORS.shape[1]
        # Each baseline has two responses: its own residual, and the rise.
        responses = np.column_stack([size + _IS_CONSTANT, np.full(len(_PRIORS), size + 2)])
        with_terms = products[:, np.arange(size)[:, None], responses[:, None, :]]
        with_themselves = products[:, responses[:, :, None], responses[:, None, :]]

        # With each term scaled by its prior, one decomposition serves every variance.
        values, vectors = np.linalg.eigh(products[:, None, :size, :size] * _PRIORS[:, :, None] * _PRIORS[:, None, :])
        self._axes = _PRIORS[:, :, None] * vectors
        self._variance = (bunching[:, None] * _SCATTERS)[:, None, :]
        variance = self._variance[..., None, None]
        along = (self._axes.swapaxes(-1, -2) @ with_terms)[:, :, None]
        self._solved = along / (values[:, :, None, :, None] + variance)
        # The products of the responses, once the baseline has taken what it can of them.
        self._left = (with_themselves[:, :, None] - along.swapaxes(-1, -2) @ self._solved) / variance

        log_determinant = np.log1p(values[:, :, None, :] / variance[..., 0]).sum(axis=-1)
        log_determinant += weights.sum(axis=1)[:, None, None] * np.log(self._variance)
        log_prior = np.log(_BASELINE_WEIGHTS[:, None] * _SCATTER_WEIGHTS)
        self._log_weights = log_prior - (log_determinant + self._left[..., 0, 0]) / 2

    def means(self) -> tuple[Floats, Floats]:
        """The coefficient of each term, averaged over the members, and the chance that the rate is constant."""
        weights = np.exp(self._log_weights - _over_members(self._log_weights)[:, None, None])
        along_axes = np.einsum("rbv,rbvq->rbq", weights, self._solved[..., 0])
        return np.einsum("rbpq,rbq->rp", self._axes, along_axes), (weights.sum(axis=2) * _IS_CONSTANT).sum(axis=1)

    def evidence_of_rise(self, spill: Floats) -> Floats:
        """The log Bayes factor of a rise."""
        score, information = self._left[..., 0, 1], self._left[..., 1, 1]
        with_rise = self._log_weights + _log_factor(score, information)
        # The spill is allowed for in what each member makes of the rise, and not in the member's own weight.
        kept = self._variance / (1 + spill[:, None, None] * (self._variance - 1))
        return _over_members(with_rise) - _over_members(with_rise - _log_factor(kept * score, kept * information))


def _log_factor(score: Floats, information: Floats) -> Floats:
    """The log Bayes factor of a rise within one member."""
    mean, deviation, weight = _RISES.T
    precision = information[..., None] + deviation**-2
    pull = score[..., None] + mean / deviation**2
    log_factor = (pull**2 / precision - (mean / deviation) ** 2 - np.log(precision * deviation**2)) / 2
    # The priors are cut off at zero, so that a fall is no evidence.
    log_factor += special.log_ndtr(pull / np.sqrt(precision)) - special.log_ndtr(mean / deviation)
    return log_sum(log_factor + np.log(weight), axis=-1)


def _over_members(log_weights: Floats) -> Floats:
    """The log of each review's total weight."""
    return log_sum(log_weights.reshape(len(log_weights), -1), axis=1)
