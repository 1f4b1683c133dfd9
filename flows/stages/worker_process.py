"""A child process that does jobs, which it is sent one at a time through its standard input.

`multiprocessing` would import the caller's script again in the child, and so run a flow that the script calls.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO, TypeVar

from relgrowth.flows.stages.pickling import pickled
from relgrowth.flows.workspace.processes import collect_garbage_seldom

Result = TypeVar("Result")


class WorkerProcess:
    """It starts with `warm_up`, and ends when its parent does."""

    def __init__(self, warm_up: Callable[[], object]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # The cores are shared out among the processes already.
            env=os.environ | {"POLARS_MAX_THREADS": "1"},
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
