"""The million failures in 100 files on a real Dask scheduler with two workers, all on loopback.

It gives the coordinator's share of all CPU time, which is what no number of workers can shorten. The coordinator is the
`relgrowth run` process; the scheduler is listed apart. Workers have started, but have not imported relgrowth yet.
"""

import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
from distributed import Client
from logs import fill, growth_log
from polars.testing import assert_frame_equal
from simulation import print_table
from whole_run import measure

from relgrowth.contracts.views import views
from relgrowth.sql.result_store import Results

DASK = str(Path(sys.executable).with_name("dask"))
LOOPBACK = "127.0.0.1"


@contextmanager
def running(folder: Path, *words: str) -> Iterator[psutil.Process]:
    """A Dask process, in an empty folder of its own."""
    folder.mkdir()
    quiet = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    with subprocess.Popen([DASK, *words, *quiet], cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.kill()


def cpu_of(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as server:
        return int(server.getsockname()[1])


def require_same_results(one: Path, other: Path) -> None:
    with (
        Results(one / "results.duckdb", read_only=True) as first,
        Results(other / "results.duckdb", read_only=True) as second,
    ):
        for name, view in views().items():
            if not view.per_run:
                assert_frame_equal(first.view(name), second.view(name), rel_tol=1e-9, abs_tol=1e-12)


def rows(folder: Path) -> Iterator[list[object]]:
    local = fill(folder / "local", growth_log(10_000), files=100)
    remote = shutil.copytree(local, folder / "remote")
    alone = measure(local)
    yield ["without Dask", f"{alone.seconds:.1f}", f"{alone.cpu:.1f}", "", "", ""]

    port = free_port()
    address = f"tcp://{LOOPBACK}:{port}"
    with ExitStack() as stack:
        scheduler = [stack.enter_context(running(folder / "scheduler", "scheduler", "--port", str(port)))]
        worker = ("worker", address, "--nthreads", "1", "--no-nanny")
        workers = [stack.enter_context(running(folder / f"worker {number}", *worker)) for number in (1, 2)]
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2)
        before = cpu_of(scheduler), cpu_of(workers)
        run = measure(remote, ["--no-prefect", "--dask", address])
        of_scheduler, of_workers = cpu_of(scheduler) - before[0], cpu_of(workers) - before[1]
    require_same_results(local, remote)
    share = run.cpu / (run.cpu + of_scheduler + of_workers)
    seconds = (run.seconds, run.cpu, of_scheduler, of_workers)
    yield ["two workers", *(f"{value:.1f}" for value in seconds), f"{share:.0%}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        headings = ["run", "seconds", "coordinator, CPU s", "scheduler", "workers", "coordinator's share"]
        print_table(headings, rows(Path(name)))
