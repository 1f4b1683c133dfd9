"""Array types, and sums over groups of rows.

The estimators hold many programs in one flat array, beside a `group` array that numbers the owner of each row.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


def sum_by(group: Indices, values: Floats | Flags, size: int) -> Floats:
    """The sum in each of `size` groups; zero for a group with no rows."""
    return np.bincount(group, values, size).astype(float, copy=False)


def cumulate_by(group: Indices, values: Floats) -> Floats:
    """Running sums within sorted groups. Each group's rounding is its own, whatever stands before it."""
    frame = pl.DataFrame({"group": group, "value": values}).set_sorted("group")
    return frame.select(pl.col("value").cum_sum().over("group")).to_series().to_numpy()


def starts_of(group: Indices) -> Flags:
    """True at the first row of each sorted group."""
    starts = np.ones(len(group), dtype=bool)
    np.not_equal(group[1:], group[:-1], out=starts[1:])
    return starts


def ends_of(group: Indices) -> Flags:
    """True at the last row of each sorted group."""
    return np.roll(starts_of(group), -1)


def previous_in(group: Indices, values: Floats) -> Floats:
    """The value in the row before, or zero at the first row of each sorted group."""
    return np.where(starts_of(group), 0, np.roll(values, 1))


def place_in(group: Indices) -> Indices:
    """Each row's place within its sorted group, from zero."""
    return np.arange(len(group)) - np.searchsorted(group, group)


def ranges(first: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """Every index in each [first, stop), with the number of the range that it is in."""
    lengths = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(first)), lengths)
    rows_before = np.cumsum(lengths) - lengths
    return owner, np.arange(len(owner)) + (first - rows_before)[owner]


def extreme_by(group: Indices, values: Floats, size: int, extreme: np.ufunc = np.maximum) -> Floats:
    """The largest (or smallest) value in each sorted group; NaN for a group with no rows."""
    found = np.full(size, np.nan)
    starts = np.flatnonzero(starts_of(group))
    if len(starts):
        found[group[starts]] = extreme.reduceat(values, starts)
    return found


def first_that_holds(cases: Mapping[str, Flags], otherwise: str | None = None) -> pl.Series:
    """For each row, the key of the first case whose flag is set there."""
    index = np.select(list(cases.values()), range(len(cases)), len(cases))
    return pl.Series([*cases, otherwise], dtype=pl.String).gather(index)


def finite_or_null(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with null in the place of each NaN or infinity."""
    numbers = pl.col(pl.Float64)
    return frame.with_columns(pl.when(numbers.is_finite()).then(numbers))


def sum_down(values: Floats | Flags) -> Floats:
    """The sum over the first axis, row after row, so that a column's last bits do not depend on its neighbours."""
    if values.ndim > 1 and values[0].size > 1 and values.flags.c_contiguous:
        return np.asarray(values.sum(axis=0, dtype=float))
    # Here numpy's sum would add in pairs.
    return np.asarray(np.cumsum(values, axis=0, dtype=float)[-1])


def log_sum(logs: Floats, axis: int = 0) -> Floats:
    """The log of the sum of the exponentials along an axis. It is scipy's logsumexp without the slow checks."""
    top = logs.max(axis=axis)
    shares = np.exp(logs - np.expand_dims(top, axis))
    return np.asarray(top + np.log(sum_down(shares) if axis == 0 else shares.sum(axis=axis)))
