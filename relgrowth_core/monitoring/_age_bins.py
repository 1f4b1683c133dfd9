"""A fleet's use, kept in narrow bins of age within which any power law's rate is taken as flat."""

import numpy as np
import polars as pl

from relgrowth_core._numerics import TINY, Floats, Indices, ranges

# Our own choices: a bin is 9% wide, and the youngest also takes all ages under a millionth of the oldest.
_BINS_AN_OCTAVE = 8
_OCTAVES = 20
# Stretches are spread over their bins this many at a time, to bound the memory.
_STRETCHES_AT_ONCE = 20_000
# A difference of two sums that is below this share of them is rounding, not use.
_ROUNDING = 1e-12


class AgeBins:
    """Bin k holds the ages from 2**(k/8) to 2**((k + 1)/8).

    `use` has a row for each stretch in which a unit aged evenly: its `first` and `last` instants, its `rate` of
    ageing, its age `age0` at the first, and the `quantity` of units that it stands for.
    """

    def __init__(self, use: pl.DataFrame) -> None:
        if use.height > _STRETCHES_AT_ONCE:
            # In a large fleet many units entered service together, and their stretches are the same.
            use = use.group_by("first", "last", "rate", "age0", maintain_order=True).agg(pl.col("quantity").sum())
        self._quantity = use["quantity"].to_numpy()
        self._first, last, self._rate, self._age = (use[name].to_numpy() for name in ("first", "last", "rate", "age0"))
        self._final_age = self._age + self._rate * (last - self._first)
        self._highest = int(_bin_of(self._final_age).max())
        self._lowest = self._highest - _OCTAVES * _BINS_AN_OCTAVE
        self.size = self._highest - self._lowest + 1
        self.oldest_edge = float(_edge_of(np.array(self._highest)))

    def position_of(self, age: Floats) -> Indices:
        """The bin of each age, counted from the youngest."""
        return np.clip(_bin_of(age), self._lowest, self._highest) - self._lowest

    def log_rates(self, betas: Floats) -> Floats:
        """The log of the mean rate in each bin (rows) under each beta (columns), up to a factor for each beta."""
        width = np.log(2) / _BINS_AN_OCTAVE
        log_edge = np.arange(1 - self.size, 1) * np.log(2) / _BINS_AN_OCTAVE
        return np.asarray(np.outer(log_edge, betas - 1) + np.log(np.expm1(betas * width) / np.expm1(width)))

    def use_by(self, at: Floats) -> Floats:
        """The use that the fleet has had by each of the sorted instants `at` (rows), in each bin (columns).

        A bin's use is piecewise linear in time. Its slope gains a unit's rate as the unit enters, and loses it as the
        unit leaves, so the use is `slope * elapsed - offset` with both summed over the crossings so far.
        """
        origin = self._first.min()
        elapsed = at - origin
        slopes, offsets = np.zeros((2, self.size * (len(at) + 1)))
        bottom = np.maximum(_bin_of(self._age), self._lowest)
        top = np.maximum(_bin_of(self._final_age), bottom)
        for start in range(0, len(bottom), _STRETCHES_AT_ONCE):
            part = slice(start, start + _STRETCHES_AT_ONCE)
            stretch, own_bin = ranges(bottom[part], top[part] + 1)
            stretch += start
            age, final_age, rate = self._age[stretch], self._final_age[stretch], self._rate[stretch]
            slope = rate * self._quantity[stretch]
            entering = np.where(own_bin == self._lowest, 0, _edge_of(own_bin))
            for sign, edge in ((1, entering), (-1, _edge_of(own_bin + 1))):
                crossing = self._first[stretch] - origin + (np.clip(edge, age, final_age) - age) / rate
                cell = np.searchsorted(elapsed, crossing) * self.size + own_bin - self._lowest
                slopes += np.bincount(cell, sign * slope, len(slopes))
                offsets += np.bincount(cell, sign * slope * crossing, len(slopes))
        # The last row has the crossings that come after every instant.
        slopes, offsets = (np.cumsum(cells.reshape(-1, self.size), axis=0)[:-1] for cells in (slopes, offsets))
        use = slopes * elapsed[:, None] - offsets
        return np.where(use > _ROUNDING * np.abs(offsets), use, 0)


def _bin_of(age: Floats) -> Indices:
    return np.asarray(np.floor(_BINS_AN_OCTAVE * np.log2(np.maximum(age, TINY))), dtype=np.int64)


def _edge_of(number: Indices) -> Floats:
    return np.asarray(2.0 ** (number / _BINS_AN_OCTAVE))
