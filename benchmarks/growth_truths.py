"""Simulated growth programs that are not a power law, each with its true MTBF at the end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from simulation import END, growth_programs


@dataclass(frozen=True)
class Truth:
    """A `log` of program and time, observed up to `end`. `mtbf` is the true one there, for each program."""

    log: pl.DataFrame
    end: float
    mtbf: np.ndarray
    phase_ends: Sequence[float] = ()


@dataclass(frozen=True)
class Sizes:
    """How many records a cause leaves: their `mean`, and a way to `draw` them for so many causes."""

    mean: float
    draw: Callable[[np.random.Generator, int], np.ndarray]


def exactly(records: int) -> Sizes:
    return Sizes(records, lambda _, causes: np.full(causes, records))


def geometric(mean: float) -> Sizes:
    return Sizes(mean, lambda rng, causes: rng.geometric(1 / mean, causes))


def _log(program: np.ndarray, time: np.ndarray, end: float) -> pl.DataFrame:
    return pl.DataFrame({"program": program, "time": time}).filter(pl.col("time") <= end).sort("program", "time")


def slopes(rng: np.random.Generator, programs: int, expected: float, betas: list[float], shares=()) -> Truth:
    log, mtbf = growth_programs(rng, programs, expected, betas, shares)
    return Truth(log, END, np.full(programs, mtbf))


def steps(rng: np.random.Generator, programs: int, mtbfs: list[float], ends: list[float], stated: bool) -> Truth:
    """A constant MTBF in each phase."""
    expected = np.cumsum([0, *(np.diff([0, *ends]) / mtbfs)])
    counts = rng.poisson(expected[-1], programs)
    time = np.interp(expected[-1] * (1 - rng.random(counts.sum())), expected, [0, *ends])
    log = _log(np.repeat(np.arange(programs), counts), time, ends[-1])
    return Truth(log, ends[-1], np.full(programs, float(mtbfs[-1])), ends if stated else ())


def bunched(
    rng: np.random.Generator, programs: int, apart: float, sizes: Sizes, causes: int = 40, beta: float = 1
) -> Truth:
    """Causes on a power law for 5,000 h. Each leaves some records, on average so many hours `apart`."""
    end = 5000.0
    counts = rng.poisson(causes, programs)
    cause = np.repeat(np.arange(counts.sum()), sizes.draw(rng, counts.sum()))
    delays = pl.DataFrame({"cause": cause, "gap": rng.exponential(apart, len(cause))})
    delay = delays.select((pl.col("gap").cum_sum() - pl.col("gap").first()).over("cause")).to_series().to_numpy()
    time = (end * (1 - rng.random(counts.sum())) ** (1 / beta))[cause] + delay
    log = _log(np.repeat(np.arange(programs), counts)[cause], time, end)
    return Truth(log, end, np.full(programs, end / (sizes.mean * causes * beta)))


def modes_fixed(rng: np.random.Generator, programs: int) -> Truth:
    """30 modes of total rate 0.09, each 80% fixed 200 h after it shows, and a rate of 0.01 that is never fixed."""
    end, modes = 5000.0, 30
    rates = np.column_stack([rng.exponential(0.09 / modes, (programs, modes)), np.full(programs, 0.01)]).ravel()
    mode = np.repeat(np.arange(len(rates)), rng.poisson(rates * end))
    time = end * (1 - rng.random(len(mode)))
    fixed_at = np.full(len(rates), np.inf)
    np.minimum.at(fixed_at, mode, time + 200)
    fixed_at[modes :: modes + 1] = np.inf
    happens = (time <= fixed_at[mode]) | (rng.random(len(mode)) < 0.2)
    left = (rates * np.where(fixed_at < end, 0.2, 1)).reshape(programs, -1).sum(axis=1)
    return Truth(_log(mode[happens] // (modes + 1), time[happens], end), end, 1 / left)


def wandering(rng: np.random.Generator, programs: int) -> Truth:
    """About 100 failures, at a rate whose logarithm swings slowly about its mean with a standard deviation of 0.5."""
    cells, memory = 200, 0.97
    log_rate = rng.normal(0, 0.5, (cells, programs))
    for cell in range(1, cells):
        log_rate[cell] = memory * log_rate[cell - 1] + np.sqrt(1 - memory**2) * log_rate[cell]
    expected = 90 / cells * np.exp(log_rate)
    cell, program = np.divmod(np.repeat(np.arange(expected.size), rng.poisson(expected).ravel()), programs)
    log = _log(program, (cell + 1 - rng.random(len(cell))) * END / cells, END)
    return Truth(log, END, END / cells / expected[-1])


Simulate = Callable[[np.random.Generator, int], Truth]
TRUTHS: dict[str, Simulate] = {
    "power law, beta 0.6, 100 failures": lambda rng, n: slopes(rng, n, 100, [0.6]),
    "MTBF 20, then 100; phases stated": lambda rng, n: steps(rng, n, [20, 100], [1000, 5000], True),
    "MTBF 20, 60, then 30; phases stated": lambda rng, n: steps(rng, n, [20, 60, 30], [1000, 2600, 3000], True),
    "40 causes, 2 records each on average, 2 h apart": lambda rng, n: bunched(rng, n, 2, geometric(2)),
    "30 modes, each fixed soon after it shows": modes_fixed,
    "MTBF 20, then 100; not stated": lambda rng, n: steps(rng, n, [20, 100], [1000, 5000], False),
    "MTBF 20, 60, then 30; not stated": lambda rng, n: steps(rng, n, [20, 60, 30], [1000, 2600, 3000], False),
    "beta 0.6, then 1.5 for the last tenth": lambda rng, n: slopes(rng, n, 100, [0.6, 1.5], [0.9]),
    "power law, beta 0.6, 8 failures": lambda rng, n: slopes(rng, n, 8, [0.6]),
    "power law, beta 0.3, 20 failures": lambda rng, n: slopes(rng, n, 20, [0.3]),
    "power law, beta 2, 30 failures": lambda rng, n: slopes(rng, n, 30, [2.0]),
    "power law, beta 0.6, 1,000 failures": lambda rng, n: slopes(rng, n, 1000, [0.6]),
    "constant rate, 50 failures": lambda rng, n: slopes(rng, n, 50, [1.0]),
    "40 causes, 2 records each, 2 h apart": lambda rng, n: bunched(rng, n, 2, exactly(2)),
    "40 causes, 2 records each on average, 30 h apart": lambda rng, n: bunched(rng, n, 30, geometric(2)),
    "a rate that wanders": wandering,
}
