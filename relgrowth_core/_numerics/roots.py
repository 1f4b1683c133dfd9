"""The one root finder: many equations solved side by side, each with an outcome of its own.

scipy.optimize would serve, but importing it takes longer than a whole `relgrowth fit`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relgrowth_core._numerics.arrays import Flags, Floats

# Our own choice: far below any digit that is shown, yet above the rounding of a double of up to a thousand.
_TOLERANCE = 1e-12
# Halving alone takes a bracket of width 1e6 down to the tolerance in 60 steps, so this many means a real failure.
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class Roots:
    """What became of each equation. An equation that was not solved has no number that could pass for its root.

    Attributes
    ----------
    value
        The root, or NaN where it is `outside` or the search `failed`.
    outside
        The function kept one sign over the whole bracket.
    failed
        The search did not converge: it ran out of steps, or the function gave NaN where it ended.
    """

    value: Floats
    outside: Flags
    failed: Flags

    @property
    def found(self) -> Flags:
        return ~(self.outside | self.failed)


def find_roots(
    value_and_slope: Callable[[Floats], tuple[Floats, Floats | None]],
    guess: Floats,
    low: Floats,
    high: Floats,
    tolerance: float = _TOLERANCE,
) -> Roots:
    """Solve many falling functions at once, by Newton steps kept inside a shrinking bracket.

    Nothing is raised, and no equation's result depends on the others, so one bad program never stops the rest.

    Parameters
    ----------
    value_and_slope
        Gives every function's value and derivative, at one point for each. A value is positive below its root and
        negative above it. With None for the derivatives, each step halves the bracket.
    guess, low, high
        Where each search starts, and the bracket that it stays in. An empty bracket skips an equation cheaply.
    tolerance
        A search ends when its step or its bracket is narrower than this. It is absolute, so solve for the logarithm
        of a quantity whose size is not known.

    >>> squares = np.array([4.0, 400.0])
    >>> roots = find_roots(lambda x: (squares - x**2, -2 * x), np.ones(2), np.zeros(2), np.full(2, 10.0))
    >>> roots.value.round(9).tolist(), roots.outside.tolist()
    ([2.0, nan], [False, True])
    """
    x = np.clip(guess, low, high)
    searching = np.ones(x.shape, dtype=bool)
    # A bracket that closes holds a root only if a value of the right sign was seen at each of its ends.
    low_is_positive, high_is_negative, high_is_nan, converged = np.zeros((4, *x.shape), dtype=bool)
    for _ in range(_MOST_STEPS):
        value, slope = value_and_slope(x)
        root_is_above = searching & (value > 0)
        root_is_below = searching & ~root_is_above
        low = np.where(root_is_above, x, low)
        high = np.where(root_is_below, x, high)
        low_is_positive |= root_is_above
        high_is_negative = np.where(root_is_below, value <= 0, high_is_negative)
        high_is_nan = np.where(root_is_below, np.isnan(value), high_is_nan)

        newton = _newton_step(x, value, slope)
        arrived = searching & (np.abs(newton - x) < tolerance)
        usable = arrived | ((newton > low) & (newton < high))
        following = np.where(usable, newton, (low + high) / 2)
        # A finished search is frozen, so that its root does not depend on how long the others take.
        x = np.where(searching, following, x)
        converged |= arrived
        searching &= ~(arrived | (high - low < tolerance))
        if not searching.any():
            break

    closed = ~converged & ~searching
    # A bracket may have closed on one of its first ends, where the function has not been tried.
    untried = closed & (low < high) & ~(low_is_positive & high_is_negative)
    if untried.any():
        value, _ = value_and_slope(np.where(low_is_positive, high, low))
        high_is_negative = high_is_negative | (untried & low_is_positive & (value <= 0))
        low_is_positive = low_is_positive | (untried & (value >= 0))
    converged |= closed & low_is_positive & high_is_negative
    failed = ~converged & (searching | high_is_nan)
    return Roots(np.where(converged, x, np.nan), outside=~converged & ~failed, failed=failed)


def with_secants(
    function: Callable[[Floats], Floats], first_slope: Floats
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """For one call of `find_roots`: a smooth function with no derivative, given the slope from its last two points."""
    last: list[tuple[Floats, Floats]] = []

    def value_and_slope(x: Floats) -> tuple[Floats, Floats]:
        value, slope = function(x), first_slope
        if last:
            last_x, last_value = last.pop()
            with np.errstate(divide="ignore", invalid="ignore"):
                slope = (value - last_value) / (x - last_x)
        last.append((x, value))
        return value, slope

    return value_and_slope


def _newton_step(x: Floats, value: Floats, slope: Floats | None) -> Floats:
    """Where each tangent crosses zero; NaN where there is no tangent to follow."""
    if slope is None:
        return np.full(x.shape, np.nan)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # An infinite slope would give a step of zero, which looks like arrival.
        return np.where(np.isfinite(slope), x - value / slope, np.nan)
