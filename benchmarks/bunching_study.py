"""How often a change of slope is accepted in logs that are bunched and have none, and in plain logs that have one."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from change_study import in_intervals
from growth_truths import Simulate, Sizes, Truth, bunched, exactly, geometric, slopes, steps
from simulation import percent, print_table

from relgrowth_core import assess

PROGRAMS = 1000
ROUNDING_STEPS, INTERVALS = 500, 20
RARE_BURSTS = Sizes(1.45, lambda rng, causes: np.where(rng.random(causes) < 0.05, 10, 1))

LOGS: dict[str, Simulate] = {
    "40 causes, 2 records on average, at one time": lambda rng, n: bunched(rng, n, 0, geometric(2)),
    "the same, 2 h apart": lambda rng, n: bunched(rng, n, 2, geometric(2)),
    "the same, 30 h apart": lambda rng, n: bunched(rng, n, 30, geometric(2)),
    "the same, 60 h apart": lambda rng, n: bunched(rng, n, 60, geometric(2)),
    "beta 0.6, 2 h apart": lambda rng, n: bunched(rng, n, 2, geometric(2), beta=0.6),
    "beta 0.6, 30 h apart": lambda rng, n: bunched(rng, n, 30, geometric(2), beta=0.6),
    "8 causes, 2 h apart": lambda rng, n: bunched(rng, n, 2, geometric(2), causes=8),
    "200 causes, 10 h apart": lambda rng, n: bunched(rng, n, 10, geometric(2), causes=200),
    "40 causes, 2 records each, 30 h apart": lambda rng, n: bunched(rng, n, 30, exactly(2)),
    "20 causes, 5 records on average, 5 h apart": lambda rng, n: bunched(rng, n, 5, geometric(5), causes=20),
    "60 causes, of which 1 in 20 leaves 10, 2 h apart": lambda rng, n: bunched(rng, n, 2, RARE_BURSTS, causes=60),
    "no bunches: beta 1 to 0.5, 100 failures": lambda rng, n: slopes(rng, n, 100, [1, 0.5], [0.5]),
    "no bunches: beta 1 to 0.8, 1,000 failures": lambda rng, n: slopes(rng, n, 1000, [1, 0.8], [0.5]),
    "no bunches: MTBF 20, then 100": lambda rng, n: steps(rng, n, [20, 100], [1000, 5000], False),
}


def in_each_form(truth: Truth, estimate: str) -> list[pl.DataFrame]:
    """The assessments of the exact times, of the rounded ones, and of the counts."""
    step = truth.end / ROUNDING_STEPS
    rounded = truth.log.with_columns((pl.col("time") / step).ceil() * step)
    timed = [assess(log, truth.end, estimate=estimate) for log in (truth.log, rounded)]
    return [*timed, in_intervals(truth.log, INTERVALS, truth.end, estimate)]


def rows(rng: np.random.Generator) -> Iterator[list[object]]:
    for name, simulate in LOGS.items():
        truth = simulate(rng, PROGRAMS)
        pairs = zip(in_each_form(truth, "auto"), in_each_form(truth, "segments"), strict=True)
        yield [name, *(", ".join(percent(result["changes"] > 0) for result in pair) for pair in pairs)]


if __name__ == "__main__":
    forms = ["exact: auto, segments", f"rounded to 1/{ROUNDING_STEPS}", f"in {INTERVALS} intervals"]
    print_table(["log", *forms], rows(np.random.default_rng(1966)))
