"""The split of a test time, Mead's line and the lengths of Table 6-5, against simulation and plain arithmetic."""

import numpy as np
import pytest
from scipy import stats

from relgrowth.contracts.notes.plans import PlanAdvice
from relgrowth_core import IdealizedPlan, chance_to_pass_fixed_test
from relgrowth_core.growth import single_clocks, weighted_duane_table
from relgrowth_core.planning import length_warning, split_test_time

PLAN = IdealizedPlan(100, 48, 500, 0.3)


def test_the_chance_of_each_split_is_that_of_simulated_demonstrations():
    splits = split_test_time(PLAN, 6000, 100, 0.8, growth_times=[0, 3000.5, 5900])
    rng, runs = np.random.default_rng(1), 20_000
    # Times between failures, at an MTBF of 1.
    arrivals = rng.standard_exponential((runs, 64)).cumsum(axis=1)
    for row in [*splits[::6].to_dicts(), *splits.filter("best").to_dicts(), *splits.tail(2).to_dicts()]:
        grown, length = row["growth_time"], row["demonstration_time"]
        mtbf = 48 if grown < 500 else 48 * (grown / 500) ** 0.3 / 0.7
        failures = (arrivals <= length / mtbf).sum(axis=1)
        lower_bounds = 2 * length / stats.chi2.ppf(0.8, 2 * np.arange(65) + 2)
        error = np.sqrt(row["chance"] * (1 - row["chance"]) / runs)
        assert grown + length == pytest.approx(6000)
        assert np.mean(lower_bounds[failures] >= 100) == pytest.approx(row["chance"], abs=4 * error + 1 / runs)


@pytest.mark.parametrize(("confidence", "potential"), [(0.8, None), (0.9, 120), (0.6, 90)])
def test_no_whole_hour_is_a_better_split_than_the_best(confidence, potential):
    best = split_test_time(PLAN, 6000, 100, confidence, potential).filter("best").row(0, named=True)
    lengths = np.arange(1, 6001)
    mtbfs = np.minimum(PLAN.mtbf(6000 - lengths), potential or np.inf)
    chances = [chance_to_pass_fixed_test(*test, 100, confidence)[1] for test in zip(mtbfs, lengths, strict=True)]
    assert (best["demonstration_time"], best["chance"]) == (lengths[np.argmax(chances)], pytest.approx(max(chances)))


def test_a_time_too_short_for_any_demonstration_has_no_best_split():
    # With no failure, 80% confidence takes ln 5 = 1.609 times the requirement.
    assert split_test_time(PLAN, 160, 100, 0.8, growth_times=[0])["best"].to_list() == [False]
    assert split_test_time(PLAN, 160.95, 100, 0.8).select("failures_allowed", "best").rows() == [(0, True)]


@pytest.mark.parametrize(
    ("length", "code"),
    [(499, PlanAdvice.TEST_SHORT), (500, None), (10_000, None), (10_001, PlanAdvice.TEST_LONG), (None, None)],
)
def test_a_length_outside_table_6_5_gets_a_warning(length, code):
    warning = length_warning(length, 100)
    assert (warning and warning.code) == code


def histories(program, times, ends, counts=None, since=None):
    counts = np.ones(len(times)) if counts is None else np.array(counts, dtype=float)
    times, ends = np.array(times, dtype=float), np.array(ends, dtype=float)
    since = times if since is None else np.array(since, dtype=float)
    return single_clocks(np.array(program), since, times, counts, np.zeros(len(ends)), ends)


def by_polyfit(times, ranks, end):
    alpha, log_scale = np.polyfit(np.log(times), np.log(np.divide(times, ranks)), 1, w=np.sqrt(ranks))
    return pytest.approx((alpha, np.exp(log_scale), np.exp(log_scale) * end**alpha / (1 - alpha)), rel=1e-6)


def test_meads_line_weights_each_point_by_the_failures_so_far():
    times, counts = [5, 40, 43, 175, 389], [2, 1, 3, 1, 2]
    h = histories(
        np.repeat([0, 1, 2], 5), times * 3, [400] * 3, [1] * 5 + counts * 2, since=[*times, *times, 0, *times[:-1]]
    )
    table = weighted_duane_table(h, 0.9)
    assert table.select("alpha", "scale", "mtbf").rows() == [
        by_polyfit(times, np.arange(1, 6), 400),
        by_polyfit(np.repeat(times, counts), np.arange(1, 10), 400),
        by_polyfit(times, np.cumsum(counts), 400),
    ]
    assert table["mtbf_low"].is_null().to_list() == [False, False, True]
    alone = weighted_duane_table(h.only(np.array([False, True, False])), 0.9)
    assert alone.rows() == table[1].rows()


@pytest.mark.parametrize(
    ("stopped_by", "n", "confidence"), [("failure", 4, 0.9), ("failure", 18, 0.8), ("time", 45, 0.9)]
)
def test_meads_bounds_miss_the_truth_as_often_as_they_say(stopped_by, n, confidence):
    rng, programs, beta = np.random.default_rng(2), 4000, 0.6
    arrivals = rng.standard_exponential((programs, 2 * n)).cumsum(axis=1)
    expected = arrivals[:, n - 1] if stopped_by == "failure" else np.full(programs, n)
    program, rank = np.nonzero(arrivals <= expected[:, None])
    ends = expected ** (1 / beta)
    table = weighted_duane_table(histories(program, arrivals[program, rank] ** (1 / beta), ends), confidence)
    truth, tail = ends ** (1 - beta) / beta, (1 - confidence) / 2
    misses = np.mean(table["mtbf_low"].to_numpy() > truth), np.mean(table["mtbf_high"].to_numpy() < truth)
    assert misses == pytest.approx((tail, tail), abs=3 * np.sqrt(tail * (1 - tail) / programs))


def test_meads_line_has_no_bounds_beyond_its_table_and_none_from_two_failures():
    table = weighted_duane_table(histories([0, 0, 0, 1, 1], [5, 40, 90, 5, 40], [100, 100]), 0.9999)
    assert table.select("program_id", "mtbf_low", "mtbf_high").rows() == [(0, None, None)]
