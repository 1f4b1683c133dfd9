"""Simulate the quantiles of ln(true MTBF / that of Mead's weighted Duane line) that relgrowth_core ships.

The line is a weighted regression of ln i on ln t, with a slope b and a fitted count N at the end T. Its MTBF is
T / (N b), and the true one is T / (U beta), where U is the count that the true curve expects by T. The shares
(t / T)**beta are uniform. Regressing on their logarithms gives the same N, and the slope b / beta. So the ratio is
N (b / beta) / U, whatever beta and the scale are.

In a test that stops at its n-th failure U is Gamma(n), and the quantiles are exact. In one that stops at a set time U
is unknown, and is drawn from Gamma(n + 1/2), which is Jeffreys' distribution for a Poisson mean.

Run from the project's root; it takes under a minute.
"""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import special

SEED = 1977
# Our own choices: the runs put 100 beyond the last score, which serves a confidence of 99.9%, and the batches keep
# the arrays small.
RUNS = 200_000
BATCHES = 400
SIZES = [*range(3, 13), 14, 16, 20, 25, 30, 40, 60, 100, 200, 1000]
SCORES = [round(0.15 * step, 2) for step in range(-22, 23)]


def simulate(size: int, stopped_by: str, runs: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """The log ratio in each of `runs` tests with `size` failures."""
    arrivals = rng.standard_exponential((runs, size + 1)).cumsum(axis=1)
    # A set time falls as one more arrival would, which makes the shares before it uniform.
    ends = arrivals[:, size - 1 if stopped_by == "failure" else size]
    log_shares = np.log(arrivals[:, :size] / ends[:, None])

    ranks = np.arange(1, size + 1)
    weights = ranks / ranks.sum()
    mean_log_share = log_shares @ weights
    centred = log_shares - mean_log_share[:, None]
    slope = (centred @ (weights * np.log(ranks))) / (centred**2 @ weights)
    log_fitted = weights @ np.log(ranks) - slope * mean_log_share

    expected = ends if stopped_by == "failure" else rng.gamma(size + 0.5, size=runs)
    return np.asarray(log_fitted + np.log(slope / expected))


def rows_for(stopped_by: str) -> str:
    """A line of JSON for each size."""
    rows = []
    for size in SIZES:
        rng = np.random.default_rng([SEED, size])
        errors = np.concatenate([simulate(size, stopped_by, RUNS // BATCHES, rng) for _ in range(BATCHES)])
        rows.append(json.dumps(np.quantile(errors, special.ndtr(SCORES)).round(4).tolist()))
    return "[\n  " + ",\n  ".join(rows) + "\n]"


def main() -> None:
    parts = {"seed": SEED, "runs": RUNS, "sizes": SIZES, "scores": SCORES}
    parts |= {stopped_by: rows_for(stopped_by) for stopped_by in ("time", "failure")}
    text = ",\n".join(f'"{name}": {part}' for name, part in parts.items())
    Path("relgrowth_core/growth/weighted_duane_errors.json").write_text(f"{{\n{text}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
