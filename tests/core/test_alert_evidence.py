"""What the watches make of bunched and seasonal failures. benchmarks/alert_study.py does the same at full size."""

from functools import partial

import alert_truths as truths
import numpy as np
import polars as pl
import pytest
from scipy import stats

from relgrowth_core.monitoring import _clock_watch, mode_looks, mode_spikes, sure_among, watch_one_clock

c = pl.col


def dated(truth, programs, days=365):
    rng, logs = np.random.default_rng(7), []
    for program in range(programs):
        times, cause = truth(rng, days)
        modes = rng.integers(8, size=cause.max() + 1)[cause]
        logs.append(pl.DataFrame({"program_id": program, "at": np.floor(times) + 1.0, "mode": modes}))
    log = pl.concat(logs).with_columns(since=c("at") - 1, day="at", exposure="at")
    return log.with_columns(count=1.0, end=float(days), complete_until=np.inf)


def is_within(alerts, programs, rate):
    """Whether so many programs with an alert are no evidence against the rate."""
    return alerts["program_id"].n_unique() <= stats.binom(programs, rate).ppf(0.95)


@pytest.mark.parametrize("truth", [truths.bunched, truths.uneven_weeks, truths.seasonal], ids=lambda own: own.__name__)
def test_sound_programs_keep_to_the_stated_false_alarms_in_their_first_year(truth):
    assert is_within(watch_one_clock(dated(truth, 60)), 60, 0.05)


def without_dates(log):
    return log.with_columns(day=pl.lit(None, pl.Float64))


@pytest.mark.parametrize("year", [1, 2])
def test_seasons_keep_to_the_stated_false_alarms_with_no_dates_to_show_them(year):
    alerts = watch_one_clock(without_dates(dated(truths.seasonal, 80, days=365 * year)))
    assert is_within(alerts.filter(c("at") > 365 * (year - 1)), 80, 0.05)


def test_a_doubling_with_no_dates_is_still_caught():
    caught = watch_one_clock(without_dates(dated(truths.doubling(200), 30))).filter(c("at") > 200)
    assert caught["program_id"].n_unique() >= stats.binom(30, 0.9).ppf(0.05)


def test_runs_of_one_mode_are_no_spikes():
    assert is_within(mode_spikes(mode_looks(dated(truths.bunched, 100))), 100, 0.05)


def test_a_doubling_in_the_quiet_season_is_caught_once_the_seasons_are_known():
    def rate(times):
        return (1 + 0.5 * np.cos(2 * np.pi * times / 365)) * (1 + (times > 1230))

    alerts = watch_one_clock(dated(partial(truths.at_rate, rate=rate, most=3), 10, days=1395))
    caught = alerts.filter(c("at") > 1230)
    assert caught["program_id"].n_unique() >= 8
    # The prediction is the season's, about 0.55 a day, and not the year's mean of 1.
    assert (caught["expected"] / (caught["at"] - caught["since"])).median() == pytest.approx(0.55, abs=0.12)


def test_a_past_outbreak_does_not_raise_the_prediction():
    days = np.array([*range(1, 200), *np.repeat(range(200, 220), 6), *range(220, 500), *np.repeat(range(500, 530), 4)])
    _, second = watch_one_clock(dated(lambda *_: (days, days), 1, 530)).to_dicts()
    # The whole history has 1.2 a day.
    assert second["expected"] / (second["at"] - second["since"]) == pytest.approx(1, abs=0.06)


def test_a_sure_rise_that_is_too_small_to_matter_has_no_p_value():
    days = np.repeat(np.arange(300), np.where(np.arange(300) < 250, 100, 130))
    (alert,) = watch_one_clock(dated(lambda *_: (days, days), 1, 300)).to_dicts()
    assert alert["p_value"] is None


def test_the_bar_for_being_sure_rises_with_the_sound_programs_and_falls_with_the_troubled():
    assert [sure_among(np.array([0.005]), programs)[0] for programs in (1, 1000, 10_000)] == [True, True, False]
    assert sure_among(np.full(400, 0.005), 10_000).all()
    assert sure_among(np.array([0.05, np.nan, 0.001]), 1).tolist() == [False, False, True]


def test_false_discoveries_are_held_over_a_workspace():
    rng = np.random.default_rng(8)
    p_values = np.append(rng.random(100_000), np.full(500, 1e-6))
    is_sure = sure_among(p_values, len(p_values))
    assert is_sure[stats.false_discovery_control(p_values) <= 0.1].all()
    assert is_within(pl.DataFrame({"program_id": np.flatnonzero(is_sure[:-500])}), 100_000, (10 + 0.1 * 570) / 100_000)


def test_failures_that_are_all_timed_at_the_end_of_their_month_are_not_taken_for_bunches():
    counts = np.random.default_rng(9).poisson([50] * 18 + [150] * 2)
    log = pl.DataFrame({"program_id": 0, "at": 720.0 * np.arange(1, 21), "count": counts.astype(float)})
    unknown = pl.lit(None, pl.Float64)
    alerts = watch_one_clock(log.with_columns(since=unknown, day=unknown, end=14400.0, complete_until=np.inf))
    assert alerts.select("at", "expected").rows() == [(720 * 19, pytest.approx(50, rel=0.1))]


def test_a_rise_may_be_a_season_only_if_it_is_gentle_and_no_earlier_year_is_on_record():
    def may_be_season(start, times, undated=False):
        days = np.array([*range(start), *np.repeat(range(start, start + 40), times)])
        log = dated(lambda *_: (days, days), 1, start + 40)
        alerts = watch_one_clock(without_dates(log) if undated else log)
        return alerts.select("calendar", "may_be_season").rows()

    assert may_be_season(200, 3) == [(True, True)]
    assert may_be_season(200, 8) == may_be_season(500, 3) == [(True, False)]
    assert may_be_season(500, 3, undated=True) == [(False, True)]


def test_the_screen_leaves_out_no_program_that_a_search_would_suspect(monkeypatch):
    log = dated(truths.doubling(100), 8, days=140)
    screened = watch_one_clock(log)
    monkeypatch.setattr(_clock_watch, "_may_be_suspected", lambda program, _: program >= 0)
    assert screened.height
    assert screened.equals(watch_one_clock(log))
