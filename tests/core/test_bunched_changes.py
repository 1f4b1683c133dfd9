"""The search for a change of slope tells bunches from changes, on simulated logs."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import relgrowth_core as core
from relgrowth_core.changes._gaps import _for_short_gaps, _for_varying_counts, _Gaps
from relgrowth_core.today._bunching import _last_within

END = 5000.0
c = pl.col


def log_of(program, time):
    return pl.DataFrame({"program": program, "time": time}).filter(c("time") <= END)


def causes(rng, programs, expected):
    """Each cause's program, and its share of the failures that the program expects."""
    program = np.repeat(np.arange(programs), rng.poisson(expected, programs))
    return program, 1 - rng.random(len(program))


@pytest.mark.parametrize(("expected", "apart"), [(40, 30), (8, 2)], ids=["loose bunches", "few causes"])
def test_bunches_seldom_make_a_change(expected, apart):
    rng = np.random.default_rng(1)
    program, share = causes(rng, 500, expected)
    time, logs = END * share, []
    while len(time):
        logs.append(log_of(program, time))
        goes_on = rng.random(len(time)) < 0.5
        program, time = program[goes_on], time[goes_on] + rng.exponential(apart, goes_on.sum())
    assert (core.assess(pl.concat(logs), END)["changes"] > 0).mean() <= 0.1


def changes_in_counts(counts):
    """The changes in each row of counts, which fill equal intervals."""
    programs, intervals = counts.shape
    edges = np.linspace(0, END, intervals + 1)
    program = np.repeat(np.arange(programs), intervals)
    since, time = np.tile(edges[:-1], programs), np.tile(edges[1:], programs)
    events = pl.DataFrame({"program": program, "since": since, "time": time, "count": counts.ravel()})
    return core.assess_histories(events, pl.DataFrame({"program": np.arange(programs), "end": END}))["changes"]


def test_bunched_counts_seldom_make_a_change():
    rng = np.random.default_rng(5)
    # Each cause leaves one record, and a geometric number more.
    found = rng.poisson(2, (1500, 20))
    counts = found + (found > 0) * rng.negative_binomial(np.maximum(found, 1), 0.5)
    assert (changes_in_counts(counts) > 0).mean() <= 0.1


@pytest.mark.parametrize("intervals", [6, 10, 20])
def test_a_step_in_large_counts_is_not_put_down_to_bunches(intervals):
    expected = np.where(np.arange(intervals) < intervals / 2, 300, 900) * 2 / intervals
    assert (changes_in_counts(np.random.default_rng(6).poisson(expected, (100, intervals))) > 0).mean() >= 0.95


def test_a_plain_log_keeps_the_changes_of_so_and_ryu():
    program, share = causes(np.random.default_rng(2), 600, 30)
    # Beta goes from 1.2 to 0.4 half-way through the failures.
    log = log_of(program, END * np.where(share > 0.5, share**2.5, 0.5**2.5 * (2 * share) ** (1 / 1.2)))
    auto, segments = (core.assess(log, END, estimate=estimate)["changes"] for estimate in ("auto", "segments"))
    assert (segments > 0).mean() > 0.55
    assert (auto != segments).mean() <= 0.015


@pytest.mark.parametrize(("failures", "steps"), [(1000, 500), (3000, 100)])
def test_rounded_times_in_a_long_log_are_not_taken_for_bunches(failures, steps):
    program, share = causes(np.random.default_rng(3), 50, failures)
    log = log_of(program, END / steps * np.ceil(steps * share ** (1 / 0.6)))
    assert (core.assess(log, END)["bunching"] > 1).mean() <= 0.1


def test_the_ratios_are_those_of_the_distributions():
    count, length = np.array([0.0, 1, 1, 7]), np.array([2, 0.02, 3, 4])
    counted = _Gaps(np.zeros(4, dtype=int), count, length, step=length)
    expected = stats.nbinom.logpmf(count, length / 4, 1 / 5) - stats.poisson.logpmf(count, length)
    assert _for_varying_counts(counted, 5) == pytest.approx(expected)
    timed = _Gaps(counted.program, np.ones(4), length, step=np.zeros(4))
    mixed = (stats.expon.pdf(length, scale=0.1) + stats.expon.pdf(length, scale=1.9)) / 2
    assert _for_short_gaps(timed, 0.5, 0.1) == pytest.approx(np.log(mixed) + length)


def test_the_quick_search_for_followers_agrees_with_a_plain_one():
    rng = np.random.default_rng(4)
    keys, lag = np.sort(rng.integers(0, 100, 300)).astype(float), rng.integers(0, 6, 300)
    assert (_last_within(keys, lag) == np.searchsorted(keys, keys + lag, "right") - 1).all()
