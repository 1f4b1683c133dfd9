"""The mean cumulative function, with the variance of Lawless and Nadeau (1995), in time linear in the data.

At each age with an event, R units are watched, a unit's amount is d, and the mean of d is m. Then

    mcf      = the sum of m over the ages so far
    variance = the sum over units of Z**2, where Z is the unit's sum of (d - m) / R over the ages that it was watched

Between its own events, a watched unit's Z only drifts down, by m / R, which is common to all. So each age needs just
the Z of the units that fail at it, and the sum of Z over the units that are watched.

A batch that never failed is so many units with one Z. A batch that did is one cluster of `size` w, with d - w m in the
place of d - m.
"""

import numpy as np
import polars as pl
from scipy import special

from relgrowth_core._numerics import tail_of
from relgrowth_core.growth import quantity_in

c = pl.col
_UNIT = ["program_id", "unit"]
_AGE = ["program_id", "time"]
# The correction for few clusters divides by 1 - leverage. Our own cap, so that it is tenfold at most.
_MOST_LEVERAGE = 0.9
# The units that have left showed how far units differ, so up to this many degrees of freedom stay. Our own choice.
_FREEDOM_KEPT = 5


def mean_cumulative(events: pl.DataFrame, windows: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """A row for each `age` with an event: the units `at_risk`, the `mcf`, its `variance` and its lognormal bounds.

    `events` has program_id, unit, time, `amount` (a count or a cost), and optionally the `count` of failures that make
    up the amount. `windows` has program_id, unit, start, end, and optionally `quantity`.
    """
    count = c("count").sum() if "count" in events.columns else pl.len()
    # A unit's number stands for its program and its name, and is quicker to sort and join by.
    numbers = windows.select(_UNIT).unique().sort(_UNIT).with_row_index("number")
    events, windows = (frame.join(numbers, on=_UNIT).with_columns(unit="number") for frame in (events, windows))
    amounts = events.group_by(*_UNIT, "time").agg(c("amount").sum(), count=count)
    windows = _with_sizes(windows, amounts)
    amounts = amounts.join(windows.select("unit", "size").unique(), on="unit").sort(*_AGE, "unit")
    # `step` is 1 where a unit comes under watch, and -1 where it leaves.
    edges = pl.concat(
        windows.select(*_UNIT, "quantity", "size", time=side, step=pl.lit(step))
        for side, step in (("start", 1), ("end", -1))
    ).sort(*_AGE, "unit", "step")
    ages = _means_by_age(amounts, edges)
    ages = _with_variance(ages, _residuals(amounts, edges, ages))

    reach = _reach(ages, confidence)
    return ages.select(
        "program_id", "at_risk", "mcf", "variance", age="time", mcf_low=c("mcf") / reach, mcf_high=c("mcf") * reach
    )


def _with_sizes(windows: pl.DataFrame, amounts: pl.DataFrame) -> pl.DataFrame:
    """The windows with their `quantity`, and the `size` of each of the clusters that it falls into."""
    failed = amounts.filter(c("count") > 0).select(*_UNIT, failed=True).unique()
    windows = windows.with_columns(quantity=quantity_in(windows)).join(failed, on=_UNIT, how="left")
    return windows.with_columns(size=pl.when("failed").then("quantity").otherwise(1).cast(float))


def _reach(ages: pl.DataFrame, confidence: float) -> pl.Series:
    """The upper bound over the mcf. A few units or batches that happen to agree do not prove that all are alike.

    It is the wider of two: that of chance alone, and Student's on the effective number of clusters less one.
    """
    by_chance = c("chance_squares") / c("at_risk") ** 2
    # The chance that two watched units are in one cluster, which is one over the effective number of clusters.
    together = c("size_squares") / c("at_risk") ** 2
    so_far = ages.select(
        by_chance=by_chance.cum_sum().over("program_id"),
        leverage=((by_chance * together).cum_sum() / by_chance.cum_sum()).over("program_id"),
        most_clusters=1 / together.cum_min().over("program_id"),
    )
    leverage = np.minimum(so_far["leverage"].to_numpy(), _MOST_LEVERAGE)
    tail = tail_of(confidence)
    least_freedom = np.clip(so_far["most_clusters"].to_numpy() - 1, 1, _FREEDOM_KEPT)
    t = -special.stdtrit(np.maximum(1 / leverage - 1, least_freedom), tail)
    between = t * np.sqrt(ages["variance"].to_numpy() / (1 - leverage))
    within = -special.ndtri(tail) * np.sqrt(so_far["by_chance"].to_numpy())
    return (pl.Series(np.maximum(between, within)) / ages["mcf"].abs()).exp().fill_nan(None)


def _means_by_age(amounts: pl.DataFrame, edges: pl.DataFrame) -> pl.DataFrame:
    """At each age with an event: R, m, the mcf, and the `drift` so far."""
    arriving = c("step") * c("quantity")
    watching = edges.select(
        *_AGE, at_risk=arriving.cum_sum(), size_squares=(arriving * c("size")).cum_sum().over("program_id")
    )
    ages = amounts.group_by(*_AGE, maintain_order=True).agg(
        total=c("amount").sum(),
        squares=(c("amount") ** 2).sum(),
        sized_total=(c("amount") * c("size")).sum(),
        chance_squares=(c("amount") ** 2 / c("count")).sum(),
    )
    ages = _with_latest(ages, watching, strictly_before=True).with_columns(mean=c("total") / c("at_risk"))
    return ages.with_columns(
        mcf=c("mean").cum_sum().over("program_id"), drift=(c("mean") / c("at_risk")).cum_sum().over("program_id")
    )


def _residuals(amounts: pl.DataFrame, edges: pl.DataFrame, ages: pl.DataFrame) -> pl.DataFrame:
    """Each unit's `z` just before each of its events (where `step` is 0), and at each edge of its windows."""
    at_events = amounts.join(ages, on=_AGE).select(
        *_UNIT,
        "time",
        "amount",
        "size",
        step=pl.lit(0),
        jump=c("amount") / c("at_risk"),
        drift=c("drift") - c("mean") / c("at_risk"),
    )
    at_edges = _with_latest(edges, ages.select(*_AGE, "drift"), strictly_before=False)
    at_edges = at_edges.with_columns(c("drift").fill_null(0), jump=0.0)
    # At one age, a unit's events come before its window closes, and that comes before its next one opens.
    story = pl.concat([at_events, at_edges], how="diagonal").sort("unit", "time", c("step").abs(), "step")
    was_watched = (c("step").cum_sum() - c("step")) > 0
    drifted = pl.when(was_watched).then(c("size") * c("drift").diff()).otherwise(0)
    story = story.with_columns(change=c("jump") - drifted)
    return story.with_columns(z=c("change").cum_sum().over("unit") - c("jump"))


def _with_variance(ages: pl.DataFrame, residuals: pl.DataFrame) -> pl.DataFrame:
    """At each age the variance gains the sum over watched clusters of 2 Z (d - w m) / R + ((d - w m) / R)**2."""
    failing = residuals.filter(c("step") == 0).group_by(_AGE).agg(z_by_amount=(c("z") * c("amount")).sum())
    # The residuals at one age add up to zero, so without batches the sum of w Z moves only as units come and go.
    moves = residuals.filter(c("step") != 0).sort(*_AGE, "unit", "step")
    watched = moves.select(*_AGE, z_watched=(c("z") * c("step") * c("quantity")).cum_sum().over("program_id"))
    ages = _with_latest(ages.join(failing, on=_AGE, maintain_order="left"), watched, strictly_before=True)
    # With batches it also moves by the sum of w (d - w m) / R, which is written so as to be exactly zero without them.
    tilt = c("sized_total") - c("total") * (c("size_squares") / c("at_risk"))
    z_watched = c("z_watched") + (tilt / c("at_risk")).cum_sum().shift(1, fill_value=0).over("program_id")
    cross_terms = 2 * (c("z_by_amount") - c("mean") * z_watched) / c("at_risk")
    squares = (c("squares") - (c("sized_total") + tilt) * c("mean")) / c("at_risk") ** 2
    return ages.with_columns(variance=(cross_terms + squares).cum_sum().over("program_id").clip(lower_bound=0))


def _with_latest(points: pl.DataFrame, series: pl.DataFrame, strictly_before: bool) -> pl.DataFrame:
    """The points, with the columns of the series as they last stood."""
    series = series.unique(_AGE, keep="last", maintain_order=True)
    return points.join_asof(
        series, on="time", by="program_id", allow_exact_matches=not strictly_before, check_sortedness=False
    )
