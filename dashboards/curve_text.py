"""The points of curves as the text that a page holds.

Points are most of a page. So they are written by column, with each name once, and they become text in polars, without
passing through Python one by one. An entry of a dataset that has `columns` stands for a row at each place in them:
{"curve": "plan", "columns": {"time": [1, 2]}} is two rows. `rows_of` undoes this, and so does assets/charts.js.
"""

import json
from collections.abc import Mapping

import polars as pl

from relgrowth.dashboards.excerpts import Row

# Enough to place a point within a pixel. An MTBF is drawn on a log scale, and needs only the four of its tooltip.
DIGITS_DRAWN = 5
MTBF_DIGITS_DRAWN = 4


def columns_as_json(points: pl.DataFrame, keys: list[str], digits: Mapping[str, int]) -> pl.DataFrame:
    """For each group of points with the same `keys`, its `columns` as JSON, each to its number of `digits`."""
    texts = points.select(*keys, *(_number(pl.col(name), count) for name, count in digits.items()))
    joined = texts.group_by(keys, maintain_order=True).agg(
        pl.col(*digits).fill_null("null").str.join(","),
        pl.col(*digits).count().name.prefix("known "),
    )
    columns = [pl.when(pl.col(f"known {name}") > 0).then(f'"{name}":[' + pl.col(name) + "]") for name in digits]
    text = "{" + pl.concat_str(columns, separator=",", ignore_nulls=True) + "}"
    return joined.select(*keys, columns=text)


def _number(value: pl.Expr, digits: int) -> pl.Expr:
    return value.round_sig_figs(digits).cast(pl.String).str.strip_suffix(".0")


def rows_of(dataset: str) -> list[Row]:
    """The rows that a dataset's text stands for, without their empty cells."""
    rows = []
    for entry in json.loads(dataset):
        columns = entry.pop("columns", None)
        if columns is None:
            rows.append(entry)
            continue
        for values in zip(*columns.values(), strict=True):
            rows.append(entry | {name: value for name, value in zip(columns, values, strict=True) if value is not None})
    return rows


def one_row_a_program(points: pl.DataFrame) -> pl.DataFrame:
    """Each program's `points` as JSON text, the `names` of its curves, and whether it has a moving average."""
    numbers = [name for name, dtype in points.schema.items() if dtype == pl.Float64]
    digits = {name: DIGITS_DRAWN if name in ("time", "failures") else MTBF_DIGITS_DRAWN for name in numbers}
    curves = columns_as_json(points, ["program", "curve"], digits)
    entry = '{"curve":"' + pl.col("curve") + '","columns":' + pl.col("columns") + "}"
    gathered = curves.with_columns(entry=entry).group_by("program").agg(pl.col("entry").str.join(","), names="curve")
    # A plan drawn by itself has no such column.
    moving = points.drop_nulls("moving_mtbf") if "moving_mtbf" in numbers else points.clear()
    return gathered.select(
        "program",
        "names",
        points="[" + pl.col("entry") + "]",
        has_moving_average=pl.col("program").is_in(moving["program"].unique().implode()),
    )


def curves_as_json(points: pl.DataFrame) -> dict[str, str]:
    """Each program's rows of `curves` as the text of a dataset."""
    return dict(one_row_a_program(points).select("program", "points").iter_rows())
