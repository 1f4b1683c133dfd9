"""Where a run's jobs are done: on threads, in other processes, or on Dask.

A job is a pure function with its arguments. It opens none of the workspace's files, so any machine can do it, and the
results do not depend on which does.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import NamedTuple, TypeVar

import polars as pl

from relgrowth.flows.stages.worker_process import WorkerProcess

Result = TypeVar("Result")
# More would use too much memory for what they gain. Our own choice.
_MOST_AT_ONCE = 4


def local_slots() -> int:
    """How many jobs this machine does at once."""
    return min(pl.thread_pool_size(), _MOST_AT_ONCE)


class Workers(ABC):
    """Some who do jobs. `slots` jobs can be under way at once, and work is best cut into at least `fewest_jobs`."""

    slots = 1
    fewest_jobs = 1

    @abstractmethod
    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        """Set a job going. Returns a function that waits for its result."""

    def do(self, jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """The results of the jobs, in their order. Only a few are out at once, which bounds the memory."""
        waiting: deque[Callable[[], Result]] = deque()
        for job in jobs:
            waiting.append(self.start(job))
            if len(waiting) > self.slots:
                yield waiting.popleft()()
        while waiting:
            yield waiting.popleft()()

    def expect(self, count: int, warm_up: Callable[[], object]) -> None:  # noqa: B027
        """Say that work for `count` processes is coming, so that each may call `warm_up` meanwhile."""

    def release(self) -> None:  # noqa: B027
        """Say that the expected work is over."""


class Threads(Workers):
    """For jobs that spend their time in numpy and polars, which let other threads run."""

    def __init__(self) -> None:
        self.slots = local_slots()
        self._threads = ThreadPoolExecutor(self.slots)

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        return self._threads.submit(job).result


class Processes(Workers):
    """For jobs that spend their time in Python. Unless told to `expect` work, the caller does each as it waits."""

    def __init__(self) -> None:
        self._processes: list[WorkerProcess] = []
        self._free: SimpleQueue[WorkerProcess] = SimpleQueue()
        self._waiters: ThreadPoolExecutor | None = None

    def expect(self, count: int, warm_up: Callable[[], object]) -> None:
        if self._processes or count < 1 or local_slots() < 2:
            return
        self.slots = self.fewest_jobs = min(count, local_slots())
        self._waiters = ThreadPoolExecutor(self.slots)
        for _ in range(self.slots):
            self._processes.append(WorkerProcess(warm_up))
            self._free.put(self._processes[-1])

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        if self._waiters is None:
            return job
        sent = self._waiters.submit(_on_a_free_process, self._free, job)
        # A job that failed there is done again here, where its error can be told properly.
        return partial(_first_result, sent.result, job)

    def release(self) -> None:
        for process in self._processes:
            process.kill()
        if self._waiters:
            self._waiters.shutdown(cancel_futures=True)
        for process in self._processes:
            process.close()
        self._processes, self._free, self._waiters = [], SimpleQueue(), None
        self.slots = self.fewest_jobs = 1


def _on_a_free_process(free: SimpleQueue[WorkerProcess], job: Callable[[], Result]) -> list[Result]:
    process = free.get()
    try:
        return process.do(job)
    finally:
        free.put(process)


def _first_result(sent: Callable[[], list[Result]], job: Callable[[], Result]) -> Result:
    results = sent()
    return results[0] if results else job()


class Crew(NamedTuple):
    """Who does each kind of job."""

    readers: Workers
    checkers: Workers
    assessors: Workers
    drawers: Workers

    def release(self) -> None:
        """End any process that was started."""
        for workers in self:
            workers.release()


def local_crew() -> Crew:
    """This machine's threads and processes."""
    return Crew(readers=Processes(), checkers=Processes(), assessors=Threads(), drawers=Processes())
