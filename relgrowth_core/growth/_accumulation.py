"""Exposure, or a fitted curve's mass, summed over a program's windows up to any time."""

import polars as pl

c = pl.col


def quantity_in(frame: pl.DataFrame) -> pl.Expr:
    """How many units each row stands for: its `quantity`, or one in a frame that has no such column."""
    return c("quantity") if "quantity" in frame.columns else pl.lit(1, pl.Int64)


def accumulated(points: pl.DataFrame, windows: pl.DataFrame, power: pl.DataFrame | None = None) -> pl.Series:
    """For each (program_id, time), the sum over the program's windows of t**beta between their starts and that time.

    With no `power` (program_id, beta, horizon) that is the exposure so far; with it, time is a share of the horizon.
    A window counts `quantity` times, if it has that column.
    """
    if windows["program_id"].is_unique().all():
        return _within_one_window(points, windows, power)
    # At each edge, the number of units that are watched goes up or down by `step`.
    openings = windows.select("program_id", edge="start", step=quantity_in(windows))
    closings = windows.select("program_id", edge="end", step=-quantity_in(windows))
    edges = pl.concat([openings, closings]).group_by("program_id", "edge").agg(c("step").sum())
    edges = edges.sort("program_id", "edge")
    points = points.select("program_id", "time").with_row_index("order")
    if power is not None:
        edges = edges.join(power, on="program_id", how="left", maintain_order="left")
        points = points.join(power, on="program_id", how="left", maintain_order="left")

    # The sum is the mass at the time for each open window, less that at each opening, plus that at each closing.
    running = edges.select(
        "program_id",
        "edge",
        watched=c("step").cum_sum(),
        offset=(c("step") * _mass(c("edge"), power)).cum_sum().over("program_id"),
    )
    located = points.sort("time").join_asof(
        running, left_on="time", right_on="edge", by="program_id", check_sortedness=False
    )
    total = pl.when(c("watched") > 0).then(c("watched") * _mass(c("time"), power)).otherwise(0) - c("offset").fill_null(
        0
    )
    return located.sort("order").select(total.clip(lower_bound=0)).to_series()


def _within_one_window(points: pl.DataFrame, windows: pl.DataFrame, power: pl.DataFrame | None) -> pl.Series:
    """The same to the last bit, with no sorting, where no program has two windows."""
    own = windows.select("program_id", "start", "end", quantity=quantity_in(windows))
    if power is not None:
        own = own.join(power, on="program_id", how="left")
    located = points.select("program_id", "time").join(own, on="program_id", how="left", maintain_order="left")
    reached = c("time").clip("start", "end")
    total = c("quantity") * _mass(reached, power) - c("quantity") * _mass(c("start"), power)
    return located.select(total.fill_null(0).clip(lower_bound=0)).to_series()


def _mass(time: pl.Expr, power: pl.DataFrame | None) -> pl.Expr:
    return time if power is None else (time / c("horizon")) ** c("beta")
