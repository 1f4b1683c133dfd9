"""Child processes that do jobs, which each is sent one at a time through its standard input.

`multiprocessing` would import the caller's script again in the child, and so run a flow that the script calls.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, TypeVar

import polars as pl

from relgrowth.flows.stages.pickling import pickled
from relgrowth.flows.workspace.processes import collect_garbage_seldom

Result = TypeVar("Result")


class ProcessPool:
    """No process at first, and at `most` so many. Each job goes to the next that is free."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._processes: list[WorkerProcess] = []
        self._free: SimpleQueue[WorkerProcess] = SimpleQueue()
        self._waiters: ThreadPoolExecutor | None = None

    @property
    def size(self) -> int:
        return len(self._processes)

    def grow_to(self, size: int, warm_up: Callable[[], object]) -> None:
        """Start the processes that are lacking, each of which first calls `warm_up`."""
        while self.size < min(size, self._most):
            self._processes.append(WorkerProcess(warm_up, threads=max(pl.thread_pool_size() // self._most, 1)))
            self._free.put(self._processes[-1])

    def start(self, job: Callable[[], Result]) -> Callable[[], Result]:
        """Set a job going. One that fails there is done again by the caller, where its error can be told properly."""
        self._waiters = self._waiters or ThreadPoolExecutor(self._most)
        sent = self._waiters.submit(self._on_a_free_process, job)

        def result() -> Result:
            results = sent.result()
            return results[0] if results else job()

        return result

    def _on_a_free_process(self, job: Callable[[], Result]) -> list[Result]:
        process = self._free.get()
        try:
            return process.do(job)
        finally:
            self._free.put(process)

    def end(self) -> None:
        """End the processes, whatever they are doing."""
        for process in self._processes:
            process.kill()
        if self._waiters:
            self._waiters.shutdown(cancel_futures=True)
        for process in self._processes:
            process.close()
        self._processes, self._free, self._waiters = [], SimpleQueue(), None


class WorkerProcess:
    """It starts with `warm_up`, lets polars have so many `threads`, and ends when its parent does."""

    def __init__(self, warm_up: Callable[[], object], threads: int = 1) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"POLARS_MAX_THREADS": str(threads)},
        )
        with suppress(OSError):
            _send(warm_up, self._process.stdin)

    def do(self, job: Callable[[], Result]) -> list[Result]:
        """The job's result in a list, which is empty if the job raised an error or the process has ended."""
        assert self._process.stdout
        try:
            _send(job, self._process.stdin)
            return [pickle.load(self._process.stdout)]
        except (OSError, EOFError, pickle.UnpicklingError):
            self.kill()
            return []

    def kill(self) -> None:
        """End the process at once. It holds no file, so nothing can be left half written."""
        self._process.kill()

    def close(self) -> None:
        """Wait for the process to end, and close its pipes."""
        with suppress(OSError), self._process:
            pass


def _send(message: object, pipe: IO[bytes] | None) -> None:
    assert pipe
    pipe.write(pickled(message))
    pipe.flush()


def _serve() -> None:
    collect_garbage_seldom()
    results = os.fdopen(os.dup(1), "wb")
    # Whatever a library prints must not get among the results.
    os.dup2(2, 1)
    pickle.load(sys.stdin.buffer)()
    while True:
        _send(pickle.load(sys.stdin.buffer)(), results)


if __name__ == "__main__":
    try:
        _serve()
    finally:
        # The input has closed, or a job has failed. The parent takes the silence for that, and does the rest itself.
        os._exit(1)
