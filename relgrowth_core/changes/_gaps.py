"""Whether failures still look bunched once their slope is allowed to change.

A real change makes a log look somewhat bunched beside one curve, and bunches make it look changed. What happens within
the segments tells the two apart: independent failures have exponential gaps there, and Poisson counts. Bunches add
short gaps, and where times are too coarse to show those, they make the counts vary more.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from relgrowth_core._numerics import TINY, Flags, Floats, Indices, extreme_by, previous_in, ranges, starts_of, sum_by
from relgrowth_core.changes._cells import Cells, Stretches

# Every constant here is our own choice. benchmarks/bunching_study.py shows what they give.
# The bunches that are tried on the gaps: the share of gaps that lie within one, and their mean over that of all gaps.
_SHORT_GAPS = tuple(product((0.25, 0.5), (0.01, 0.04, 0.15, 0.35)))
# The bunchings that are tried on the counts.
_DISPERSIONS = (1.3, 2, 5)
# Grouped counts may scatter this much before any of it is allowed for, and the allowance then rises this steeply.
_HARMLESS_SCATTER, _STEEPNESS = 1.2, 3
# A step in large counts looks like scatter beside joined segments, so no more than this is allowed for.
_MOST_SCATTER = 8
# The degrees of freedom that a segment takes, and the one-sided level that the best of some twenty cuts must reach.
_FITTED_A_SEGMENT, _LEVEL_OF_A_CUT = 1.5, 0.995
# With fewer degrees of freedom, scatter cannot be told from the misfit of a real change.
_LEAST_FREEDOM = 3
# A residual is scaled by at least this variance, so that one failure in a quiet interval does not decide.
_LEAST_VARIANCE = 0.5


@dataclass(frozen=True, eq=False)
class _Gaps:
    """For each cell, its `count`, and the failures that its segment expects since the cell before and in its `step`.

    The step is the rounding step, or the interval of a grouped count. It is the last part of the `length`.
    """

    program: Indices
    count: Floats
    length: Floats
    step: Floats


def log_odds_of_bunches(cells: Cells, segments: Stretches, grouped: Flags) -> Floats:
    """The log of each program's Bayes factor for bunches within its `segments`; zero if it has none."""
    size = len(grouped)
    gaps = _gaps_within(cells, segments, grouped)
    has_times = ~grouped[gaps.program]
    of_cells = [has_times * _for_short_gaps(gaps, share, mean) for share, mean in _SHORT_GAPS]
    of_cells += [_for_varying_counts(gaps, dispersion) for dispersion in _DISPERSIONS]
    log_ratios = np.column_stack([sum_by(gaps.program, terms, size) for terms in of_cells])
    return np.asarray(special.logsumexp(log_ratios, axis=1) - np.log(len(of_cells)))


def scatter_of_counts(cells: Cells, segments: Stretches, grouped: Flags) -> Floats:
    """The bunching to allow for in grouped counts that scatter about their `segments`; 1 for any other program.

    A few counts seldom prove that there are bunches, so this asks for no proof. As in a quasi-Poisson F test, it takes
    the scatter as it is, and higher where the intervals are few. The scatter is measured between neighbours, which
    another change of slope hardly disturbs.
    """
    size = len(grouped)
    segments = segments.take(grouped[segments.program])
    gaps = _gaps_within(cells, segments, grouped)
    residual = (gaps.count - gaps.length) / np.sqrt(np.maximum(gaps.length, _LEAST_VARIANCE))
    follows = ~starts_of(gaps.program)
    half_squares = follows * (residual - np.roll(residual, 1)) ** 2 / 2
    scatter = sum_by(gaps.program, half_squares, size) / np.maximum(sum_by(gaps.program, follows, size), 1)

    intervals = np.bincount(gaps.program, minlength=size)
    freedom = intervals - _FITTED_A_SEGMENT * np.bincount(segments.program, minlength=size)
    doubt = (special.stdtrit(np.maximum(freedom, 1), _LEVEL_OF_A_CUT) / special.ndtri(_LEVEL_OF_A_CUT)) ** 2
    allowed = np.minimum(1 + _STEEPNESS * (scatter - _HARMLESS_SCATTER), doubt * scatter)
    return np.where(freedom >= _LEAST_FREEDOM, np.clip(allowed, 1, _MOST_SCATTER), 1)


def _gaps_within(cells: Cells, segments: Stretches, grouped: Flags) -> _Gaps:
    # A program's first cell has no gap before it, and the cell at a change belongs to the segment that it ends.
    first = np.maximum(segments.first, np.searchsorted(cells.program, segments.program) + 1)
    stop = segments.stop + (segments.stop < cells.whole.stop[segments.program])
    segment, cell = ranges(first, stop)
    program, count = cells.program[cell], cells.count[cell]
    since, until, end = cells.time[cell - 1], cells.time[cell], cells.time[stop[segment] - 1]

    beta = (segments.n1 - segments.n0)[segment] / np.maximum(segments.a1 - segments.a0, TINY)[segment]
    rise = (until / end) ** beta - (since / end) ** beta
    scale = sum_by(segment, count, len(stop)) / np.maximum(sum_by(segment, rise, len(stop)), TINY)
    length = np.maximum(scale[segment] * rise, TINY)

    # The rounding step is taken as the smallest gap.
    smallest = extreme_by(cells.program, cells.time - previous_in(cells.program, cells.time), len(grouped), np.minimum)
    share_in_step = np.where(grouped[program], 1, smallest[program] / (until - since))
    return _Gaps(program, count, length, length * share_in_step)


def _for_short_gaps(gaps: _Gaps, share: float, mean: float) -> Floats:
    """Each cell's log likelihood ratio for a `share` of the gaps having this `mean`, and the rest a longer one."""
    # No gap shows that is shorter than the step. Where that reaches the mean gap, the two accounts are the same.
    within = np.clip(gaps.step, mean, 1)
    between = (1 - share * within) / (1 - share)

    def log_ratio(length: Floats, within: Floats, between: Floats) -> Floats:
        of_short = share / within * np.exp(length / between - length / within)
        return np.asarray(np.log(of_short + (1 - share) / between) + length - length / between)

    terms = log_ratio(gaps.length, within, between)
    # Two times in one step are a third of it apart, on average.
    tied = np.flatnonzero(gaps.count > 1)
    terms[tied] += (gaps.count[tied] - 1) * log_ratio(gaps.step[tied] / 3, within[tied], between[tied])
    return terms


def _for_varying_counts(gaps: _Gaps, dispersion: float) -> Floats:
    """Each cell's log likelihood ratio for negative binomial counts with this variance over their mean."""
    # The cell has no failure until its step, and then its count. A count of 0 or 1 needs no more than these terms.
    terms = gaps.length * (1 - np.log(dispersion) / (dispersion - 1)) - gaps.count * np.log(dispersion)
    tied = np.flatnonzero(gaps.count > 1)
    count, shape = gaps.count[tied], np.maximum(gaps.step[tied] / (dispersion - 1), TINY)
    terms[tied] += special.gammaln(count + shape) - special.gammaln(shape) - count * np.log(shape)
    return np.asarray(terms)
