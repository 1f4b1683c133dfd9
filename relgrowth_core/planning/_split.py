"""Sharing a fixed test time between growth and demonstration (RADC-TR-84-20, 6.1 and Figure 6.1).

Growth comes first, and follows the plan. The design is then frozen, and is demonstrated in a test of fixed length at a
constant rate, which takes no credit for the growth test.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy import special

from relgrowth_core._numerics import Floats
from relgrowth_core.planning._plan import Plan, require

# Our own choices. There is a split for about each multiple of the requirement, and no real test has more than these.
_MOST_MULTIPLES = 10_000
# A demonstration's length is rounded up in the requirement's third digit, so that it still serves as it is printed.
_DIGITS = 3


def split_test_time(
    plan: Plan,
    test_time: float,
    requirement: float,
    confidence: float,
    potential_mtbf: float | None = None,
    growth_times: Sequence[float] = (),
) -> pl.DataFrame:
    """A row for each split that could be the `best`, and for each of `growth_times`; the least growth comes first.

    The chance of passing rises and falls like a saw. While the failures allowed stay the same, a shorter demonstration
    risks fewer of them and leaves more time for growth. So only the shortest that allows each number can be the best.
    The MTBF stops growing at `potential_mtbf`. If even the whole time is too short to pass, no row is the best.
    """
    require(0 < test_time < np.inf and 0 < requirement < np.inf, "the test time and requirement must be above zero")
    require(0 < confidence < 1, "the confidence must lie between 0 and 1")
    require(
        test_time <= _MOST_MULTIPLES * requirement,
        f"the test time must be at most {_MOST_MULTIPLES:,} times the requirement; are they in one unit?",
    )
    require(all(0 <= time <= test_time for time in growth_times), "a growth time must lie between 0 and the test time")
    ceiling = np.inf if potential_mtbf is None else potential_mtbf
    require(ceiling >= float(plan.mtbf(0)), "the potential MTBF must not be below the initial MTBF")

    shortest = _shortest_demonstrations(test_time, requirement, confidence)
    decimals = _DIGITS - 1 - int(np.floor(np.log10(requirement)))
    rounded = np.minimum(np.round(np.ceil(shortest * 10.0**decimals) / 10.0**decimals, decimals), test_time)
    demonstration = np.unique([*rounded, *(test_time - time for time in growth_times)])[::-1]
    growth = test_time - demonstration
    mtbf = np.minimum(plan.mtbf(growth), ceiling)

    allowed = np.searchsorted(shortest, demonstration, side="right") - 1
    can_pass = allowed >= 0
    # The chance of failing still tells splits apart where the chance of passing rounds to 1.
    risk = np.where(can_pass, special.pdtrc(allowed.clip(0), demonstration / mtbf), 1)
    splits = pl.DataFrame(
        {
            "growth_time": growth,
            "demonstration_time": demonstration,
            "mtbf_reached": mtbf,
            "failures_allowed": pl.Series(allowed).replace(-1, None),
            "chance": np.where(can_pass, special.pdtr(allowed.clip(0), demonstration / mtbf), 0),
        }
    )
    # Of equal chances, the best is that with the most growth.
    least_risky = can_pass & (risk == risk.min(initial=1))
    return splits.with_columns(best=np.arange(len(risk)) == np.flatnonzero(least_risky).max(initial=-1))


def _shortest_demonstrations(test_time: float, requirement: float, confidence: float) -> Floats:
    """The least length that passes with 0, 1, 2 ... failures, for as many as fit in the test time."""
    most_allowed = np.nan_to_num(special.pdtrik(1 - confidence, test_time / requirement))
    lengths = requirement * special.gammaincinv(np.arange(most_allowed + 2) + 1, confidence)
    return np.asarray(lengths[lengths <= test_time])
