"""The points of curves as the text that a page holds."""

import polars as pl

# Enough to place a point within a pixel, and to fill a tooltip's four.
DIGITS_DRAWN = 5


def one_row_a_program(points: pl.DataFrame) -> pl.DataFrame:
    """Each program's `points` as JSON text, the `names` of its curves, and whether it has a moving average.

    The points are most of a page, so they become text here, in polars, and never pass through Python one by one.
    """
    numbers = [name for name, dtype in points.schema.items() if dtype == pl.Float64]
    cells = [f',"{name}":' + pl.col(name).round_sig_figs(DIGITS_DRAWN).cast(pl.String) for name in numbers]
    point = pl.concat_str('{"curve":"' + pl.col("curve") + '"', *cells, pl.lit("}"), ignore_nulls=True)
    # A plan drawn by itself has no such column.
    moving = pl.col("moving_mtbf").is_not_null() if "moving_mtbf" in numbers else pl.lit(False)
    by_program = points.select("program", "curve", point=point, moving=moving).group_by("program")
    gathered = by_program.agg(
        points=pl.col("point").str.join(","),
        names=pl.col("curve").unique(),
        has_moving_average=pl.col("moving").any(),
    )
    return gathered.with_columns(points="[" + pl.col("points") + "]")


def curves_as_json(points: pl.DataFrame) -> dict[str, str]:
    """Each program's rows of `curves` as JSON text, without their empty cells."""
    return dict(one_row_a_program(points).select("program", "points").iter_rows())
