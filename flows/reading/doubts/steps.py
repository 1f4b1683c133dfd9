"""Which way a column goes from row to row."""

from typing import NamedTuple

import polars as pl

# Our own choice. Gaps or durations fall at half their steps and a running time at none, so a time is in no order if it
# falls at this share of them, and at least twice.
_DISORDER = 0.3


class Steps(NamedTuple):
    """How often a value rises and falls from one row to the next."""

    rises: int
    falls: int

    @property
    def is_disorder(self) -> bool:
        return self.falls >= 2 and self.falls >= _DISORDER * (self.rises + self.falls)

    @property
    def is_shuffled(self) -> bool:
        """In no order either way: a log may well be written newest first."""
        return self.is_disorder and self.rises >= _DISORDER * self.falls


def steps_of(rows: pl.DataFrame, value: str, keys: list[str]) -> Steps:
    """The steps of a column, among the rows that agree in `keys`."""
    step = pl.col(value).diff().over(keys)
    return Steps(*rows.drop_nulls(value).select(rises=(step > 0).sum(), falls=(step < 0).sum()).row(0))


def by_date(rows: pl.DataFrame, value: str) -> pl.DataFrame:
    """Rows of one date are put in the value's own order, since the date cannot order them."""
    return rows.drop_nulls(["date", value]).sort("date", value)
