"""Watching programs on one unbroken clock for a failure rate that has risen.

Along A, the sum of ln(t / t_i) over the failures so far, any power law has a constant rate, so beta cancels. For a
window that holds m of the n failures, and a rate raised r times, the log likelihood ratio is

    m ln r - n ln(r - (r - 1) A_then / A_now)
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from relgrowth_core._numerics import Flags, Floats, Indices, cumulate_by, ends_of, starts_of
from relgrowth_core.monitoring._cells import BETAS, Record, record_from
from relgrowth_core.monitoring._cusum import (
    LEAST_SUSPICIOUS_EXCESS,
    SUSPICIOUS,
    Evidence,
    QuietSpells,
    dispersion,
    has_history,
    rise_to_test,
)
from relgrowth_core.monitoring._looks import Looks
from relgrowth_core.monitoring._rises import raised_rises
from relgrowth_core.monitoring._seasons import seasonal_factors
from relgrowth_core.monitoring._windows import LENGTHS, WindowRatio, best_window

# The edges between the betas of the grid.
_BETA_EDGES = np.sqrt(BETAS[1:] * BETAS[:-1])


class _Sums(NamedTuple):
    """What the CUSUM needs of each look, with the seasons taken out of the counts.

    previous  the time of the look before
    earlier   all the failures before this look
    counted   its own failures, which `n` sums
    step      its gain in A, which `a` sums
    """

    previous: Floats
    earlier: Floats
    counted: Floats
    step: Floats
    n: Floats
    a: Floats


def watch_one_clock(failures: pl.DataFrame) -> pl.DataFrame:
    """A row for each alert, as `raised_rises` gives it.

    `failures` is sorted by program_id and `at`. It has a `count` at the time `at` or in (`since`, `at`], and its `day`
    on the calendar, if any. It also has its program's `end` of observation, and the time until which the records are
    complete, `complete_until`.
    """
    looks = _looks(failures)
    with np.errstate(divide="ignore", invalid="ignore"):
        sums = _sums(looks)
        kept = _may_be_suspected(looks.program, sums)
        alerts = _watch(looks.take(kept), _Sums(*(values[kept] for values in sums)))
    return alerts.cast({"program_id": failures["program_id"].dtype})


def _looks(failures: pl.DataFrame) -> Looks:
    """One look at each distinct time, and one at the end, which lets an alert lapse when no more failures come."""
    program = failures["program_id"].cast(pl.Int64).to_numpy()
    at, since, count, day, end, complete_until = (
        failures[name].cast(pl.Float64).to_numpy() for name in ("at", "since", "count", "day", "end", "complete_until")
    )
    opens = np.fmin(since, at)
    looks = Looks(program, at, opens, count, day, at <= complete_until)
    firsts = np.flatnonzero(starts_of(program) | starts_of(at))
    if len(firsts) < len(at):
        looks = looks.take(firsts)._replace(
            opens=np.minimum.reduceat(opens, firsts),
            failures=np.add.reduceat(count, firsts),
            day=np.fmax.reduceat(day, firsts),
        )
    last = np.flatnonzero(ends_of(program) & (end > at))
    after_last = np.searchsorted(firsts, last, "right")
    # The end is dated as the last failure is.
    day = looks.day[after_last - 1]
    closing = Looks(program[last], end[last], end[last], np.zeros(len(last)), day, end[last] <= complete_until[last])
    return Looks._make(np.insert(looks[field], after_last, closing[field]) for field in range(len(looks)))


def _sums(looks: Looks) -> _Sums:
    time, count = looks.at, looks.failures / seasonal_factors(looks)
    is_first = starts_of(looks.program)
    previous = np.where(is_first, time, np.roll(time, 1))
    # The first look only starts the clock, so its failures are not counted.
    counted = np.where(is_first, 0, count)
    n = cumulate_by(looks.program, counted)
    of_first_look = count[is_first][np.cumsum(is_first) - 1]
    earlier = n + of_first_look - count
    own_step = count * np.log(time / _mean_time(previous, looks.opens, time, count))
    step = np.where(is_first, 0, earlier * np.log(time / previous) + own_step)
    return _Sums(previous, earlier, counted, step, n, cumulate_by(looks.program, step))


def _may_be_suspected(program: Indices, sums: _Sums) -> Flags:
    """Marks every look of each program whose statistic may ever be suspicious. Few sound programs are left."""
    n, a = sums.n, sums.a
    starts = np.flatnonzero(starts_of(program))
    sizes = np.diff(starts, append=len(program))
    is_kept = np.zeros(len(starts), dtype=bool)
    rate = n / a
    for length in LENGTHS[sizes.max(initial=0) > LENGTHS]:
        # A window's excess is the failures that today's fit gives to the time before it, less those that came then.
        excess = rate[length:] * a[:-length] - n[:-length]
        then = np.flatnonzero(excess >= LEAST_SUSPICIOUS_EXCESS)
        then = then[program[then] == program[then + length]]
        now = then + length
        is_high = _ratio(n[now] - n[then], n[now], a[then] / a[now]) >= SUSPICIOUS
        is_kept[np.searchsorted(starts, now[is_high], "right") - 1] = True
    return np.repeat(is_kept, sizes)


def _watch(looks: Looks, sums: _Sums) -> pl.DataFrame:
    n, a = sums.n, sums.a
    scatter = dispersion(looks.program, sums.counted, sums.step)

    def ratio_closing_at(n_now: Floats, a_now: Floats) -> WindowRatio:
        def ratio_of(then: Indices, now: Indices) -> Floats:
            inside = n_now[now] - n[then]
            return _ratio(inside, n_now[now], a[then] / a_now[now]) / scatter[then]

        return ratio_of

    def record_of(own: slice) -> Record:
        times = looks.at[own]
        beta = np.searchsorted(_BETA_EDGES, np.nan_to_num(n[own] / a[own], nan=1))
        return record_from(looks.take(own), 0, beta, lambda place: (times / times[0]) ** BETAS[place])

    evidence = Evidence(*best_window(looks.program, ratio_closing_at(n, a)))
    a_when_quiet = np.roll(a, 1) + sums.earlier * np.log(looks.opens / sums.previous)
    quiet = QuietSpells(looks.opens > sums.previous, lambda _: ratio_closing_at(n - sums.counted, a_when_quiet))
    return raised_rises(looks, evidence, quiet, record_of)


def _ratio(inside: Floats, total: Floats, share_before: Floats) -> Floats:
    """The log likelihood ratio of windows with so many of the failures `inside`, and this share of A before them."""
    rise = rise_to_test(inside, total)
    ratio = inside * np.log(rise) - total * np.log(rise - (rise - 1) * share_before)
    return np.where(has_history(inside, total), ratio, -np.inf)


def _mean_time(previous: Floats, opens: Floats, time: Floats, count: Floats) -> Floats:
    """The mean time of each look's failures. Tied times are spread over the gap before them, as if rounded up."""
    of_ties = previous + (time - previous) * (count + 1) / (2 * np.maximum(count, 1))
    return np.where(opens < time, (opens + time) / 2, of_ties)
