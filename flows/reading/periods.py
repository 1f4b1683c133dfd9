"""A column that only numbers the periods of a table of counts, such as its years or its weeks of the year."""

import polars as pl

from relgrowth.contracts.questions import Choice
from relgrowth.flows.reading.headers import squashed, unit_of
from relgrowth.flows.reading.selection import sql_name

# Our own choice.
_FEWEST_PERIODS = 4
# The steps from December to January, and from a year's last week to the next's first: bare, and as in 202352.
_NEW_YEAR_STEPS = (-11, -51, -52, 89, 49, 48)


def numbers_periods(numbers: pl.Series) -> bool:
    """Whether the numbers go up by one, but for the turn of a year."""
    steps = numbers.diff().slice(1)
    if len(numbers) < _FEWEST_PERIODS or numbers.has_nulls():
        return False
    return bool(
        steps.is_in([float(step) for step in (1, *_NEW_YEAR_STEPS)]).all() and 2 * (steps == 1).sum() > len(steps)
    )


def as_periods(heading: str) -> Choice:
    """Each row is one unit of time, which is named after the column where it can be."""
    length = f"{unit_of(heading) or unit_of(f'{squashed(heading)}s') or 'time'} in period"
    query = f"SELECT *, 1 AS {sql_name(length)} FROM file"
    setting = {"query": query, "columns": {"time": length}, "time_basis": "interval_length"}
    return Choice(f'each row is one period, and "{heading}" only numbers them', setting)
