"""Watching a fleet, whose units age apart, for a failure rate that has risen.

With M the failures that the fleet's use so far would give at a scale of 1, the log likelihood ratio of a window that
holds m of the n failures, for a rate raised r times, is

    m ln r - n ln(r - (r - 1) M_then / M_now)

M depends on beta, which is unknown, so the ratio is averaged over a grid of it, by its likelihood so far.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from relgrowth_core._numerics import TINY, Floats, Indices, extreme_by, log_sum
from relgrowth_core.growth import quantity_in
from relgrowth_core.monitoring._age_bins import AgeBins
from relgrowth_core.monitoring._cells import BETAS, Record, record_from
from relgrowth_core.monitoring._cusum import Evidence, QuietSpells, dispersion, has_history, rise_to_test
from relgrowth_core.monitoring._looks import Looks
from relgrowth_core.monitoring._rises import raised_rises
from relgrowth_core.monitoring._seasons import seasonal_factors
from relgrowth_core.monitoring._windows import WindowRatio, best_window

c = pl.col
# Our own choices.
# Beyond this many instants with a failure, only every second is a look; beyond twice as many, every fourth; and so on.
_MOST_LOOKS = 20_000
# A fleet is not watched until it has failed at this many instants, nor a unit until it has failed this often.
FEWEST_FLEET_LOOKS = 3
_FEWEST_UNIT_FAILURES = 2


class FleetWatch(NamedTuple):
    """`rises` is as from `watch_one_clock`, and `unit_looks` is what `bad_actors` takes."""

    rises: pl.DataFrame
    unit_looks: pl.DataFrame


def watch_fleet(failures: pl.DataFrame, use: pl.DataFrame, windows: pl.DataFrame) -> FleetWatch:
    """Watch one fleet.

    `failures` is sorted by the instant `at` which each row was known. It has program_id, unit, and a `count` at the age
    `time` or in (`since`, `time`], which cannot have come before the instant `opens`. Its `day` and
    `complete_until` are as for `watch_one_clock`. `use` has the stretches of each `clock`, as `AgeBins` takes them,
    and `windows` each unit's start and end. Both may have a `quantity`.
    """
    use, windows = (frame.with_columns(quantity=quantity_in(frame)) for frame in (use, windows))
    at = _look_instants(failures["at"].to_numpy(), use["last"].to_numpy().max())
    look = np.searchsorted(at, failures["at"].to_numpy())
    age = failures.select((pl.coalesce("since", "time") + c("time")) / 2).to_series().to_numpy()
    count = failures["count"].to_numpy()
    looks = Looks(
        program=np.full(len(at), failures["program_id"][0]),
        at=at,
        opens=np.fmin(extreme_by(look, failures["opens"].to_numpy(), len(at), np.minimum), at),
        failures=np.bincount(look, count, len(at)).astype(np.float64),
        day=extreme_by(look, failures["day"].to_numpy(), len(at)),
        complete=at <= failures["complete_until"][0],
    )
    fits = _RunningFits(AgeBins(use), at, look, age, count / seasonal_factors(looks)[look])

    follows_quiet = (looks.opens > np.roll(at, 1)) & (looks.failures > 0)
    quiet = QuietSpells(follows_quiet, lambda chosen: fits.ratio_when_quiet(chosen, looks.opens[chosen]))

    def record_of(_: slice) -> Record:
        return record_from(looks, use["first"].to_numpy().min(), fits.best, fits.mass_of)

    entries = use.group_by("clock").agg(c("first").min(), c("quantity").first()).sort("first")
    entered = np.append(1, np.cumsum(entries["quantity"].to_numpy()))
    with_fits = failures.select("program_id", "unit", "at", "since", "time", "count").with_columns(
        beta=fits.beta[look],
        scale=fits.scale[look],
        total=np.cumsum(looks.failures)[look],
        fleet_size=entered[np.searchsorted(entries["first"].to_numpy(), at[look], "right")],
    )
    rises = raised_rises(looks, fits.evidence(), quiet, record_of).cast({"program_id": failures["program_id"].dtype})
    return FleetWatch(rises, _unit_looks(with_fits, windows))


def _look_instants(failed_at: Floats, end: float) -> Floats:
    """The instants with a failure, thinned by a rule that does not depend on how many will follow, and the end."""
    instants = np.unique(failed_at)
    number = np.arange(1, len(instants) + 1)
    stride = 2 ** np.ceil(np.log2(np.maximum(number / _MOST_LOOKS, 1))).astype(np.int64)
    return np.unique(np.append(instants[number % stride == 0], max(end, instants[-1])))


class _Stand(NamedTuple):
    """The fleet at some instants (rows): its failures, and under each beta (columns) its M and that beta's weight."""

    n: Floats
    mass: Floats
    log_weights: Floats


class _RunningFits:
    """The power law fitted to the fleet as it stood at each look."""

    def __init__(self, bins: AgeBins, at: Floats, look: Indices, age: Floats, count: Floats) -> None:
        self._bins = bins
        self._log_rates = bins.log_rates(BETAS)
        cell = look * bins.size + bins.position_of(age)
        in_bins = np.bincount(cell, count, len(at) * bins.size).reshape(len(at), -1)
        fresh = in_bins.sum(axis=1)
        self._log_rate_sum = np.cumsum(in_bins @ self._log_rates, axis=0)
        self._now = self._stand(at, np.cumsum(fresh), self._log_rate_sum)

        self._looks = np.arange(len(at))
        self._group = np.zeros(len(at), dtype=np.int64)
        self.best = self._now.log_weights.argmax(axis=1)
        n, mass = self._now.n, self._now.mass[self._looks, self.best]
        mass_before = np.where(self._looks > 0, self._now.mass[self._looks - 1, self.best], 0)
        self._scatter = dispersion(self._group, fresh, n * (1 - mass_before / mass))
        # A unit's expected failures by the age t are scale * t**beta.
        self.beta = BETAS[self.best]
        self.scale = n / mass * bins.oldest_edge ** (1 - self.beta)

    def evidence(self) -> Evidence:
        """The best window at each look."""
        return Evidence(*best_window(self._group, lambda then, now: self._ratio(then, self._now, now)))

    def mass_of(self, place: int) -> Floats:
        """M at each look, under one of the betas."""
        return self._now.mass[:, place]

    def ratio_when_quiet(self, looks: Indices, instants: Floats) -> WindowRatio:
        """The windows' ratios at `instants`, which come before these looks and after the failures of the last ones."""
        quiet = self._stand(instants, self._now.n[looks - 1], self._log_rate_sum[looks - 1])
        return lambda then, now: self._ratio(then, quiet, np.searchsorted(looks, now))

    def _stand(self, at: Floats, n: Floats, log_rate_sum: Floats) -> _Stand:
        mass = np.maximum(self._bins.use_by(at) @ np.exp(self._log_rates), TINY)
        # The scale is profiled out.
        log_likelihood = log_rate_sum - n[:, None] * np.log(mass)
        return _Stand(n, mass, log_likelihood - log_sum(log_likelihood, axis=1)[:, None])

    def _predicted(self, then: Indices, stand: _Stand, row: Indices) -> Floats:
        """The failures that the fit at each look `then` gives for the use from there to each `row` of the stand."""
        best = self.best[then]
        return np.asarray(self._now.n[then] * (stand.mass[row, best] / self._now.mass[then, best] - 1))

    def _ratio(self, then: Indices, stand: _Stand, row: Indices) -> Floats:
        """The ratio of each window that opens after the look `then`, and closes at that `row` of the stand."""
        inside = stand.n[row] - self._now.n[then]
        # A higher rate with a lower beta can fit too, but that is no rise above what the history predicted.
        counts = (inside > self._predicted(then, stand, row)) & has_history(inside, stand.n[row])
        then, row, inside = then[counts], row[counts], inside[counts]

        n = stand.n[row]
        rise = rise_to_test(inside, n)[:, None]
        terms = stand.log_weights[row] - n[:, None] * np.log(rise - (rise - 1) * self._now.mass[then] / stand.mass[row])
        ratio = np.full(len(counts), -np.inf)
        ratio[counts] = (inside * np.log(rise[:, 0]) + log_sum(terms, axis=1)) / self._scatter[then]
        return ratio


def _unit_looks(failures: pl.DataFrame, windows: pl.DataFrame) -> pl.DataFrame:
    """At each instant that a unit failed: its failures `n` so far, and those `expected` by the fleet's fit then.

    The `pause` since its last failure, and the `span` within which these came, are in the fleet's mean gaps.
    """
    instants = failures.group_by("program_id", "unit", "at", maintain_order=True).agg(
        c("count").sum(),
        c("time").max(),
        c("beta", "scale", "fleet_size", "total").first(),
        since=pl.coalesce("since", "time").min(),
    )

    def in_gaps(first: pl.Expr, last: pl.Expr) -> pl.Expr:
        # In a young fleet a storm may be most of the failures, and must not set the pace by which it is judged.
        of_fleet = c("fleet_size") * c("scale") * (1 - c("count") / c("total"))
        return of_fleet * (last ** c("beta") - first ** c("beta"))

    looks = instants.with_columns(n=c("count").cum_sum().over("unit"), previous=c("time").shift().over("unit"))
    looks = looks.filter(c("n") >= _FEWEST_UNIT_FAILURES, c("unit") != "").with_row_index()
    looks = looks.with_columns(pause=in_gaps(c("previous"), c("since")), span=in_gaps(c("since"), c("time")))
    mass = c("time").clip("start", "end") ** c("beta") - c("start") ** c("beta")
    in_windows = looks.join(windows.drop("program_id"), on="unit")
    expected = in_windows.group_by("index").agg(expected=c("scale").first() * (c("quantity") * mass).sum())
    looks = looks.join(expected, on="index")
    return looks.select("program_id", "unit", "at", "count", "n", "expected", "pause", "span", "fleet_size", "total")
