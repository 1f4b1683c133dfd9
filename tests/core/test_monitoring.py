import numpy as np
import polars as pl
import pytest
from scipy import stats

from relgrowth_core.monitoring import bad_actors, fixes_not_holding, mode_looks
from relgrowth_core.monitoring._episodes import episodes, standing


@pytest.mark.parametrize("seed", range(5))
def test_episodes_are_those_of_an_alert_followed_look_by_look(seed):
    rng = np.random.default_rng(seed)
    group = np.sort(rng.integers(0, 8, 200))
    raises, calms, calmed_before = rng.random((3, 200)) < 0.2
    alerts, stands, after_each = [], False, []
    for look in range(200):
        if look and group[look] != group[look - 1]:
            stands = False
        if stands and (calmed_before[look] or (calms[look] and not raises[look])):
            alerts[-1][1] = stands = False
        if raises[look] and not stands:
            alerts.append([look, True])
            stands = True
        after_each.append(stands)
    assert np.column_stack(episodes(group, raises, calms, calmed_before)).tolist() == alerts
    assert standing(group, raises, (calms | calmed_before)).tolist() == after_each


def test_a_fix_is_said_not_to_hold_at_the_first_failure_that_the_exact_test_rejects():
    times = np.array([*range(10, 101, 10), *range(110, 400, 10)], dtype=float)
    failures = pl.DataFrame({"program_id": 0, "mode": "seal", "count": 1.0, "at": times, "exposure": times})
    fix = pl.DataFrame({"program_id": 0, "mode": "seal", "effectiveness": 0.8, "before": 10.0, "fixed_exposure": 100.0})
    after = next(k for k in range(1, 30) if stats.binom(10 + k, 2 * k / (2 * k + 100)).sf(k - 1) < 0.005)
    alerts = fixes_not_holding(mode_looks(failures), fix.with_columns(since=100.0))
    assert alerts.select("at", "after", "allowed", "active").rows() == [
        (100 + 10 * after, after, pytest.approx(0.2 * after), True)
    ]


@pytest.mark.parametrize(("expected_by_then", "alerts"), [(5.0, [(9, True)]), (6.0, [(9, False), (18, True)])])
def test_a_bad_actor_relapses_only_if_it_had_come_to_look_ordinary(expected_by_then, alerts):
    # In a fleet of 10, with no history of its bunching, 6.5 ln(1 + x / 6) must reach ln 200, where x is n ln 3 - 2 E.
    # So x must reach 7.56. With 10 failures, it has fallen to zero once E is 5.49.
    n = np.arange(1.0, 21)
    looks = pl.DataFrame({"at": n, "n": n, "expected": np.where(n <= 10, 1, expected_by_then)})
    looks = looks.with_columns(program_id=0, unit=pl.lit("u"), count=1.0, fleet_size=10, total=10 * pl.col("n"))
    looks = looks.with_columns(pause=10.0, span=0.0)
    today = looks.tail(1).rename({"n": "failures"}).with_columns(by_curve="expected", bad_actor=False)
    assert bad_actors(looks, today, looks).select("n", "active").rows() == alerts
    # Where the fleet's model puts its failures down to its build, it stands for nothing.
    of_bad_build = bad_actors(looks, today.with_columns(expected=2 * pl.col("expected")), looks)
    assert set(of_bad_build.select("active", "p_value").rows()) == {(False, None)}


@pytest.mark.parametrize(("fleet_failures", "matters"), [(900, True), (1000, False)])
def test_a_bad_unit_matters_once_its_excess_is_a_fiftieth_of_its_fleets_failures(fleet_failures, matters):
    n = np.arange(1.0, 21)
    looks = pl.DataFrame({"at": n, "n": n, "expected": 1.0, "pause": 10.0, "span": 0.0, "total": fleet_failures})
    looks = looks.with_columns(program_id=0, unit=pl.lit("u"), count=1.0, fleet_size=10)
    today = looks.tail(1).rename({"n": "failures"}).with_columns(by_curve="expected", bad_actor=True)
    assert bad_actors(looks, today, looks)["p_value"].is_not_null().to_list() == [matters]
