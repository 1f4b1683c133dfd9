"""Whole runs of this relgrowth against those of a release, back to back on the same simulated files.

    python ratios.py RELEASE [CASE ...]

RELEASE is the `relgrowth` command of commit 6a49fa4, installed in an environment of its own. Each command first runs
once on a small log, so that neither is timed while it fills its caches. The million is run five times, and the
round with the median ratio is shown.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl
from estate import write_estate
from logs import fill, growth_log, trials_log
from simulation import print_table
from whole_run import COMMAND, Measured, measure


class Pair(NamedTuple):
    """A run, and the one that it is held against."""

    label: str
    ours: Measured
    other: Measured

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.other.seconds


Pairs = Iterator[Pair]
AT_ONCE = "settle_seconds = 0\n"
CHANGED = [f"program-{number}" for number in range(0, 10_000, 100)]


def row(rounds: tuple[Pair, ...]) -> list[object]:
    ranked = sorted(rounds, key=lambda pair: pair.ratio)
    label, ours, other = middle = ranked[len(ranked) // 2]
    spread = f" ({ranked[0].ratio:.2f} to {ranked[-1].ratio:.2f})" if len(ranked) > 1 else ""
    return [
        label,
        f"{ours.seconds:.1f} / {other.seconds:.1f}",
        f"{middle.ratio:.2f}{spread}",
        f"{ours.cpu:.0f} / {other.cpu:.0f}",
        f"{ours.gigabytes:.2f} / {other.gigabytes:.2f}",
        f"{ours.megabytes_stored:.0f} / {other.megabytes_stored:.0f}",
    ]


def both(folder: Path, release: str) -> tuple[Measured, Measured]:
    """Our run of a workspace that has not been run yet, and the release's of a copy."""
    copy = shutil.copytree(folder, folder.with_name(f"{folder.name}, release"))
    theirs = measure(copy, command=release)
    shutil.rmtree(copy)
    return measure(folder), theirs


def million(folder: Path, release: str) -> Pairs:
    log = growth_log(10_000)
    full, theirs = both(fill(folder / "million", log), release)
    yield Pair("a million failures of 10,000 programs, against the release", full, theirs)
    # Each new row goes below its program's others, and so moves all the rest of the file down.
    log = pl.concat([log, pl.DataFrame({"program": CHANGED, "hours": 999.5})])
    log = log.sort(pl.col("program").str.strip_prefix("program-").cast(pl.Int64), maintain_order=True)
    yield Pair("the next night, with 1% changed, against the full run", measure(fill(folder / "million", log)), full)


def one_shot(folder: Path, release: str) -> Pairs:
    hundred, theirs = both(fill(folder / "100", trials_log(100), settings=AT_ONCE), release)
    yield Pair("100 one-shot programs, against the release", hundred, theirs)
    thousand, most = (
        measure(fill(folder / str(count), trials_log(count), settings=AT_ONCE)) for count in (1000, 10_000)
    )
    yield Pair("10,000 one-shot programs, against 1,000", most, thousand)


def estate(folder: Path, release: str) -> Pairs:
    write_estate(folder / "estate")
    yield Pair("the estate, against the release", *both(folder / "estate", release))


def estate_tenfold(folder: Path, _: str) -> Pairs:
    write_estate(folder / "estate")
    write_estate(folder / "tenfold", fleets=10_000)
    yield Pair("ten times the estate, against the estate", measure(folder / "tenfold"), measure(folder / "estate"))


ROUNDS = {"million": 5}
CASES: dict[str, Callable[[Path, str], Pairs]] = {
    case.__name__: case for case in (million, one_shot, estate, estate_tenfold)
}


def all_rows(release: str, names: list[str]) -> Iterator[list[object]]:
    for command in (COMMAND, release):
        with tempfile.TemporaryDirectory() as folder:
            measure(fill(Path(folder), growth_log(3)), command=command)
    for name in names:
        rounds = []
        for _ in range(ROUNDS.get(name, 1)):
            with tempfile.TemporaryDirectory() as folder:
                rounds.append(list(CASES[name](Path(folder), release)))
        yield from map(row, zip(*rounds, strict=True))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    headings = ["run", "seconds", "ratio", "CPU seconds", "peak GB", "MB stored"]
    print_table(headings, all_rows(sys.argv[1], sys.argv[2:] or list(CASES)))
