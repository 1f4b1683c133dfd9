"""How far failures come in bunches: the variance of a count over its mean, which is 1 for independent failures.

With two records for every cause it is 2, and a log then holds half the evidence that it seems to.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from relgrowth_core._numerics import TINY, Flags, Floats, Indices, extreme_by, previous_in, starts_of, sum_by, sum_down
from relgrowth_core.today._bins import BINS, Bins
from relgrowth_core.today._record import Record

# Every constant here is our own choice. benchmarks/today_study.py and bunching_study.py show what they give.
# Near ties are sought within this share of the mean gap, and then within three times as much, so many times over.
_SHORTEST_LAG = 1 / 27
_LAGS = 4
# Coarse rounding stretches the lags, and pairs then vary far more than `_excess_z` allows. So no lag is longer than
# so many mean gaps, or in a long log this share of the square root of its failures.
_LONGEST_LAG, _LONGEST_LAG_IN_ROOTS = 6, 0.2
# Pairs are counted only from so many lags after the start.
_LAGS_FROM_START = 4
# So many of the next events are looked at one by one. This bears only on the speed.
_NEIGHBOURS = 7
# An excess of close pairs counts from so many standard deviations.
_DEVIATIONS = 3.3
# Short of that, the largest of these excesses speaks for bunching from this many standard deviations, and else against.
_EVEN_Z = 1.6
# A stretch is left out as one burst if it alone has this share of the excess.
_ONE_BURST = 0.7
# Counts may vary more than near ties explain, by these factors, which have these prior weights.
_FACTORS = 2.6 ** np.arange(8)
_FACTOR_PRIORS = np.append(0.7, 0.12 * 0.6 ** np.arange(7))
# The median of a chi-square variable with one degree of freedom.
_MEDIAN_SQUARE = 0.455


@dataclass(frozen=True, eq=False)
class NearTies:
    """Each program's `bunching`, which is 1 without clear evidence, and the `log_odds` that other evidence gives."""

    bunching: Floats
    log_odds: Floats

    def only(self, chosen: Flags) -> "NearTies":
        """Some of the programs."""
        return NearTies(self.bunching[chosen], self.log_odds[chosen])


def near_ties(record: Record, bins: Bins) -> NearTies:
    """Each program's bunching, as failures that follow each other closely show it.

    However the rate changes, so long as it does so slowly, a failure is followed by twice as many others between one
    and three lags later as within one lag. Bunches put an excess within the first lag, and n failures with x pairs
    too many have a bunching of 1 + 2 x / n.
    """
    size = len(record.length)
    is_exact = (record.since == record.time) & (record.count > 0)
    bunching, largest_z = np.ones(size), np.zeros(size)
    for close_pairs, all_pairs, counts in _pairs_at_each_lag(record, is_exact, bins.beta):
        excesses = close_pairs - (all_pairs - close_pairs) / 2
        kept = _without_one_burst(excesses)
        excess, pairs, failures = ((values * kept).sum(axis=1) for values in (excesses, all_pairs, counts))
        # A log that chanced on small bunches has few failures too, and would look both better and surer than it is.
        # So the excess is taken at one standard error above its estimate.
        spread = (excesses - counts * (excess / np.maximum(failures, 1))[:, None]) * kept
        error = np.sqrt((spread**2).sum(axis=1))
        z = _excess_z(excess, pairs)
        is_clear = z > _DEVIATIONS
        bunching = np.maximum(bunching, 1 + is_clear * 2 * (excess + error) / np.maximum(failures, 1))
        largest_z = np.maximum(largest_z, z)
    is_undecided = (bunching == 1) & (sum_by(record.program, is_exact, size) > 0)
    return NearTies(bunching, is_undecided * (np.minimum(largest_z, _DEVIATIONS) ** 2 - _EVEN_Z**2) / 2)


def _pairs_at_each_lag(record: Record, chosen: Flags, beta: Floats) -> Iterator[list[Floats]]:
    """Among the chosen events: the pairs within a lag, those within three lags, and the failures that begin them.

    Each has a row for each program, and a column for each of its stretches.
    """
    size = len(beta)
    program, time, count = record.program[chosen], record.time[chosen], record.count[chosen]
    failures = sum_by(program, count, size)
    share_expected = time ** beta[program]
    stretch = program * BINS + np.minimum(share_expected * BINS, BINS - 1).astype(np.int64)
    mean_gap = time / np.maximum(share_expected * (failures * beta)[program], TINY)
    longest = mean_gap * np.maximum(_LONGEST_LAG, _LONGEST_LAG_IN_ROOTS * np.sqrt(failures))[program]
    # Near its start a power law changes too quickly, and near the end a lag is cut short.
    longest = np.minimum(longest, np.minimum(time / _LAGS_FROM_START, 1 - time))

    keys, so_far = record.keys(program, time), np.cumsum(count)
    # A failure is paired with those after it, and on average half of the others at its own time are.
    not_after = so_far - (count - 1) / 2

    def pairs_within(lag: Floats) -> Floats:
        return np.asarray(count * (so_far[_last_within(keys, lag)] - not_after))

    lag = _shortest_lags(program, time, mean_gap, size)
    near = pairs_within(lag)
    for _ in range(_LAGS):
        lag = 3 * lag
        wide = pairs_within(lag)
        # Failures that cannot use this lag are put in one more stretch, which is dropped.
        usable = np.where(lag <= longest, stretch, size * BINS)
        yield [sum_by(usable, values, size * BINS + 1)[:-1].reshape(size, BINS) for values in (near, wide, count)]
        near = wide


def _last_within(keys: Floats, lag: Floats) -> Indices:
    """For each of the sorted keys, the place of the last that is no more than its lag further on."""
    limit = keys + lag
    # Few events are within a lag, and comparing with each of the next few is quicker than a search.
    followers = np.zeros(len(keys), dtype=np.int8)
    for ahead in range(1, _NEIGHBOURS + 1):
        is_within = keys[ahead:] <= limit[:-ahead]
        if not is_within.any():
            break
        followers[:-ahead] += is_within
    last = np.arange(len(keys)) + followers
    crowded = np.flatnonzero(followers == _NEIGHBOURS)
    last[crowded] = np.searchsorted(keys, limit[crowded], "right") - 1
    return last


def _excess_z(excess: Floats, pairs: Floats) -> Floats:
    """The signed root of the likelihood ratio against a third of the pairs being close. It suits few pairs too."""
    close = np.clip((2 * excess + pairs) / 3, 0, pairs)
    third = np.maximum(pairs / 3, TINY)
    deviance = 2 * (special.kl_div(close, third) + special.kl_div(pairs - close, 2 * third))
    return np.asarray(np.sign(excess) * np.sqrt(np.maximum(deviance, 0)))


def _shortest_lags(program: Indices, time: Floats, mean_gap: Floats, size: int) -> Floats:
    """For each failure, the shortest lag: a whole number of rounding steps and a half, so rounding favours no lag."""
    gap = time - previous_in(program, time)
    gap = np.where(starts_of(program) | (gap == 0), 1, gap)
    step = extreme_by(program, gap, size, np.minimum)[program]
    return (np.floor(_SHORTEST_LAG * mean_gap / step) + 0.5) * step


def _without_one_burst(excess: Floats) -> Flags:
    """The stretches that count. A single burst is a change of the rate, and no habit of the log."""
    worst = np.argmax(excess, axis=1)[:, None]
    is_burst = np.take_along_axis(excess, worst, axis=1) > _ONE_BURST * excess.sum(axis=1, keepdims=True)
    return np.asarray(~(is_burst & (np.arange(BINS) == worst)))


def plausible_bunchings(bins: Bins, ties: NearTies) -> tuple[Indices, Floats, Floats]:
    """The bunchings worth trying: for each its program, in order, its value and its log weight before any model.

    The least is always tried. A larger one is tried if neighbouring bins differ by about that much.
    """
    least = ties.bunching
    exposure = bins.exposure(bins.beta - 1)
    bins_used = sum_down(bins.has_length)
    squares = _squared_differences(bins, exposure)
    pairs = np.maximum(np.count_nonzero(np.isfinite(squares), axis=0), 1)
    mean = sum_down(np.nan_to_num(squares)) / pairs
    # Steps in the rate raise the mean, but hardly the median.
    median = np.nan_to_num(np.sort(squares, axis=0)[(pairs - 1) // 2, np.arange(len(least))]) / _MEDIAN_SQUARE
    doubt = 1 + 2 * np.sqrt(3 / np.maximum(bins_used - 1, 1))
    candidates = least[:, None] * _FACTORS
    is_tried = (candidates <= (mean * doubt)[:, None]) & (candidates >= (median / doubt**2)[:, None])
    is_tried[:, 0] = True
    is_tried[:, 1] |= ties.log_odds > 0
    program, factor = np.nonzero(is_tried)
    bunching = candidates[program, factor]
    log_prior = np.log(_FACTOR_PRIORS[factor]) + (factor > 0) * ties.log_odds[program]
    return program, bunching, log_prior + _log_measure(bins, program, bunching)


def _squared_differences(bins: Bins, exposure: Floats) -> Floats:
    """The squared difference of each bin from the last one that has a length, in Poisson standard deviations."""
    rows = np.arange(BINS)[:, None]
    previous = np.maximum.accumulate(rows * (bins.has_length > 0), axis=0)[:-1]
    count_before = np.take_along_axis(bins.count, previous, axis=0)
    exposure_before = np.take_along_axis(exposure, previous, axis=0)
    both = bins.count[1:] + count_before
    share = exposure[1:] / (exposure[1:] + exposure_before)
    squares = (bins.count[1:] - both * share) ** 2 / np.maximum(both * share * (1 - share), TINY)
    return np.where((bins.has_length[1:] > 0) & (both > 0), squares, np.nan)


def _log_measure(bins: Bins, program: Indices, bunching: Floats) -> Floats:
    """The part of the likelihood that no model changes, but that bunchings must be compared by.

    A count n is taken as `bunching` times a Poisson variable, smoothed over the whole numbers: each n has a share
    1 / bunching of the Poisson term at n / bunching, and zero has half of the term at zero besides.
    """
    count, has_length = bins.count[1:, program], bins.has_length[1:, program]
    share = np.where(count > 0, 1, (1 + bunching) / 2) / bunching
    return np.asarray(sum_down(has_length * np.log(share) - special.gammaln(count / bunching + 1)))
