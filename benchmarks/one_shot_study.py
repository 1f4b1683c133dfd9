"""How the bounds and the trend of one-shot programs hold against a simulated truth.

The classical bounds are the discrete Crow-AMSAA curve's own bounds, or with no curve those of all trials together. Both
are worked out here for the same programs. An argument sets the number of programs in a row.
"""

import sys
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from scipy import special
from simulation import percent, print_table

from relgrowth.contracts.notes.in_frames import has_code
from relgrowth.contracts.notes.one_shot import OneShotNote
from relgrowth.contracts.states import Direction
from relgrowth_core.one_shot import assess_trials

c = pl.col
CONFIDENCE = 0.9


def power_law(stages: int, trials: int, scale: float, beta: float) -> list[float]:
    return list(1 - np.diff(scale * (trials * np.arange(stages + 1)) ** beta) / trials)


# Each truth is the trials in a stage, and each stage's reliability.
TRUTHS: dict[str, tuple[int, Sequence[float]]] = {
    "power law, 5 stages of 30": (30, power_law(5, 30, 1.5, 0.65)),
    "steady growth from 0.6 to 0.95, 6 of 20": (20, list(np.linspace(0.6, 0.95, 6))),
    "constant 0.85, 4 of 20": (20, [0.85] * 4),
    "constant 0.98, 4 of 30": (30, [0.98] * 4),
    "plateau: 0.5, 0.7, then 0.85, 8 of 30": (30, [0.5, 0.7] + [0.85] * 6),
    "plateau: 0.3, then 0.8, 6 of 100": (100, [0.3] + [0.8] * 5),
    "late small fall: 0.9 to 0.82, 5 of 30": (30, [0.9] * 4 + [0.82]),
    "late small fall: 0.99 to 0.92, 4 of 25": (25, [0.99] * 3 + [0.92]),
    "late large fall: 0.98 to 0.5, 4 of 25": (25, [0.98] * 3 + [0.5]),
    "growth to 0.93, then 0.77, 5 of 30": (30, [0.6, 0.8, 0.9, 0.93, 0.77]),
    "gradual small fall: 0.95 to 0.85, 6 of 30": (30, list(np.linspace(0.95, 0.85, 6))),
    "gradual large fall: 0.95 to 0.5, 6 of 30": (30, list(np.linspace(0.95, 0.5, 6))),
    "late jump: 0.7 to 0.9, 5 of 20": (20, [0.7] * 4 + [0.9]),
    "trial by trial, power law, 60": (1, power_law(60, 1, 0.8, 0.7)),
    "trial by trial, constant 0.9, 60": (1, [0.9] * 60),
    "trial by trial, 0.5 to a plateau of 0.85, 60": (1, [*np.linspace(0.5, 0.85, 15)] + [0.85] * 45),
    "trial by trial, gradual fall: 0.95 to 0.7, 60": (1, list(np.linspace(0.95, 0.7, 60))),
    "trial by trial, 0.9 to 0.6 for the last 15 of 60": (1, [0.9] * 45 + [0.6] * 15),
    "trial by trial, 0.9 to 0.8 for the last 15 of 60": (1, [0.9] * 45 + [0.8] * 15),
    "trial by trial, 0.9 to 0.6 for the last 5 of 60": (1, [0.9] * 55 + [0.6] * 5),
}


def assessed(rng: np.random.Generator, programs: int, trials: int, truth: Sequence[float]) -> pl.DataFrame:
    """The programs' assessments, with the classical bounds as `old_low` and `old_high`."""
    successes = rng.binomial(trials, truth, (programs, len(truth)))
    program, stage = np.indices(successes.shape).reshape(2, -1)
    table = pl.DataFrame({"program_id": program, "stage": stage, "successes": successes.ravel()})
    found = assess_trials(table.with_columns(trials=trials, inherent=0), CONFIDENCE)
    curves = found.models.filter(model="crow_amsaa").sort("program_id")
    passed, tail = successes.sum(axis=1), (1 - CONFIDENCE) / 2
    failed = trials * len(truth) - passed
    pooled_low = np.nan_to_num(special.betaincinv(passed, failed + 1, tail), nan=0)
    pooled_high = np.nan_to_num(special.betaincinv(passed + 1, failed, 1 - tail), nan=1)
    return found.assessments.sort("program_id").with_columns(
        old_low=curves["reliability_low"].fill_null(pl.Series(pooled_low)),
        old_high=curves["reliability_high"].fill_null(pl.Series(pooled_high)),
    )


def study(rng: np.random.Generator, programs: int) -> Iterator[list[object]]:
    for name, (trials, truth) in TRUTHS.items():
        found = assessed(rng, programs, trials, truth)
        row: list[object] = [name]
        for low, high in (found["reliability_low", "reliability_high"], found["old_low", "old_high"]):
            covers = (low <= truth[-1]) & (high >= truth[-1])
            row += [percent(covers), percent(low > truth[-1]), f"{np.median((high - low).to_numpy()):.2f}"]
        differ = found.select(has_code("fit_warning", OneShotNote.STAGES_DIFFER).fill_null(False)).to_series()
        trends = (percent(found["trend"] == way) for way in (Direction.IMPROVING, Direction.WORSENING))
        yield [*row, percent(differ), *trends]


if __name__ == "__main__":
    of_bounds = ["covers", "lower bound above the truth", "width"]
    of_classical = ["classical: covers", "above", "width"]
    print_table(
        ["truth", *of_bounds, *of_classical, "stages differ", "improving", "worsening"],
        study(np.random.default_rng(1), int(sys.argv[1]) if sys.argv[1:] else 1000),
    )
