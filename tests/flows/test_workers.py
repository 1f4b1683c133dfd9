"""Jobs give the same results wherever they are done."""

import os
import pickle
from functools import partial
from operator import truediv

import polars as pl
import psutil
import pytest
from polars.testing import assert_frame_equal

from relgrowth.flows.stages import workers
from relgrowth.flows.stages.pickling import pickled
from relgrowth.flows.stages.worker_process import ProcessPool
from relgrowth.flows.stages.workers import Inline, Processes


@pytest.fixture
def processes(monkeypatch):
    monkeypatch.setattr(workers, "local_slots", lambda: 2)
    team = Processes(ProcessPool(2), Inline())
    yield team
    team.release()


def test_a_job_goes_to_another_process_only_while_work_is_expected(processes):
    assert processes.start(os.getpid)() == os.getpid()
    processes.expect(1, int)
    assert processes.start(partial(print, "a library's chatter"))() is None
    child = processes.start(os.getpid)()
    assert child != os.getpid()
    processes.release()
    assert not psutil.pid_exists(child)
    assert processes.start(os.getpid)() == os.getpid()


def test_a_job_that_fails_there_raises_its_error_here_and_the_rest_are_still_done(processes):
    processes.expect(1, int)
    with pytest.raises(ZeroDivisionError):
        processes.start(partial(truediv, 1, 0))()
    assert list(processes.do(partial(truediv, n, 2) for n in range(4))) == [0, 0.5, 1, 1.5]


def test_a_frame_travels_without_its_blank_columns_and_arrives_whole():
    blank = {"text": pl.String, "notes": pl.List(pl.String), "date": pl.Datetime("us")}
    frame = pl.DataFrame({"time": range(1000)}).select(
        *(pl.lit(None, dtype).alias(name) for name, dtype in blank.items()), "time"
    )
    assert len(pickled(frame)) < 9000
    for sent in (frame, frame.drop("time"), frame.clear()):
        assert_frame_equal(pickle.loads(pickled([sent]))[0], sent)
