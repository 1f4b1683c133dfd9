"""The small line of each program's cumulative MTBF, as a few letters from which assets/programs.js draws it."""

import numpy as np
import polars as pl

c = pl.col
_POINTS = 12
# A point's letter is its height, from A at the bottom to Z at the top.
_LOWEST, _HIGHEST = ord("A"), ord("Z")
# The height stands for at least this many doublings, so that a steady MTBF looks flat. Our own choice.
_LEAST_DOUBLINGS = 2
_FEWEST_FAILURES = 3


def sparklines(observed: pl.DataFrame) -> pl.DataFrame:
    """Each `program` with the `spark` of its `cumulative_mtbf` along its failures, on a log scale."""
    observed = observed.select("program", "time", "cumulative_mtbf")
    if not (observed["cumulative_mtbf"] > 0).all(ignore_nulls=False):
        observed = observed.filter(c("cumulative_mtbf") > 0)
    observed, runs = _in_runs(observed)
    runs = runs.with_columns(first=c("len").cum_sum() - c("len")).filter(c("len") >= _FEWEST_FAILURES)
    first, size = (runs[name].cast(pl.Int64).to_numpy() for name in ("first", "len"))

    # The first fifth of the failures swing widely, and would flatten the rest.
    places = np.linspace(first + size // 5, first + size - 1, _POINTS, axis=1)
    mtbfs = observed["cumulative_mtbf"].to_numpy()
    before, after = np.log2(mtbfs[np.floor(places).astype(int)]), np.log2(mtbfs[np.ceil(places).astype(int)])
    doublings = before + (after - before) * (places % 1)

    low, high = doublings.min(axis=1, keepdims=True), doublings.max(axis=1, keepdims=True)
    heights = 0.5 + (doublings - (low + high) / 2) / np.maximum(high - low, _LEAST_DOUBLINGS)
    letters = np.round(_LOWEST + heights * (_HIGHEST - _LOWEST)).astype(np.uint8)
    sparks = pl.Series(np.ascontiguousarray(letters).view(f"S{_POINTS}").ravel(), dtype=pl.Binary)
    return runs.select(program="value", spark=sparks.cast(pl.String))


def _in_runs(observed: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The points with each program's together and in order of time, and the `value` and `len` of each such run."""
    runs = observed["program"].rle().struct.unnest()
    steps_back = np.flatnonzero(np.diff(observed["time"].to_numpy()) < 0) + 1
    # They are stored in that order, and sorting a million of them would take longer than the rest of the page.
    if runs["value"].is_unique().all() and np.isin(steps_back, runs["len"].cum_sum().to_numpy()).all():
        return observed, runs
    observed = observed.sort("program", "time")
    return observed, observed["program"].rle().struct.unnest()
