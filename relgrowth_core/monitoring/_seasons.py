"""The seasons that earlier years have shown, which are taken out of the counts before the CUSUM sees them.

Without that, a rise in the quiet season would never look suspicious, and so never be reviewed.
"""

import numpy as np
import polars as pl

from relgrowth_core._numerics import Floats, Indices, extreme_by, starts_of, sum_by
from relgrowth_core.monitoring._cells import YEAR
from relgrowth_core.monitoring._looks import Looks

# Our own choices. One year cannot tell a season from an outbreak, and no season is taken as lower than this.
_FEWEST_YEARS = 2
_LOWEST_FACTOR = 0.4
# A wave is believed only beyond this many times the variance of its estimate.
_CAUTION = 2


def seasonal_factors(looks: Looks) -> Floats:
    """The rate at each look over the year's mean, by the yearly wave of the program's whole years before it."""
    factors = np.ones(len(looks.day))
    dated = np.flatnonzero(~np.isnan(looks.day))
    day, count = looks.day[dated], looks.failures[dated]
    if not len(day) or np.ptp(day) < _FEWEST_YEARS * YEAR:
        return factors
    program = np.cumsum(starts_of(looks.program[dated])) - 1
    programs = program[-1] + 1
    years_on = (day - extreme_by(program, day, programs, np.minimum)[program]) / YEAR
    year, angle = _numbered(program, np.floor(years_on)), 2 * np.pi * years_on
    cosine, sine = np.cos(angle), np.sin(angle)
    x, y = _waves(*(_by_year(program, year, values) for values in (count, count * cosine, count * sine)))
    factors[dated] = np.maximum(1 + x[program, year] * cosine + y[program, year] * sine, _LOWEST_FACTOR)
    return factors


def _numbered(program: Indices, year: Floats) -> Indices:
    """Each look's year, counted among those in which its program has a look. A mistyped date can skip thousands."""
    frame = pl.DataFrame({"program": program, "year": year})
    return frame.select(pl.col("year").rank("dense").over("program").cast(pl.Int64) - 1).to_series().to_numpy()


def _by_year(program: Indices, year: Indices, values: Floats) -> Floats:
    """The sums for each program (rows) in each of its years (columns)."""
    years = year.max() + 1
    return sum_by(program * years + year, values, (program[-1] + 1) * years).reshape(-1, years)


def _waves(n: Floats, cosines: Floats, sines: Floats) -> tuple[Floats, Floats]:
    """For each year, the cosine and the sine of the wave that the years before it bear out."""

    def before(values: Floats) -> Floats:
        """The sum over the earlier years that had failures."""
        sums = np.cumsum(np.where(n > 0, values, 0), axis=1)
        return np.column_stack([np.zeros(len(sums)), sums[:, :-1]])

    with np.errstate(divide="ignore", invalid="ignore"):
        own_x, own_y = 2 * cosines / n, 2 * sines / n
        years = before(np.ones_like(n))
        x, y = before(own_x) / years, before(own_y) / years
        power = x**2 + y**2
        between_years = (before(own_x**2 + own_y**2) / years - power) / (years - 1)
        by_chance = before(4 / n) / years**2
        believed = 1 - _CAUTION * np.maximum(between_years, by_chance) / power
        is_known = (years >= _FEWEST_YEARS) & (believed > 0)
        return np.where(is_known, believed * x, 0), np.where(is_known, believed * y, 0)
