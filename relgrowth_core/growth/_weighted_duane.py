"""Mead's weighted Duane line, with simulated bounds on its final MTBF (RADC-TR-84-20, section 6.6).

Each point of Duane's plot holds all the failures before it, so it is weighted by their number.

Mead simulates a family of lines for each test. That is done once here, for all tests: under a power law the true
MTBF over the line's depends on neither beta nor the scale, but only on the number of failures and on how the test
was stopped. scripts/make_weighted_duane_errors.py derives this, and writes the table.
"""

import json
from functools import cache
from importlib.resources import files

import numpy as np
import polars as pl

from relgrowth_core._numerics import Floats, exp_or_nan, finite_or_null, normal_reach
from relgrowth_core.growth._duane import line_through
from relgrowth_core.growth._histories import Histories

# Our own choice. Two failures fix a line exactly, whatever their weights.
_FEWEST_FAILURES = 3
# The logarithm of the Glaisher-Kinkelin constant.
_LOG_GLAISHER = 0.2487544770337843


def weighted_duane_table(h: Histories, confidence: float) -> pl.DataFrame:
    """`alpha`, `scale`, and the final `mtbf` with its bounds, for each program that has a line on one unbroken clock.

    Grouped counts have a line but no bounds, since their points are not those that were simulated.
    """
    line = line_through(h, h.program, h.horizon, *_weights_and_log_ranks(h))
    reach = normal_reach(confidence)
    table = pl.DataFrame(
        {
            "program_id": h.names,
            "alpha": line.alpha,
            "scale": line.scale,
            "mtbf": line.mtbf,
            "mtbf_low": line.mtbf * _truth_over_estimate(h, -reach),
            "mtbf_high": line.mtbf * _truth_over_estimate(h, reach),
        }
    )
    has_line = (h.failures >= _FEWEST_FAILURES) & np.isfinite(line.mtbf) & (line.mtbf > 0)
    return finite_or_null(table.filter(has_line))


def _weights_and_log_ranks(h: Histories) -> tuple[Floats, Floats]:
    """For each event, the sum of the ranks i of the points that it puts on the plot, and the sum of i ln i."""
    before = h.failures_before
    after = before + h.count
    weights = after * (h.unbroken[h.program] & (h.in_interval | (h.count > 0)))
    log_ranks = weights * np.log(np.maximum(after, 1))
    # Tied failures are a point each, with the ranks before + 1 to after.
    tied = np.flatnonzero((h.count > 1) & ~h.in_interval & (weights > 0))
    weights[tied] = h.count[tied] * (before[tied] + 1 + after[tied]) / 2
    log_ranks[tied] = _log_hyperfactorial(after[tied]) - _log_hyperfactorial(before[tied])
    return weights, log_ranks


def _log_hyperfactorial(last: Floats) -> Floats:
    """The sum of i ln i from 1 to `last`, by its asymptotic series. The error is 1e-6 at 2, and falls fast."""
    n = np.maximum(last, 2)
    leading = (n**2 / 2 + n / 2 + 1 / 12) * np.log(n) - n**2 / 4
    return np.where(last < 2, 0, leading + _LOG_GLAISHER + 1 / (720 * n**2) - 1 / (5040 * n**4))


def _truth_over_estimate(h: Histories, score: float) -> Floats:
    """Each program's quantile of that ratio, at a normal score; NaN beyond the scores of the table."""
    sizes, scores, errors = _error_table()
    root = np.sqrt(np.maximum(h.failures, 1))
    scaled = {}
    for stopped_by, rows in errors.items():
        at_sizes = np.array([np.interp(score, scores, row, left=np.nan, right=np.nan) for row in rows])
        # Times the root of n, the log ratio is nearly straight in one over that root, and settles as n grows.
        scaled[stopped_by] = np.interp(-1 / root, -1 / np.sqrt(sizes), at_sizes * np.sqrt(sizes))
    log_ratio = np.where(h.free_failures < h.failures, scaled["failure"], scaled["time"]) / root
    return np.where(h.grouped, np.nan, exp_or_nan(log_ratio))


@cache
def _error_table() -> tuple[Floats, Floats, dict[str, Floats]]:
    """The numbers of failures, the normal scores, and for each way of stopping a row of log ratios for each number."""
    shipped = files("relgrowth_core.growth") / "weighted_duane_errors.json"
    table = json.loads(shipped.read_text(encoding="utf-8"))
    errors = {stopped_by: np.array(table[stopped_by]) for stopped_by in ("time", "failure")}
    return np.array(table["sizes"], dtype=float), np.array(table["scores"]), errors
