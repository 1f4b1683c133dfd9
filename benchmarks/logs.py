"""Simulated logs for the whole runs, and workspaces that hold them."""

from pathlib import Path

import numpy as np
import polars as pl
from simulation import END, growth_programs

c = pl.col
SETTINGS = f"settle_seconds = 0\n[defaults]\nend = {END}\ngoal_mtbf = 15\n"
STAGES = 6


def growth_log(programs: int, expected: float = 100) -> pl.DataFrame:
    log, _ = growth_programs(np.random.default_rng(7), programs, expected, [0.7])
    return log.select(
        pl.format("program-{}", "program").alias("program"), hours=c("time").round(4).clip(lower_bound=1e-4)
    )


def fill(folder: Path, log: pl.DataFrame, files: int = 1, settings: str = SETTINGS) -> Path:
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    (folder / "relgrowth.toml").write_text(settings)
    parts = log.with_columns(file=c("program").rle_id() * files // c("program").n_unique()).partition_by(
        "file", include_key=False
    )
    for number, part in enumerate(parts):
        part.write_csv(folder / "inbox" / f"log-{number}.csv")
    return folder


def trials_log(programs: int) -> pl.DataFrame:
    """Stages of 10 to 40 trials, whose reliability closes on a limit of its own."""
    rng = np.random.default_rng(1)
    trials = rng.integers(10, 41, (programs, STAGES))
    limit = rng.uniform(0.85, 0.99, (programs, 1))
    successes = rng.binomial(trials, limit - 0.45 * 0.6 ** np.arange(STAGES))
    program, stage = np.indices(trials.shape).reshape(2, -1)
    table = {"program": program, "stage": stage + 1, "trials": trials.ravel(), "successes": successes.ravel()}
    return pl.DataFrame(table).with_columns(program=pl.format("igniter {}", "program"))
