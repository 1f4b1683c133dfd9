"""The rate as a chain of pieces, summed over every way of cutting the bins into them (Barry and Hartigan, 1992).

The first piece is constant or a power law. Each later one is a new slope in the manner of So and Ryu, a step to a
constant rate, a step after which growth goes on, or a levelling off. One pass along the bins sums over all chains:
at each edge the chains that end there are merged into one belief, from which the next pieces start.

Every piece has one unknown, and a likelihood of Poisson's form in it. For a power law that unknown is beta, since given
the failures N so far, the next come at the rate beta N / t.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from relgrowth_core._numerics import TINY, Floats, log_sum, sum_down
from relgrowth_core.today._bins import BINS, Bins
from relgrowth_core.today._members import Members, Shape
from relgrowth_core.today._update import from_count, updated

# Every constant here is our own choice, made on the truths of benchmarks/today_study.py and on real logs.
_CONSTANT_PRIOR = 0.15
_CURVE_PRIOR = 0.45
# The mean and the variance of ln(beta), in the first piece and after a change of slope.
_FIRST_BETA = (-0.3, 0.45)
_NEW_BETA = (-0.1, 0.7)


@dataclass(frozen=True)
class _Kind:
    """A kind of later piece.

    odds         that one starts somewhere in the record, against none
    stated_odds  that one starts at the end of a phase
    slope        of its log rate in log time; None where that is its unknown
    jump         the variance of the step in the log rate with which it starts
    """

    shape: Shape
    odds: float
    stated_odds: float
    slope: float | None = None
    jump: float = 0.0


_KINDS = (
    _Kind(Shape.NEW_SLOPE, odds=0.33, stated_odds=0.3),
    _Kind(Shape.STEP, odds=0.1, stated_odds=15.0, slope=0.0, jump=0.8),
    _Kind(Shape.STEP, odds=0.1, stated_odds=1.5, slope=-0.5, jump=0.8),
    _Kind(Shape.LEVELLED, odds=0.65, stated_odds=0.0, slope=0.0, jump=0.03),
)
# Only the first so many kinds may be followed by another piece. They stand in well for the rest, at half the work.
_KINDS_WITHIN = 2


@dataclass(frozen=True, eq=False)
class _Totals:
    """One kind's running totals at each bin's end: its exposure, and the part of its likelihood that is fixed."""

    exposure: Floats
    fixed: Floats


class Chains:
    """The pass along the bins. `ending[k]` has the last pieces of the chains that stop at the end of bin k.

    With `keep`, those are held for `in_hindsight`, which would otherwise work them all out again.
    """

    def __init__(self, bins: Bins, keep: bool = False) -> None:
        self.bins = bins
        self._kept: dict[int, list[Members]] | None = {} if keep else None
        self._failures = np.cumsum(bins.count, axis=0)
        self._log_end = np.log(bins.end)
        self._average = from_count(self._failures, bins.end)
        slopes = {kind.slope for kind in _KINDS}
        self._totals = {
            slope: self._curve_totals() if slope is None else self._sloped_totals(slope) for slope in slopes
        }
        self._log_odds = [self._log_odds_of(kind) for kind in _KINDS]

        # At each bin's end: the evidence of all chains so far, and their merged belief about the log rate.
        self._log_evidence, self._mean, self._variance = np.zeros((3, *bins.end.shape))
        self._first = self._first_pieces()
        for last in range(BINS - 1):
            self._merge(last)

    def ending(self, last: int) -> list[Members]:
        """The last pieces of the chains that stop at the end of this bin, as they stand there."""
        if self._kept and last in self._kept:
            return self._kept[last]
        first = [pieces.take(slice(last, last + 1)) for pieces in self._first]
        kinds = len(_KINDS) if last == BINS - 1 else _KINDS_WITHIN
        pieces = first + [self._later_pieces(number, last) for number in range(kinds) if last]
        if self._kept is not None:
            self._kept[last] = pieces
        return pieces

    def in_hindsight(self, log_time: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the log rate in each bin, at its `log_time`, given all the bins."""
        # Going back along the bins: the chance that a piece ends with each.
        ends_here = np.zeros_like(log_time)
        ends_here[-1] = 1
        mean, square = np.zeros((2, *log_time.shape))
        for last in reversed(range(BINS)):
            pieces = self.ending(last)
            total = log_sum(np.concatenate([part.log_weight for part in pieces]))
            # Sums over the pieces, by the bin with which they start, of the powers of the time back from their end.
            sums = np.zeros((6, last + 1, log_time.shape[1]))
            for part in pieces:
                weight = ends_here[last] * np.exp(part.log_weight - total)
                starts = slice(0, 1) if part.since.max() == 0 else slice(1, None)
                for row, values in enumerate((1, part.mean, part.slope, *part.second_moments())):
                    sums[row, starts] += weight * values
            ends_here[:last] += sums[0, 1:]
            _, level, slope, level_square, product, slope_square = np.cumsum(sums, axis=1)
            back = log_time[: last + 1] - self._log_end[last]
            mean[: last + 1] += level + back * slope
            square[: last + 1] += level_square + back * (2 * product + back * slope_square)
        # A very steep slope leaves the difference to rounding.
        return mean, np.maximum(square - mean**2, 0)

    def _merge(self, last: int) -> None:
        pieces = self.ending(last)
        top = np.max([part.log_weight.max(axis=0) for part in pieces], axis=0)
        total, mean, square = np.zeros((3, len(top)))
        for part in pieces:
            weight = np.exp(part.log_weight - top)
            total += sum_down(weight)
            mean += sum_down(weight * part.mean)
            square += sum_down(weight * (part.variance + part.mean**2))
        self._log_evidence[last] = top + np.log(total)
        self._mean[last] = mean / total
        self._variance[last] = square / total - self._mean[last] ** 2

    def _first_pieces(self) -> list[Members]:
        """A constant rate and a power law, from zero to each bin's end, given the first bin's count."""
        rate = self._average
        flat = self._totals[0.0]
        log_weight = np.log(_CONSTANT_PRIOR) + rate.log_evidence - rate.log_evidence[0] + flat.fixed
        constant = Members.of(log_weight=log_weight, mean=rate.mean, variance=rate.variance, shape=Shape.CONSTANT)

        curve = self._totals[None]
        beta = updated(*_FIRST_BETA, self._failures - self._failures[0], np.maximum(curve.exposure, TINY))
        log_weight = np.log(_CURVE_PRIOR) + beta.log_evidence + curve.fixed
        return [constant, self._curves(log_weight, beta.mean, beta.variance, slice(None), Shape.CURVE, 0)]

    def _later_pieces(self, number: int, last: int) -> Members:
        """The pieces of one kind that end with bin `last`, and start after each bin before it."""
        kind = _KINDS[number]
        totals = self._totals[kind.slope]
        count = self._failures[last] - self._failures[:last]
        exposure = np.maximum(totals.exposure[last] - totals.exposure[:last], TINY)
        log_weight = self._log_evidence[:last] + self._log_odds[number][:last]
        log_weight += totals.fixed[last]
        log_weight -= totals.fixed[:last]
        since = np.arange(1.0, last + 1)[:, None]
        if kind.slope is None:
            beta = updated(*_NEW_BETA, count, exposure)
            return self._curves(log_weight + beta.log_evidence, beta.mean, beta.variance, last, kind.shape, since)

        # The unknown is the rate that the piece would have at time 1.
        prior_mean = self._mean[:last] - kind.slope * self._log_end[:last]
        rate = updated(prior_mean, self._variance[:last] + kind.jump, count, exposure)
        return Members.of(
            log_weight=log_weight + rate.log_evidence,
            mean=rate.mean + kind.slope * self._log_end[last],
            variance=rate.variance,
            slope=kind.slope,
            shape=kind.shape,
            since=since,
        )

    def _curves(
        self, log_weight: Floats, log_beta: Floats, variance: Floats, at: int | slice, shape: Shape, since: Floats | int
    ) -> Members:
        """Pieces of a power law, whose rate at their end is beta times the average rate so far."""
        beta = np.exp(log_beta)
        return Members.of(
            log_weight=log_weight,
            mean=log_beta + self._average.mean[at],
            variance=variance + self._average.variance[at],
            slope=beta - 1,
            slope_variance=beta**2 * variance,
            covariance=beta * variance,
            shape=shape,
            since=since,
        )

    def _log_odds_of(self, kind: _Kind) -> Floats:
        odds = kind.odds / BINS + kind.stated_odds * self.bins.stated
        # Nothing can start at the very end.
        return np.log(np.where(self.bins.end < 1, odds, TINY))

    def _sloped_totals(self, slope: float) -> _Totals:
        exposure = self.bins.exposure(slope)
        return _Totals(_after_first(exposure[1:]), _after_first((self.bins.count * np.log(exposure))[1:]))

    def _curve_totals(self) -> _Totals:
        """Given N failures before it, a bin of width h in log time has a negative binomial count n.

        Its likelihood is exp(-N x) (1 - exp(-x))**n with x = beta h. The log of (1 - exp(-x)) / x is nearly straight,
        so it is replaced by its tangent at the bin's own x, which leaves Poisson's form.
        """
        count, before = self.bins.count[1:], self._failures[:-1]
        width = np.maximum(np.diff(self._log_end, axis=0), TINY)
        # An empty bin's tangent is multiplied by zero, so any x will do there.
        x = np.where(count > 0, np.log1p(count / before), 1)
        bend = np.log(-np.expm1(-x) / x)
        tangent = 1 / np.expm1(x) - 1 / x
        ways = np.diff(special.gammaln(self._failures), axis=0)
        fixed = ways + count * (np.log(width) + bend - tangent * x)
        return _Totals(_after_first(width * (before - count * tangent)), _after_first(fixed))


def _after_first(values: Floats) -> Floats:
    """The running totals of values that begin with the second bin."""
    return np.vstack([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
