"""Arrays, confidence levels and root finding, shared by every subject. Nothing outside the core imports this."""

from relgrowth_core._numerics.arrays import (
    Flags,
    Floats,
    Indices,
    cumulate_by,
    ends_of,
    extreme_by,
    finite_or_null,
    first_that_holds,
    log_sum,
    place_in,
    previous_in,
    ranges,
    starts_of,
    sum_by,
    sum_down,
)
from relgrowth_core._numerics.confidence import normal_reach, poisson_bounds, score_bounds, tail_of
from relgrowth_core._numerics.floating import LARGEST_EXPONENT, TINY, bound_ratio, exp_or_nan
from relgrowth_core._numerics.outcomes import Bounds, NotEstimableError, Significance
from relgrowth_core._numerics.roots import Roots, find_roots, with_secants

__all__ = [
    "LARGEST_EXPONENT",
    "TINY",
    "Bounds",
    "Flags",
    "Floats",
    "Indices",
    "NotEstimableError",
    "Roots",
    "Significance",
    "bound_ratio",
    "cumulate_by",
    "ends_of",
    "exp_or_nan",
    "extreme_by",
    "find_roots",
    "finite_or_null",
    "first_that_holds",
    "log_sum",
    "normal_reach",
    "place_in",
    "poisson_bounds",
    "previous_in",
    "ranges",
    "score_bounds",
    "starts_of",
    "sum_by",
    "sum_down",
    "tail_of",
    "with_secants",
]
