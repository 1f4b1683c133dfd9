"""Savings on the fixed cost of a small run, which the tests pay many hundreds of times. None changes a view.

The demo, two sets of real logs, the users' suites, and each run in a real process go without them.
"""

import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import polars as pl
import pytest

from relgrowth.dashboards.site import Site
from relgrowth.expectations.quick import check_quickly
from relgrowth.flows.stages import assess, checking_jobs, publish, workers
from relgrowth.sql.result_store import ResultStore


def on_a_polars_thread(work, *arguments):
    """`work(*arguments)`, called on one of polars' own threads.

    From any other thread, each of the thousand small steps of an assessment is handed to one of those and waited for.
    On a few rows that is a quarter of the time. Polars spreads the columns of a `select` over its threads, so the
    work is done as one of two columns.
    """
    # Work that starts threads of its own needs polars to have another left for them.
    if pl.thread_pool_size() < 2:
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
        yield


@contextmanager
def no_report():
    """Within this, a run publishes its results beside an empty report."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(publish, "_write_site", lambda run, results, draft: (Site(draft.folder, "", {}, {}), 0))
        yield
