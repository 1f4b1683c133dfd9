"""Whole columns of numbers in the words of `contracts.wording`, at a small part of the cost of a call for each.

Numbers that round alike share one call, so the rules of rounding stay in that module alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from relgrowth.contracts.wording import bounds, estimate, lower, nearest, upper

c = pl.col
# The limits of `wording.supported_digits`.
_FEWEST_DIGITS, _MOST_DIGITS = 2, 6
# A number this near to where the rounding changes, in half steps, is worded by itself. Far above a double's error.
_NEAR_AN_EDGE = 1e-6


def worded(columns: pl.DataFrame, word: Callable[..., str]) -> pl.Series:
    """`word` of each row's cells. It is called once for each distinct row."""
    distinct = columns.unique()
    texts = pl.Series("text", [word(*row) for row in distinct.iter_rows()], pl.String)
    every_row = columns.join(distinct.with_columns(texts), on=columns.columns, nulls_equal=True, maintain_order="left")
    return every_row["text"]


def estimates_in_words(figures: pl.DataFrame) -> pl.DataFrame:
    """What `estimate` and `bounds` give, as `shown` and `bounds`, for each `value`, `value_low` and `value_high`.

    Each is judged against its `goal`.
    """
    value, low, high = c("value"), c("value_low"), c("value_high")
    narrowing = (1.5 * value / (high - low)).log10()
    is_usual = (low > 0) & (low < high) & high.is_finite() & (value > 0) & value.is_finite()
    figures = figures.with_columns(
        digits=(_FEWEST_DIGITS + narrowing.floor()).clip(_FEWEST_DIGITS, _MOST_DIGITS),
        is_usual=(is_usual & ((narrowing - narrowing.round()).abs() > _NEAR_AN_EDGE)).fill_null(False),
    ).with_row_index()

    usual = figures.filter("is_usual")
    limits = _rounded(usual, "value_low", lower) + " to " + _rounded(usual, "value_high", upper)
    texts = [usual.select("index", shown=_rounded(usual, "value", nearest), bounds=limits)]

    # The rest lack a figure or a bound. Programs with no failure may be many, but they share their test times.
    others = figures.filter(~c("is_usual"))
    if others.height:
        cells = others.select("value", "value_low", "value_high", "goal")
        shown, limits = worded(cells, _of_cells(estimate)), worded(cells, _of_cells(bounds))
        texts.append(others.select("index", shown=shown, bounds=limits))
    return pl.concat(texts).sort("index").drop("index")


def _of_cells(word: Callable[[dict[str, Any], str, float | None], str]) -> Callable[..., str]:
    return lambda value, low, high, goal: word({"value": value, "value_low": low, "value_high": high}, "value", goal)


def _rounded(figures: pl.DataFrame, name: str, word: Callable[[float, int, float | None], str]) -> pl.Series:
    """Each number is worded as the middle of its half step, in which every number rounds alike, up, down or nearest."""
    numbers, digits, goals = (figures[column].to_numpy() for column in (name, "digits", "goal"))
    stand_ins, is_settled = numbers, np.zeros(len(numbers), dtype=bool)
    # A number beside its goal gets a further digit, and so needs a finer step. One that is nearer still stays itself.
    for further in (0, 1):
        step = 10.0 ** (np.floor(np.log10(numbers)) + 1 - digits - further)
        halves = 2 * numbers / step
        is_clear = (np.abs(halves - np.round(halves)) > _NEAR_AN_EDGE) & ~(np.abs(numbers - goals) <= step)
        stand_ins = np.where(is_clear & ~is_settled, (np.floor(halves) + 0.5) * step / 2, stand_ins)
        is_settled |= is_clear
        if not further:
            goals = np.where(is_clear, np.nan, goals)
    cells = pl.DataFrame({"number": stand_ins, "digits": digits.astype(int), "goal": goals}, nan_to_null=True)
    return worded(cells, word)
