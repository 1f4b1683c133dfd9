"""Where a run's jobs are done: on threads, in other processes, or on Dask.

A job is a pure function with its arguments. It opens none of the workspace's files, so any machine can do it, and the
results do not depend on which does.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import polars as pl

from relgrowth.flows.stages.worker_process import ProcessPool

Result = TypeVar("Result")
# More would use too much memory for what they gain. Our own choice.
_MOST_AT_ONCE = 4


def local_slots() -> int:
    """How many jobs this machine does at once."""
    return min(pl.thread_pool_size(), _MOST_AT_ONCE)


class Workers(ABC):
    """Some who do jobs."""

    @property
    def slots(self) -> int:
        """How many jobs can be under way at once."""
        return 1

    @property
    def fewest_jobs(self) -> int:
        """How many jobs any work is best cut into, at the least."""
        return 1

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
        """End any process that was started for the work."""


class Inline(Workers):
    """Whoever waits for a job does it."""

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        return job


class Threads(Workers):
    """For jobs that spend much of their time in numpy and polars, which let other threads run."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(self.slots)

    @property
    def slots(self) -> int:
        return local_slots()

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        return self._threads.submit(job).result


class Processes(Workers):
    """The processes of a `pool`, once told to `expect` work that repays their start. Until then, `otherwise`."""

    def __init__(self, pool: ProcessPool, otherwise: Workers) -> None:
        self._pool = pool
        self._otherwise = otherwise

    @property
    def slots(self) -> int:
        return self._pool.size or self._otherwise.slots

    @property
    def fewest_jobs(self) -> int:
        return self._pool.size or self._otherwise.fewest_jobs

    def expect(self, count: int, warm_up: Callable[[], object]) -> None:
        if local_slots() > 1:
            self._pool.grow_to(min(count, local_slots()), warm_up)

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        return self._pool.start(job) if self._pool.size else self._otherwise.start(job)

    def release(self) -> None:
        self._pool.end()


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
    """This machine's threads and processes. The checker has its own, which ends early to free its memory."""
    pool = ProcessPool(local_slots())
    return Crew(
        readers=Processes(pool, Inline()),
        checkers=Processes(ProcessPool(local_slots()), Inline()),
        assessors=Processes(pool, Threads()),
        drawers=Processes(pool, Inline()),
    )
