"""Duane's regression of log cumulative MTBF on log time (RADC-TR-84-20, section 5.2.1)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from relgrowth_core._numerics import Floats, Indices, exp_or_nan, sum_by
from relgrowth_core.growth._histories import Histories

# A variance of log time, or a slope, below these is rounding and counts as none. Our own choices.
_LEAST_VARIANCE = 1e-20
_LEAST_SLOPE = 1e-12


@dataclass(frozen=True, eq=False)
class DuaneLine:
    """Cumulative MTBF = scale * t**alpha; both MTBFs are at the line's end."""

    alpha: Floats
    scale: Floats
    cumulative_mtbf: Floats
    mtbf: Floats


def fit_duane(h: Histories, line: Indices, ends: Floats) -> DuaneLine:
    """One regression for each `line` of events. A later section keeps the cumulative times and counts (So and Ryu).

    Each failure is a point, tied ones too. With grouped counts, each interval end after the first failure is.
    """
    return line_through(h, line, ends, *_points_and_log_ranks(h))


def line_through(h: Histories, line: Indices, ends: Floats, points: Floats, log_ranks: Floats) -> DuaneLine:
    """The regressions, given the weight of each event's `points` and the weighted sum of their `log_ranks`."""
    size = len(ends)
    log_time = np.log(h.time)
    # Regressing ln(rank) on ln t gives 1 - alpha, since the cumulative MTBF is t / rank.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        total = sum_by(line, points, size)
        mean_log_time = sum_by(line, points * log_time, size) / total
        mean_log_rank = sum_by(line, log_ranks, size) / total
        centred = log_time - mean_log_time[line]
        squares = sum_by(line, points * centred**2, size)
        products = sum_by(line, centred * (log_ranks - points * mean_log_rank[line]), size)
        slope = np.where(squares > _LEAST_VARIANCE * total, products / squares, np.nan)

        log_scale = slope * mean_log_time - mean_log_rank
        cumulative_mtbf = np.exp(log_scale + (1 - slope) * np.log(ends))
        mtbf = np.where(slope > _LEAST_SLOPE, cumulative_mtbf / slope, np.nan)
        return DuaneLine(1 - slope, exp_or_nan(log_scale), cumulative_mtbf, mtbf)


def _points_and_log_ranks(h: Histories) -> tuple[Floats, Floats]:
    """For each event, the number of points that it puts on the plot, and the sum of the logs of their ranks."""
    before = h.failures_before
    after = before + h.count
    points = np.where(h.in_interval, after > 0, h.count) * h.unbroken[h.program]
    log_ranks = np.log(np.maximum(after, 1))
    # Tied failures have the ranks before + 1 to after, whose product is a ratio of factorials.
    tied = ~h.in_interval & (h.count != 1)
    log_ranks[tied] = special.gammaln(after[tied] + 1) - special.gammaln(before[tied] + 1)
    return points, log_ranks


def regression_errors(times: Floats, alpha: float, scale: float) -> tuple[float, float]:
    """The ordinary standard errors of alpha and of ln(scale), for a line through three or more sorted times."""
    n = len(times)
    log_time = np.log(times)
    residuals = (1 - alpha) * log_time - np.log(np.arange(1, n + 1)) - np.log(scale)
    alpha_se = float(np.sqrt(residuals @ residuals / ((n - 2) * n * log_time.var())))
    return alpha_se, alpha_se * float(np.sqrt(np.mean(log_time**2)))
