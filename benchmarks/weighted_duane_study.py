"""How often the 90% bounds of Mead's weighted Duane line hold the true final MTBF, and what they cost.

An argument sets the programs in a row.
"""

import argparse
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from simulation import print_table

from relgrowth_core.growth import Histories, fit_power_law, power_law_bounds, single_clocks, weighted_duane_table

Floats = NDArray[np.float64]
CONFIDENCE = 0.9
# How each test is stopped, the failures that it has or expects, and beta.
POWER_LAWS = [
    ("time", 5, 0.6),
    ("time", 10, 0.6),
    ("time", 35, 0.3),
    ("time", 100, 0.6),
    ("time", 100, 1.5),
    ("time", 2000, 0.6),
    ("failure", 5, 0.6),
    ("failure", 35, 0.6),
]


def histories(program: NDArray[np.int64], times: Floats, ends: Floats) -> Histories:
    """Programs from failures in any order."""
    times = times[np.lexsort((times, program))]
    return single_clocks(program, times, times, np.ones(len(times)), np.zeros(len(ends)), ends)


def power_law(
    rng: np.random.Generator, programs: int, stopped_by: str, n: int, beta: float
) -> tuple[Histories, Floats]:
    """Programs that expect t**beta failures by t, and the true MTBF at the end of each."""
    if stopped_by == "failure":
        times = rng.standard_exponential((programs, n)).cumsum(axis=1) ** (1 / beta)
        h = histories(np.arange(programs).repeat(n), times.ravel(), times[:, -1])
    else:
        program = np.arange(programs).repeat(rng.poisson(n, programs))
        h = histories(program, (n * (1 - rng.random(len(program)))) ** (1 / beta), np.full(programs, n ** (1 / beta)))
    return h, h.horizon ** (1 - beta) / beta


def one_step(rng: np.random.Generator, programs: int) -> tuple[Histories, Floats]:
    """No power law: an MTBF of 20 up to 1,000, and of 100 from then to 5,000."""
    program = np.arange(programs).repeat(rng.poisson(90, programs))
    times = np.interp(90 * (1 - rng.random(len(program))), [0, 50, 90], [0, 1000, 5000])
    return histories(program, times, np.full(programs, 5000.0)), np.full(programs, 100.0)


def scores(h: Histories, truth: Floats) -> list[str]:
    """Among the programs that have a line: coverage, each side's misses, and the width beside Crow's."""
    table = weighted_duane_table(h, CONFIDENCE)
    has_line, low, high = (table[name].to_numpy() for name in ("program_id", "mtbf_low", "mtbf_high"))
    too_high, too_low = np.mean(low > truth[has_line]), np.mean(high < truth[has_line])
    crow = power_law_bounds(h, fit_power_law(h), CONFIDENCE, "auto")
    widths = np.median(high / low), np.median((crow.mtbf_high / crow.mtbf_low)[has_line])
    return [*(f"{share:.1%}" for share in (1 - too_high - too_low, too_high, too_low)), *(f"{w:.2f}" for w in widths)]


def rows(programs: int) -> Iterator[list[object]]:
    """A row for each truth."""
    rng = np.random.default_rng(1)
    for stopped_by, n, beta in POWER_LAWS:
        # Long records are costly, and fewer of them serve.
        tests = power_law(rng, programs // 10 if n > 100 else programs, stopped_by, n, beta)
        yield [f"beta {beta}", stopped_by, f"{n:,}", *scores(*tests)]
    yield ["MTBF 20, then 100", "time", 90, *scores(*one_step(rng, programs))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=int, nargs="?", default=10_000)
    programs = parser.parse_args().programs
    headings = ["truth", "stopped by", "failures", "covers", "lower bound too high", "upper bound too low"]
    with np.errstate(all="ignore"):
        print_table([*headings, "high/low", "Crow's high/low"], rows(programs))

    h, _ = power_law(np.random.default_rng(2), programs, "time", 100, 0.6)
    started = time.process_time()
    weighted_duane_table(h, CONFIDENCE)
    print(f"\n{(time.process_time() - started) / programs * 1e6:.1f} microseconds of CPU a program of 100 failures")


if __name__ == "__main__":
    main()
