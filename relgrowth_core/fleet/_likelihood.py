"""The likelihood of a fleet's table, as a parabola in the coefficients about some estimate of them.

A unit's failures are a Poisson process whose rate is multiplied by its frailty. The frailties have a gamma law of mean
one and variance `spread`, and are integrated out. Failures that come in bunches have `dispersion` times the variance of
a Poisson count, and so hold as much evidence as that many times fewer. Both are estimated by moments.
"""

from dataclasses import dataclass

import numpy as np

from relgrowth_core._numerics import TINY, Floats, sum_by
from relgrowth_core.fleet._cells import FleetTable
from relgrowth_core.fleet._record import FleetRecord
from relgrowth_core.fleet._terms import AGE_COLUMNS, Terms

# Bunching counts only as far as it exceeds so many of its standard errors. Our own choice.
_ERRORS_FORGIVEN = 1.5
# Our own cap, so that the correction for a unit with nearly all the exposure is tenfold at most.
_MOST_HIDDEN = 0.9
# OpenBLAS keeps to one thread up to so many multiplications: SMP_THRESHOLD_MIN times GEMM_MULTITHREAD_THRESHOLD.
_LARGEST_UNTHREADED = 65536 * 4


@dataclass(frozen=True, eq=False)
class Parabola:
    """The log likelihood of the coefficients x is `pull` x - x `information` x / 2, but for a constant."""

    information: Floats
    pull: Floats


class Likelihood:
    """What does not change from one estimate to the next."""

    def __init__(self, record: FleetRecord, table: FleetTable, terms: Terms) -> None:
        self.record, self.table, self.terms = record, table, terms
        cells, pools = table.cells, len(terms.pool_basis)
        self.shape = pools, len(table.by_period), len(table.by_band)
        self.failures = sum_by(table.pool, record.unit_failures, pools)
        self.clusters = sum_by(table.pool, record.clusters, pools)
        self.average = self.failures.sum() / cells.exposure.sum()
        self.pool_and_period = cells.pool * self.shape[1] + cells.period
        self.pool_and_band = cells.pool * self.shape[2] + cells.band
        self.band_and_period = cells.band * self.shape[1] + cells.period
        self._log_typical = np.log(self.average * cells.exposure)

    def log_expected(self, coefficients: Floats) -> Floats:
        """The log of the failures that typical units would have in each cell."""
        terms, cells = self.terms, self.table.cells
        effects = terms.design @ coefficients
        of_band, of_pool = terms.band_basis @ effects[:AGE_COLUMNS], terms.pool_basis @ effects[terms.unit_effects]
        of_period = effects[terms.period_effects]
        return np.asarray(self._log_typical + of_band[cells.band] + of_pool[cells.pool] + of_period[cells.period])


class Fitted:
    """The failures that a set of coefficients expects, and how the units and their failures scatter about that.

    Attributes
    ----------
    by_period, by_band
        For each pool, the failures expected there of typical units.
    expected, of_pool
        For each pool, the total of those, and the effect of its build and attributes.
    frailty, doubt
        For each pool, the mean of its frailty given its failures, and the variance of that over the mean.
    """

    def __init__(
        self, likelihood: Likelihood, coefficients: Floats, scatter: tuple[float, float] | None = None
    ) -> None:
        """`scatter` gives the dispersion and the spread, which are otherwise estimated."""
        self._likelihood, self.coefficients = likelihood, coefficients
        terms = likelihood.terms
        pools, periods, bands = likelihood.shape
        self.of_pool = np.exp(terms.pool_basis @ (terms.design[terms.unit_effects] @ coefficients))
        self._in_cell = np.exp(likelihood.log_expected(coefficients))
        self.by_period = sum_by(likelihood.pool_and_period, self._in_cell, pools * periods).reshape(pools, periods)
        self.by_band = sum_by(likelihood.pool_and_band, self._in_cell, pools * bands).reshape(pools, bands)
        self.expected = self.by_period.sum(axis=1)

        self._bunching = self._pairs_beyond_chance()
        self.dispersion = scatter[0] if scatter else float(_dispersion(*self._bunching.sum(axis=1)))
        self.spread = scatter[1] if scatter else self._spread()
        scaled = self.spread / self.dispersion / likelihood.clusters
        self.frailty = (1 + scaled * likelihood.failures) / (1 + scaled * self.expected)
        self.doubt = self.dispersion * scaled / (1 + scaled * self.expected)

    def dispersion_of_others(self) -> Floats:
        """For each unit, the dispersion of all the others, so that its own run of failures does not excuse it."""
        return _dispersion(*(self._bunching.sum(axis=1, keepdims=True) - self._bunching))

    def _pairs_beyond_chance(self) -> Floats:
        """Three rows of figures for each unit, from the pairs of its failures that share a period.

        They are the pairs beyond those of chance, what that would be at a dispersion of two, and its variance by
        chance. All are given the unit's total, so its frailty has no part in them.
        """
        record, table = self._likelihood.record, self._likelihood.table
        slots = self.by_period if record.dated else self.by_band
        together = ((slots**2).sum(axis=1) / np.maximum(self.expected**2, TINY))[table.pool]
        failures = record.unit_failures
        by_chance = failures * np.maximum(failures - 1, 0) * together
        return np.array([table.pairs - by_chance, failures * (1 - together), 2 * by_chance * (1 - together)])

    def _spread(self) -> float:
        failures, clusters = self._likelihood.failures, self._likelihood.clusters
        expected = self.expected * failures.sum() / self.expected.sum()
        squares = (expected**2 / clusters).sum()
        # The fleet's level was fitted to these same units, which hides this share of their scatter.
        hidden = min(squares / expected.sum() ** 2, _MOST_HIDDEN)
        beyond_chance = ((failures - expected) ** 2 / clusters).sum() / (1 - hidden) - self.dispersion * failures.sum()
        return float(max(beyond_chance / squares, 0))

    def slopes(self) -> Floats:
        """For each pool, the slope of its expected failures in each effect."""
        terms = self._likelihood.terms
        return np.hstack([self.by_band @ terms.band_basis, self.expected[:, None] * terms.pool_basis, self.by_period])

    def parabola(self) -> Parabola:
        """The parabola that touches the log likelihood at these coefficients."""
        likelihood, terms, table = self._likelihood, self._likelihood.terms, self._likelihood.table
        _, periods, bands = likelihood.shape
        slopes = self.slopes()
        weighted = self.frailty[:, None] * slopes
        observed = [table.by_band @ terms.band_basis, likelihood.failures @ terms.pool_basis, table.by_period]
        score = np.concatenate(observed) - weighted.sum(axis=0)

        # First the information that there would be if the frailties were known.
        in_cell = self._in_cell * self.frailty[table.cells.pool]
        joint = sum_by(likelihood.band_and_period, in_cell, bands * periods).reshape(bands, periods)
        age, unit, period = slice(AGE_COLUMNS), terms.unit_effects, terms.period_effects
        information = np.empty((len(score), len(score)))
        information[age, age] = terms.band_basis.T * joint.sum(axis=1) @ terms.band_basis
        information[age, period] = terms.band_basis.T @ joint
        information[period, age] = information[age, period].T
        information[period, period] = np.diag(joint.sum(axis=0))
        information[unit] = _product(terms.pool_basis.T, weighted)
        information[:, unit] = information[unit].T
        # Then what is lost because each unit's own failures must also tell its frailty.
        if self.spread:
            information -= _product(weighted.T * (self.doubt / self.dispersion), slopes)

        information = _product(_product(terms.design.T, information), terms.design) / self.dispersion
        return Parabola(information, score @ terms.design / self.dispersion + information @ self.coefficients)


def _product(left: Floats, right: Floats) -> Floats:
    """The product of two matrices, a few rows at a time, so that it never wakes the threads of numpy's BLAS.

    They cost far more than they save at these sizes, and a library cannot turn them off for the program that calls it.
    """
    rows = max(_LARGEST_UNTHREADED // right.size, 1)
    return np.concatenate([left[first : first + rows] @ right for first in range(0, len(left), rows)])


def _dispersion(beyond_chance: Floats, at_two: Floats, variance: Floats) -> Floats:
    clear = beyond_chance - _ERRORS_FORGIVEN * np.sqrt(np.maximum(variance, 0))
    return 1 + np.maximum(clear, 0) / np.maximum(at_two, 1)
