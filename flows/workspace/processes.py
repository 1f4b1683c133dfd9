"""What the command and its child processes set up alike. It imports nothing slow, as it runs first."""

import gc
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

# How long a child on Windows may outlive its parent; our own choice.
_PEEK_SECONDS = 0.1


def collect_garbage_seldom() -> None:
    """Importing and reading make millions of objects that live on; searching among them takes a fifth of the time."""
    gc.set_threshold(200_000, 50, 100)


def reuse_memory() -> None:
    """Have freed memory kept for a while, since a night would otherwise spend a tenth of its time getting it back.

    Polars reads the first setting as it is imported. The C library reads the others as a child process starts.
    """
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000")
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(256 * 2**20))
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 * 2**20))


def when_parent_leaves(stop: Callable[[], object]) -> None:
    """Call `stop` when this child's standard input closes, as it does when the parent ends, even by SIGKILL."""

    def watch() -> None:
        _wait_until_input_closes()
        stop()

    threading.Thread(target=watch, daemon=True).start()


def _wait_until_input_closes() -> None:
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # Windows does one thing at a time to a pipe. A read that waits would hold up all else that looks at standard
        # input, which loading NumPy and starting a process both do (numpy issue 24290, CPython issue 78961).
        # Peeking returns at once, and fails when the other end has closed.
        with suppress(OSError):
            pipe = msvcrt.get_osfhandle(0)
            while True:
                _winapi.PeekNamedPipe(pipe)
                time.sleep(_PEEK_SECONDS)
    else:
        while os.read(0, 1024):
            pass
