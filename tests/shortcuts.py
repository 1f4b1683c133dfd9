"""Savings on the fixed cost of a small run, which the tests pay many hundreds of times.

Only leaving analyses out changes a view, and a test must ask for that.
The demo, two sets of real logs, the users' suites, and each run in a real process go without them.
"""

import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import polars as pl
import pytest

from relgrowth.dashboards.site import Site
from relgrowth.expectations.quick import check_quickly
from relgrowth.flows.analysis.alerts import find_alerts
from relgrowth.flows.analysis.evidence import list_evidence
from relgrowth.flows.analysis.fleet import analyse_fleets
from relgrowth.flows.analysis.freshness import analyse_freshness
from relgrowth.flows.analysis.growth import analyse_growth
from relgrowth.flows.analysis.modes import analyse_modes
from relgrowth.flows.analysis.outlook import analyse_outlook
from relgrowth.flows.analysis.plan_tracking import analyse_plans
from relgrowth.flows.analysis.registry import ANALYSES
from relgrowth.flows.stages import assess, checking_jobs, publish, workers
from relgrowth.sql.result_store import ResultStore

# Enough for the counts, the fit, each row's fate and the questions.
COUNTING = (analyse_growth, list_evidence)
# Enough for every kind of alert too. test_shortcuts.py holds both to what all the analyses give.
ALERTING = (
    analyse_growth,
    analyse_modes,
    analyse_outlook,
    analyse_fleets,
    analyse_plans,
    find_alerts,
    analyse_freshness,
    list_evidence,
)
_OF_ROWS = ("failures", "quarantine", "questions", "row_accounts", "windows")
WHOLE_VIEWS = {COUNTING: _OF_ROWS, ALERTING: (*_OF_ROWS, "findings", "freshness")}
_in_force = [ANALYSES]


@contextmanager
def only_analyses(analyses):
    """Within this, `assess_files` and the quick stages run no other analysis. The mark `analyses` asks for it."""
    _in_force.append(analyses)
    try:
        yield
    finally:
        _in_force.pop()


def analyses_in_force():
    return _in_force[-1]


def assert_was_made(view):
    """A view whose analysis was left out is empty, and a test that it is empty could not fail."""
    if analyses_in_force() != ANALYSES:
        assert view in WHOLE_VIEWS.get(analyses_in_force(), ()), f"mark this test for the analysis that gives {view}"


def on_a_polars_thread(work, *arguments):
    """`work(*arguments)`, called on one of polars' own threads.

    From any other thread, each of the thousand small steps of an assessment is handed to one of those and waited for.
    On a few rows that is a quarter of the time. Polars spreads the columns of a `select` over its threads, so the
    work is done as one of two columns.
    """
    # Work that starts threads of its own needs polars to have another left for them. Only the main thread may
    # borrow one, so no two are ever taken at once.
    if pl.thread_pool_size() < 2 or threading.current_thread() is not threading.main_thread():
        return work(*arguments)
    results, errors = [], []

    def column(cells):
        try:
            results.append(work(*arguments))
        except BaseException as error:
            errors.append(error)
        return cells

    pl.DataFrame({"one": [1]}).select(pl.col("one").map_batches(column, pl.Int64), two=pl.col("one") + 1)
    if errors:
        raise errors.pop()
    (result,) = results
    return result


class _OnThisThread(ThreadPoolExecutor):
    def submit(self, work, *arguments):
        done = Future()
        done.set_result(work(*arguments))
        return done


@cache
def _empty_store(build):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.duckdb")
        ResultStore(path, build).close()
        return path.read_bytes()


def _store_from_a_copy(path, build):
    if not path.exists():
        path.write_bytes(_empty_store(build))
    return ResultStore(path, build)


@contextmanager
def quick_stages():
    """Within this, a run applies the built-in suites as `fit` does, copies its empty store, and keeps to one thread.

    test_suites.py holds each built-in rule to the same outcome as Great Expectations gives.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checking_jobs, "check", check_quickly)
        patch.setattr(assess, "ResultStore", _store_from_a_copy)
        patch.setattr(workers, "ThreadPoolExecutor", _OnThisThread)
        if analyses_in_force() != ANALYSES:
            patch.setattr(assess, "assess_shard", partial(assess.assess_shard, analyses=analyses_in_force()))
        yield


@contextmanager
def no_report():
    """Within this, a run publishes its results beside an empty report."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(publish, "_write_site", lambda run, results, draft: (Site(draft.folder, "", {}, {}), 0))
        yield
