"""The models that are averaged over, each reduced to what it says of the end of the record."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from relgrowth_core._numerics import Flags, Floats, Indices


class Shape(IntEnum):
    """What a member says that the rate has been doing lately."""

    CONSTANT = 0
    CURVE = 1
    NEW_SLOPE = 2
    STEP = 3
    LEVELLED = 4
    DRIFT = 5


@dataclass(frozen=True, eq=False)
class Members:
    """Arrays that broadcast to an entry for each member of each program. Rates are for a record of length 1.

    Attributes
    ----------
    log_weight
        Its prior times its evidence.
    mean, variance
        Of the log rate at the end.
    slope, slope_variance, covariance
        Of the slope of the log rate in log time there, and the covariance of the two.
    wander
        The variance that the log rate gains over a whole record, where it drifts.
    shape
        A `Shape`.
    since
        The bin with which its last piece starts, or 0 where it has only one.
    """

    log_weight: Floats
    mean: Floats
    variance: Floats
    slope: Floats
    slope_variance: Floats
    covariance: Floats
    wander: Floats
    shape: Floats
    since: Floats

    @classmethod
    def of(cls, **given: Floats | float) -> "Members":
        """Members from values that broadcast together. What is not given is zero."""
        return cls(*(np.asarray(given.get(field.name, 0.0), dtype=float) for field in fields(cls)))

    @classmethod
    def stacked(cls, parts: Sequence["Members"]) -> "Members":
        """The members of all the parts, one below the other."""
        columns = zip(*(part.in_full() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def in_full(self) -> tuple[Floats, ...]:
        """The arrays, in their order and in one shape."""
        return tuple(np.broadcast_arrays(*vars(self).values()))

    def second_moments(self) -> tuple[Floats, Floats, Floats]:
        """The mean square of the log rate, its mean product with the slope, and the mean square of the slope."""
        return (
            self.variance + self.mean**2,
            self.covariance + self.mean * self.slope,
            self.slope_variance + self.slope**2,
        )

    def take(self, which: Flags | Indices | slice | tuple[Indices, Indices]) -> "Members":
        """Some of the entries. A value that they all share stays as it is."""
        return Members(*(values[which] if values.ndim else values for values in vars(self).values()))
