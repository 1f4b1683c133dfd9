"""Two-sided confidence levels, and bounds on a count."""

from typing import TypeVar

import numpy as np
import polars as pl
from scipy import special

from relgrowth_core._numerics.arrays import Floats

# Our own choice: the tails beyond this are too thin for the exact bounds to be summed reliably.
_HIGHEST_CONFIDENCE = 0.999999

Numbers = TypeVar("Numbers", Floats, pl.Expr)


def tail_of(confidence: float) -> float:
    """The chance left outside each end of two-sided bounds. Raises ValueError for a level that is no probability."""
    if not 0 < confidence <= _HIGHEST_CONFIDENCE:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.9, not {confidence!r}")
    return (1 - confidence) / 2


def normal_reach(confidence: float) -> float:
    """How many standard errors two-sided normal bounds lie from their estimate."""
    return float(-special.ndtri(tail_of(confidence)))


def poisson_bounds(count: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Exact (Garwood) bounds on the mean of a Poisson count."""
    tail = tail_of(confidence)
    # The inverse is slow, so each distinct count is worked out once.
    counts, position = np.unique(count, return_inverse=True)
    low = np.where(counts > 0, special.gammaincinv(np.maximum(counts, 1), tail), 0)
    high = special.gammainccinv(counts + 1, tail)
    return low[position], high[position]


def score_bounds(count: Numbers, bunching: Numbers, confidence: float) -> tuple[Numbers, Numbers]:
    """Score bounds on the mean of a count whose variance is `bunching` times that mean. Crow puts them on a rate.

    n + C**2/2 -+ sqrt(n C**2 + C**4/4),  with C = z sqrt(bunching)
    """
    c_squared = normal_reach(confidence) ** 2 * bunching
    centre = count + c_squared / 2
    half_width = (count * c_squared + c_squared**2 / 4) ** 0.5
    return centre - half_width, centre + half_width
