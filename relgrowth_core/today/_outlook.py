"""What a program will do: each member carried on into several futures."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from relgrowth_core._numerics import Flags, Floats, find_roots, sum_down, tail_of, with_secants
from relgrowth_core.today._members import Shape
from relgrowth_core.today._mixture import Mixture

# Every constant here is our own choice. benchmarks/projection_study.py shows what they give.
# A trend goes on, or fades, or all but stops. Each has a weight, and the log time over which its slope falls to 1/e.
_TRENDS = ((0.65, 1e3), (0.25, 1.0), (0.1, 0.1))
# No slope in log time is carried on if it is steeper than this: a burst at the very end would give any figure.
_STEEPEST = 2.0
# The steps to come in a stretch as long as the record, by the shape of the record.
_STEPS = {
    Shape.CONSTANT: 0.15,
    Shape.CURVE: 0.15,
    Shape.LEVELLED: 0.3,
    Shape.NEW_SLOPE: 2.0,
    Shape.STEP: 2.0,
    Shape.DRIFT: 1.0,
}
_STEP_VARIANCE = 0.8
# No time to the goal is given beyond this multiple of the record.
FARTHEST = 5
# It is first looked for at so many even steps of log time.
_LOOKS_AHEAD = 2
_LOG_TIME_TOLERANCE = 1e-4
# A stretch is averaged over at these shares of it, with these weights (Gauss and Legendre's rule).
_NODES, _NODE_WEIGHTS = (values[:, None, None] / 2 for values in np.polynomial.legendre.leggauss(5))
_NODES = _NODES + 0.5
# No forecast is sought above so many failures, and each is found to within this error in ln(1 + count).
_MOST_FAILURES = 1e12
_COUNT_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class _Futures:
    """The weight, and the mean and variance of a logarithm, with a row for each future and a column for each member."""

    weight: Floats
    mean: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class AveragedOutlook:
    """Programs' mixtures, with the `length` of each one's record, and the time of its `end` on the program's clock."""

    mixture: Mixture
    length: Floats
    end: Floats
    confidence: float

    def failures_in(self, stretch: Floats) -> tuple[Floats, Floats, Floats]:
        """The failures in the next `stretch`: the median of their expected number, and bounds on the count."""
        futures = self._over(stretch)
        tail = tail_of(self.confidence)
        low, high = (self._count_at(futures, level) for level in (tail, 1 - tail))
        return np.exp(self._median(futures)), low, high

    def mtbf_at(self, time: Floats) -> Floats:
        """The median of the MTBF; NaN where the time is."""
        mtbf = np.full(len(time), np.nan)
        if (is_asked := ~np.isnan(time)).any():
            some = self._only(is_asked)
            mtbf[is_asked] = some.length * np.exp(-some._median(some._at(np.maximum(time[is_asked], some.end))))
        return mtbf

    def chance_of(self, goal: Floats, time: Floats) -> Floats:
        """The chance that the true MTBF is then at least `goal`."""
        return self._chance_below(self._at(time), np.log(self.length / goal))

    def time_to(self, goal: Floats) -> tuple[Floats, Floats, Floats]:
        """When the goal's chance reaches a half, and each tail: today if it has, and NaN if that is not in sight."""
        tail = tail_of(self.confidence)
        log_times = np.linspace(0, np.log(FARTHEST), _LOOKS_AHEAD + 1)
        chances = np.array([self._chance_after(np.full(len(goal), log_time), goal) for log_time in log_times])
        found = (self._when_chance_reaches(level, goal, log_times, chances) for level in (0.5, tail, 1 - tail))
        likely, earliest, latest = (self.end + self.length * np.expm1(log_time) for log_time in found)
        return likely, earliest, latest

    def _only(self, chosen: Flags) -> "AveragedOutlook":
        return replace(self, mixture=self.mixture.only(chosen), length=self.length[chosen], end=self.end[chosen])

    def _chance_after(self, log_time: Floats, goal: Floats) -> Floats:
        """The goal's chance when the record has grown by this logarithm."""
        return self.chance_of(goal, self.end + self.length * np.expm1(log_time))

    def _when_chance_reaches(self, level: float, goal: Floats, log_times: Floats, chances: Floats) -> Floats:
        """The log time at which the chance first reaches `level`, from the `chances` at a few `log_times`."""
        has_reached = chances >= level
        first = has_reached.argmax(axis=0)
        found = np.where(has_reached[0], 0, np.nan)
        sought = first > 0
        if not sought.any():
            return found
        some = self._only(sought)
        low, high = log_times[first[sought] - 1], log_times[first[sought]]
        at_low, at_high = (level - chances[first[sought] - back, sought] for back in (1, 0))
        slope = (at_high - at_low) / (high - low)
        shortfall = with_secants(lambda log_time: level - some._chance_after(log_time, goal[sought]), slope)
        found[sought] = find_roots(shortfall, low - at_low / slope, low, high, _LOG_TIME_TOLERANCE).value
        return found

    def _at(self, time: Floats) -> _Futures:
        """The log rate at a time ahead."""
        share = ((time - self.end) / self.length)[self.mixture.program]
        reach = _reach(np.log1p(share))
        return self._futures(self._slope() * reach, reach, share, felt=1)

    def _over(self, stretch: Floats) -> _Futures:
        """The log of the failures expected in a stretch."""
        share = (stretch / self.length)[self.mixture.program]
        # The rate is summed over log time, in which it is smooth however long the stretch is.
        log_time = _NODES * np.log1p(share)
        reach = _reach(log_time)
        parts = _NODE_WEIGHTS * np.log1p(share) * np.exp(self._slope() * reach + log_time)
        total = sum_down(parts)
        # A walk or a step that starts somewhere in a stretch has a third of its variance in the stretch's average.
        return self._futures(np.log(total), sum_down(parts * reach) / total, share, felt=1 / 3)

    def _slope(self) -> Floats:
        return np.minimum(self.mixture.members.slope, _STEEPEST)

    def _futures(self, gain: Floats, reach: Floats, share: Floats, felt: float) -> _Futures:
        """Each trend, which adds `gain` by carrying its slope on for `reach`, without a step ahead and with one."""
        members = self.mixture.members
        # A slope that is cut short has its doubt cut in proportion.
        reach = reach * _STEEPEST / np.maximum(members.slope, _STEEPEST)
        # What a record shows of its own unsteadiness says little of a time much longer than itself.
        share = share / (1 + share)
        variance = members.variance + reach * (2 * members.covariance + reach * members.slope_variance)
        variance += felt * members.wander * share
        calm = np.exp(-share * np.array([_STEPS[shape] for shape in Shape])[members.shape.astype(np.int64)])
        weight = np.array([weight for weight, _ in _TRENDS])[:, None]
        return _Futures(
            np.vstack([weight * calm, weight * (1 - calm)]),
            np.vstack([members.mean + gain] * 2),
            np.vstack([variance, variance + _STEP_VARIANCE]),
        )

    def _chance_below(self, futures: _Futures, x: Floats) -> Floats:
        z = (x[self.mixture.program] - futures.mean) / np.sqrt(futures.variance)
        return self.mixture.average(sum_down(futures.weight * special.ndtr(z)))

    def _median(self, futures: _Futures) -> Floats:
        return self.mixture.quantile(futures.mean, futures.variance, 0.5, futures.weight)

    def _count_at(self, futures: _Futures, level: float) -> Floats:
        """The least count whose cumulative chance reaches `level`.

        In each future the causes are negative binomial, and Camp and Paulson's cube roots give their distribution.
        """
        bunching = self.mixture.bunching
        # The gamma distribution whose logarithm has this mean and variance.
        shape = 1 / futures.variance + 0.5
        causes = np.exp(futures.mean + 1 / (2 * shape) + 1 / (12 * shape**2)) / bunching

        inverse_shape, inverse_root = 1 / shape, 1 / np.cbrt(causes)
        offset, wanted = inverse_shape / 9 - 1, special.ndtri(level)

        def shortfall(log_count: Floats) -> Floats:
            terms = np.expm1(log_count)[self.mixture.program] / bunching + (1 + 1 / bunching) / 2
            root = np.cbrt(terms) * inverse_root
            z = 3 * (root * (1 - 1 / (9 * terms)) + offset) / np.sqrt(root**2 / terms + inverse_shape)
            chance = self.mixture.average(sum_down(futures.weight * special.ndtr(z)))
            # In standard deviations the chance is nearly straight in the log of the count, so few steps are needed.
            return np.asarray(wanted - special.ndtri(np.minimum(chance, 1)))

        centre = self.mixture.average(sum_down(futures.weight * futures.mean))
        about_centre = (futures.mean - centre[self.mixture.program]) ** 2 + futures.variance
        spread = np.sqrt(self.mixture.average(sum_down(futures.weight * about_centre)) + 1 / (1 + np.exp(centre)))
        guess = np.logaddexp(0, centre + wanted * spread)
        none = np.zeros(self.mixture.size)
        is_none = shortfall(none) <= 0
        most = np.where(is_none, 0, np.log(_MOST_FAILURES))
        roots = find_roots(with_secants(shortfall, -1 / spread), guess, none, most, _COUNT_TOLERANCE)
        return np.where(is_none, 0, np.ceil(np.expm1(roots.value)))


def _reach(log_time: Floats) -> Floats:
    """For each trend, the log time for which its slope has in effect held."""
    fading = np.array([fading for _, fading in _TRENDS])[:, None]
    return np.asarray(-fading * np.expm1(-log_time / fading))
