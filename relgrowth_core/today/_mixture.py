"""One distribution for each program's failure rate: every member, at every plausible bunching, by its weight."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from relgrowth_core._numerics import Flags, Floats, Indices, extreme_by, find_roots, log_sum, sum_by, sum_down
from relgrowth_core.today._bins import BINS, Bins
from relgrowth_core.today._bunching import NearTies, plausible_bunchings
from relgrowth_core.today._drift import Walks
from relgrowth_core.today._members import Members, Shape
from relgrowth_core.today._pieces import Chains

# Our own choices. A member with less than this share of its program's best weight is dropped.
_NEGLIGIBLE = 1e-4
# So many columns are worked on at once, which keeps the arrays in the processor's cache.
_COLUMNS_AT_ONCE = 1700
_COLUMNS_IN_HINDSIGHT = 600
# No member's log rate is left less sure than one failure would make it. Its upper bound is at 95%.
_MOST_VARIANCE = 1.0
_UPPER_BOUND = 1.645
# Members are pooled by their shape, and apart if their last piece starts from these bins on, or they wander this much.
_LATE_STARTS = (13, 19, 22)
_WIDE_WANDERS = (1, 5)
_AGES = 4
# A quantile is sought within so many standard deviations of every member's mean, and to this error in its logarithm.
_REACH = 9
_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Mixture:
    """The members of `size` programs in flat arrays, sorted by `program`. Each program's weights add up to 1."""

    size: int
    program: Indices
    weight: Floats
    bunching: Floats
    members: Members

    def average(self, values: Floats | Flags) -> Floats:
        """Each program's weighted mean of a value that is given for each member."""
        return sum_by(self.program, self.weight * values, self.size)

    def quantile(self, mean: Floats, variance: Floats, level: float, shares: Floats | float = 1) -> Floats:
        """Each program's quantile of a quantity that is normal under each member.

        The arrays may have several rows, among which each member's weight is divided in these `shares`.
        """
        mean, spread = np.atleast_2d(mean, np.sqrt(variance))
        height = shares / (spread * np.sqrt(2 * np.pi))

        def miss(x: Floats) -> tuple[Floats, Floats]:
            z = (x[self.program] - mean) / spread
            chance = self.average(sum_down(shares * special.ndtr(z)))
            return level - chance, -self.average(sum_down(height * np.exp(-(z**2) / 2)))

        guess = self.average(sum_down(shares * (mean + special.ndtri(level) * spread)))
        low = extreme_by(self.program, (mean - _REACH * spread).min(axis=0), self.size, np.minimum)
        high = extreme_by(self.program, (mean + _REACH * spread).max(axis=0), self.size)
        return find_roots(miss, guess, low, high, _TOLERANCE).value

    def only(self, chosen: Flags) -> "Mixture":
        """The chosen programs, numbered afresh."""
        kept = chosen[self.program]
        program = (np.cumsum(chosen) - 1)[self.program[kept]]
        return Mixture(int(chosen.sum()), program, self.weight[kept], self.bunching[kept], self.members.take(kept))

    def replaced(self, chosen: Flags, theirs: "Mixture") -> "Mixture":
        """With `theirs` in the place of the chosen programs' members."""
        others = ~chosen[self.program]
        program = np.concatenate([self.program[others], np.flatnonzero(chosen)[theirs.program]])
        order = np.argsort(program, kind="stable")
        weight = np.concatenate([self.weight[others], theirs.weight])
        bunching = np.concatenate([self.bunching[others], theirs.bunching])
        members = Members.stacked([self.members.take(others), theirs.members])
        return Mixture(self.size, program[order], weight[order], bunching[order], members.take(order))

    def pooled(self) -> "Mixture":
        """The same distribution in about a dozen members: those that say much the same are merged."""
        members = self.members
        age = np.digitize(members.since, _LATE_STARTS) + np.digitize(members.wander, _WIDE_WANDERS)
        kinds = (self.program * len(Shape) + members.shape.astype(np.int64)) * _AGES + age
        is_used = np.bincount(kinds) > 0
        pool, used = (np.cumsum(is_used) - 1)[kinds], np.flatnonzero(is_used)
        weight = sum_by(pool, self.weight, len(used))

        def average(values: Floats) -> Floats:
            return sum_by(pool, self.weight * values, len(used)) / weight

        mean, slope = average(members.mean), average(members.slope)
        about_pool = replace(members, mean=members.mean - mean[pool], slope=members.slope - slope[pool])
        variance, covariance, slope_variance = map(average, about_pool.second_moments())
        program, shape = np.divmod(used // _AGES, len(Shape))
        merged = Members(
            log_weight=np.log(weight),
            mean=mean,
            variance=variance,
            slope=slope,
            slope_variance=slope_variance,
            covariance=covariance,
            wander=average(members.wander),
            shape=shape.astype(float),
            since=average(members.since),
        )
        return Mixture(self.size, program, weight, average(self.bunching), merged)

    @cached_property
    def typical_bunching(self) -> Floats:
        """Each program's geometric mean of the bunching."""
        return np.exp(self.average(np.log(self.bunching)))


def average_over_models(bins: Bins, ties: NearTies) -> Mixture:
    """Weigh every member against each program's bins."""
    size = len(bins.beta)
    owner, bunching, log_prior = plausible_bunchings(bins, ties)
    columns, kept = [], []
    for first in range(0, len(owner), _COLUMNS_AT_ONCE):
        some = slice(first, first + _COLUMNS_AT_ONCE)
        causes = bins.in_causes(owner[some], bunching[some])
        column, members = _worth_keeping([*Chains(causes).ending(BINS - 1), Walks(causes).at_end()])
        columns.append(first + column)
        kept.append(members)
    column, members = np.concatenate(columns), Members.stacked(kept)

    program, log_weight = owner[column], members.log_weight + log_prior[column]
    weight = np.exp(log_weight - extreme_by(program, log_weight, size)[program])
    is_kept = weight > _NEGLIGIBLE
    program, weight = program[is_kept], weight[is_kept]
    weight /= sum_by(program, weight, size)[program]
    members, bunching = members.take(np.flatnonzero(is_kept)), bunching[column[is_kept]]
    mean, variance = rate_of_records(members.mean, members.variance, bunching)
    covariance = members.covariance * variance / members.variance
    return Mixture(
        size, program, weight, bunching, replace(members, mean=mean, variance=variance, covariance=covariance)
    )


def _worth_keeping(parts: list[Members]) -> tuple[Indices, Members]:
    """The members that are not negligible in their column, in flat arrays that are sorted by it, with their columns."""
    members = Members.stacked(parts)
    is_kept = members.log_weight > members.log_weight.max(axis=0) + np.log(_NEGLIGIBLE)
    column, member = np.nonzero(is_kept.T)
    place = member * is_kept.shape[1] + column
    return column, Members(*(values.ravel().take(place) for values in members.in_full()))


def rate_of_records(mean: Floats, variance: Floats, bunching: Floats) -> tuple[Floats, Floats]:
    """The centre and the variance of the log rate of records, from a belief about that of causes."""
    # A long silence bounds a rate from above only, and a belief then trails off towards MTBFs that no failure supports.
    # Such a belief is drawn up towards its upper bound, which stays where it is.
    kept = np.minimum(variance, _MOST_VARIANCE)
    mean = mean + _UPPER_BOUND * (np.sqrt(variance) - np.sqrt(kept))
    # A test that is stopped by the clock may have been just about to fail. Jeffreys's prior adds half a failure for
    # that, which moves a log rate by half its variance. A constant rate then has its median at n / T.
    return mean + kept / 2 + np.log(bunching), kept


def moments_in_hindsight(bins: Bins, bunching: Floats, log_time: Floats) -> tuple[Floats, Floats]:
    """The centre and the variance of each program's log rate in each bin, at one bunching, given all its bins."""
    centre, variance = np.zeros((2, *log_time.shape))
    for first in range(0, len(bunching), _COLUMNS_IN_HINDSIGHT):
        some = np.arange(first, min(first + _COLUMNS_IN_HINDSIGHT, len(bunching)))
        causes = bins.in_causes(some, bunching[some])
        chains, walks = Chains(causes, keep=True), Walks(causes)
        of_chains = log_sum(np.concatenate([pieces.log_weight for pieces in chains.ending(BINS - 1)]))
        log_weight = np.vstack([of_chains, walks.at_end().log_weight])
        weight = np.exp(log_weight - log_sum(log_weight))[:, None]
        pairs = zip(chains.in_hindsight(log_time[:, some]), walks.in_hindsight(log_time[:, some]), strict=True)
        means, variances = (np.stack([chain, *walk.swapaxes(0, 1)]) for chain, walk in pairs)
        mean = sum_down(weight * means)
        within = sum_down(weight * variances)
        centre[:, some], kept = rate_of_records(mean, within, bunching[some])
        variance[:, some] = kept + sum_down(weight * (means - mean) ** 2).clip(max=_MOST_VARIANCE)
    return centre, variance
