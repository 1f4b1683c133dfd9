"""Measure one night of the installed command, in a fresh process."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

COMMAND = str(Path(sys.executable).with_name("relgrowth"))
SECONDS_BETWEEN_SAMPLES = 0.2


class Measured(NamedTuple):
    """Wall and CPU seconds, the peak memory of all the run's processes together, and all that it left on disk."""

    seconds: float
    cpu: float
    gigabytes: float
    megabytes_stored: float


def memory_of(process: psutil.Process) -> int:
    """The resident bytes of a process and all its children. Pages that they share are counted for each."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for member in (process, *process.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                total += member.memory_info().rss
    return total


def measure(
    folder: Path,
    flags: Sequence[str] = ("--no-prefect",),
    variables: Mapping[str, str] | None = None,
    command: str = COMMAND,
) -> Measured:
    """Run the workspace in `folder`. With SHOW_STAGES set, the command says how long each stage takes."""
    environment = os.environ | dict(variables or {})
    # An installed product has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    words = [command, "run", "-w", str(folder), *flags]
    progress = None if os.environ.get("SHOW_STAGES") else subprocess.DEVNULL
    # Otherwise this run would pay for saving the files of the one before.
    os.sync()
    started, before = time.monotonic(), os.times()
    with subprocess.Popen(words, env=environment, stdout=subprocess.DEVNULL, stderr=progress) as run:
        process, peak = psutil.Process(run.pid), 0
        while run.poll() is None:
            peak = max(peak, memory_of(process))
            with suppress(subprocess.TimeoutExpired):
                run.wait(SECONDS_BETWEEN_SAMPLES)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, words)
    wall, after = time.monotonic() - started, os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Measured(wall, cpu, peak / 1e9, (bytes_on_disk(folder) - bytes_on_disk(folder / "inbox")) / 1e6)


def bytes_on_disk(folder: Path) -> int:
    """The room that a folder's files take, in whole blocks."""
    return sum(path.lstat().st_blocks * 512 for path in folder.rglob("*"))


def measured_run(folder: Path, variables: Mapping[str, str] | None = None) -> list[str]:
    """Wall seconds, CPU seconds, peak GB and the archive's MB."""
    run = measure(folder, variables=variables)
    archived = sum(path.stat().st_size for path in (folder / ".relgrowth/archive").iterdir())
    return [f"{run.seconds:.1f}", f"{run.cpu:.1f}", f"{run.gigabytes:.2f}", f"{archived / 1e6:.1f}"]
