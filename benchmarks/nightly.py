"""Time and peak memory of whole runs, on simulated logs. Name the cases to run, or give none for all.

Each run is the installed command in a fresh process, from CSV to finished report.
"""

import io
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import polars as pl
from logs import fill, growth_log
from simulation import END, growth_programs, print_table
from whole_run import measure

from relgrowth.flows.stages.sequence import Engine, run_stages
from relgrowth.flows.workspace.paths import Workspace

c = pl.col
Rows = Iterator[list[object]]


def timed(label: str, folder: Path, *flags: str) -> list[object]:
    run = measure(folder, flags)
    return [label, f"{run.seconds:.1f}", f"{run.gigabytes:.2f}"]


def add_failures(folder: Path, programs: range, hours: float) -> None:
    with (folder / "inbox/log-0.csv").open("a") as log:
        log.writelines(f"program-{program},{hours}\n" for program in programs)


def many_files(folder: Path) -> Rows:
    yield timed("the million in 100 files", fill(folder, growth_log(10_000), 100), "--no-prefect")
    add_failures(folder, range(100), 999.5)
    yield timed("the next night, one of them changed", folder, "--no-prefect")
    yield timed("a night with nothing new", folder, "--no-prefect")


def with_modes(folder: Path) -> Rows:
    log = growth_log(10_000)
    modes = pl.Series(["A", "BC1", "BC2", *(f"BD{number}" for number in range(1, 13))])
    log = log.with_columns(
        mode=modes.gather(np.minimum(np.random.default_rng(8).geometric(0.2, log.height) - 1, len(modes) - 1))
    )
    yield timed("the million with 15 classified modes, one file", fill(folder, log), "--no-prefect")


def prefect(folder: Path) -> Rows:
    yield timed("with Prefect, whose database is made on this first run", fill(folder, growth_log(10_000)))
    for path in (folder / ".relgrowth").iterdir():
        if path.name != "prefect":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    shutil.rmtree(folder / "reports")
    yield timed("with Prefect, its database already made", folder)


def tenfold(folder: Path) -> Rows:
    yield timed("100,000 programs, ten million failures, one file", fill(folder, growth_log(100_000)), "--no-prefect")


def shapes(folder: Path) -> Rows:
    for failures in (100_000, 1_000_000):
        log = growth_programs(np.random.default_rng(9), 1, failures, [0.7])[0]
        yield timed(f"one program of {failures:,} failures", fill(folder / f"one-{failures}", log), "--no-prefect")
    for units in (10_000, 100_000):
        rng = np.random.default_rng(10)
        ends = pl.DataFrame(
            {"program": "fleet", "unit": np.arange(units), "hours": rng.uniform(100, END, units), "event": "end"}
        )
        failures_of = ends[np.repeat(np.arange(units), rng.poisson(ends["hours"] / 110))]
        log = pl.concat(
            [failures_of.with_columns(c("hours") * (1 - rng.random(failures_of.height)), event=pl.lit("failure")), ends]
        )
        yield timed(
            f"one fleet of {units:,} units, five failures each", fill(folder / f"fleet-{units}", log), "--no-prefect"
        )
    for files in (500, 5000):
        yield timed(
            f"{files:,} files of 20 failures",
            fill(folder / f"files-{files}", growth_log(files, 20), files),
            "--no-prefect",
        )


def year(folder: Path) -> Rows:
    """A copy from the second night is timed beside the last, so that both meet the same load on the machine."""
    old, young = fill(folder / "old", growth_log(500)), folder / "young"
    (old / ".relgrowth").mkdir()
    for night in range(1, 365):
        add_failures(old, range(5 * night % 500, 5 * night % 500 + 5), 600 + night)
        with redirect_stderr(io.StringIO()):
            run_stages(Workspace.at(old), None, Engine())
        if night == 1:
            shutil.copytree(old, young)
    for workspace, night in ((young, 2), (old, 365), (young, 3), (old, 366)):
        add_failures(workspace, range(5), 999)
        label, *figures = timed(f"night {night} of 500 programs in one file, 1% changing", workspace, "--no-prefect")
        stored = sum(path.stat().st_size for path in (workspace / ".relgrowth").rglob("*"))
        stored += (workspace / "results.duckdb").stat().st_size
        yield [f"{label}; {stored / 1e6:.0f} MB stored", *figures]


CASES: dict[str, Callable[[Path], Rows]] = {
    case.__name__: case for case in (many_files, with_modes, prefect, tenfold, shapes, year)
}


def all_rows(names: list[str]) -> Rows:
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            yield from CASES[name](Path(folder))


if __name__ == "__main__":
    print_table(["run", "seconds", "peak GB"], all_rows(sys.argv[1:] or list(CASES)))
