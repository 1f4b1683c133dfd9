"""Rows whose meaning depends on the rows before them in their file."""

import polars as pl

from relgrowth.contracts.columns import SUMMED_BASES
from relgrowth.contracts.notes.exposure import Assumption, OutOfPlace
from relgrowth.contracts.notes.in_frames import when
from relgrowth.contracts.notes.statuses import Status
from relgrowth.flows.exposure.ledger import Ledger, rounded

_SEQUENCE = ["program_id", "table_id", "unit"]
_ENOUGH_TO_JUDGE_ORDER = 8


def resolve_sequences(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Add up times between failures, and mark each row whose time is lost with an earlier row's."""
    _note_even_steps(rows, ledger)
    _note_odd_order(rows, ledger)
    if (rows["basis"] == "counter").any():
        rows = _across_restarts(rows)
    if not rows["basis"].is_in([*SUMMED_BASES, "interval_end"]).any():
        return rows
    return _added_up(_in_order_of_events(rows, ledger)).sort("row")


def _in_order_of_events(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """The rows, with each sequence of gaps or lengths in the order of its dates, if that is not the file's."""
    date, row = pl.col("date"), pl.col("row").cast(pl.Int64)
    is_summed = pl.col("basis").is_in(SUMMED_BASES)
    if not rows.select((is_summed & date.is_not_null()).any()).item():
        return rows
    step = date.drop_nulls().cast(pl.Int64).diff()
    falls, rises = (step < 0).sum().over(_SEQUENCE), (step > 0).sum().over(_SEQUENCE)
    # A row with no date keeps its place only in a file that is simply the other way up.
    is_dated = (date.is_not_null() | pl.col("event").eq_missing("ignore")).all().over(_SEQUENCE)
    rows = rows.with_columns(moves=is_summed & (falls > 0) & (is_dated | (rises == 0)))
    ledger.assume(rows.filter("moves"), Assumption.SUMMED_BY_DATE)
    by_date = pl.when(pl.col("moves") & is_dated).then(date)
    in_file = pl.when(pl.col("moves") & (falls > rises)).then(-row).otherwise(row)
    return rows.sort(by_date, in_file).drop("moves")


def _added_up(rows: pl.DataFrame) -> pl.DataFrame:
    time, basis = pl.col("time"), pl.col("basis")
    in_sequence = pl.col("event").ne_missing("ignore")
    # The gap on a row that is bad in another cell still moves the clock.
    lost = in_sequence & ((time.is_null() & pl.col("date").is_null()) | (time < 0).fill_null(False))
    lost_line = pl.when(lost).then("line").shift(1)
    summed = basis.is_in(SUMMED_BASES)
    total = rounded(pl.when(in_sequence).then(time).cum_sum().over(_SEQUENCE))
    rows = rows.with_columns(
        after=pl.when(summed)
        .then(lost_line.forward_fill().over(_SEQUENCE))
        .when((basis == "interval_end") & pl.col("time_from").is_null())
        .then(lost_line.over(_SEQUENCE))
    )
    return rows.with_columns(
        reason=pl.coalesce("reason", when(pl.col("after").is_not_null(), OutOfPlace.FOLLOWS_LOST_TIME, line="after")),
        time=pl.when(summed).then(pl.when(pl.col("after").is_null() & ~lost).then(total)).otherwise(time),
        event=pl.when(_is_censored_gap()).then(pl.lit("reading")).otherwise("event"),
    ).drop("after")


def _is_censored_gap() -> pl.Expr:
    """Among times between failures, an end that a failure follows, with no start between, only closes its own gap."""
    event = pl.col("event")
    next_opening = pl.when(event.is_in(["failure", "start"])).then(event).backward_fill().over(_SEQUENCE)
    return (pl.col("basis") == "between") & (event == "end") & (next_opening == "failure")


def _across_restarts(rows: pl.DataFrame) -> pl.DataFrame:
    """A counter that falls has restarted from zero, so all that it had reached is carried on."""
    time, date = pl.col("time"), pl.col("date")
    counted = rows.filter(pl.col("basis") == "counter", time >= 0)
    in_order = counted.sort(pl.when(date.is_not_null().all().over(_SEQUENCE)).then(date), "row")
    carried = pl.when(time < time.shift(1)).then(time.shift(1)).otherwise(0).cum_sum().over(_SEQUENCE)
    totals = in_order.select("row", total=rounded(time + carried))
    rows = rows.join(totals, on="row", how="left", maintain_order="left")
    return rows.with_columns(time=pl.coalesce("total", time)).drop("total")


def _note_odd_order(rows: pl.DataFrame, ledger: Ledger) -> None:
    """Gaps read as running times, or sorted gaps, give a plausible and wrong curve."""
    step = pl.col("time").diff()
    order = (
        rows.select(*_SEQUENCE, "basis", "time", "event", "reason", "mode")
        .filter(pl.col("event") == "failure", pl.col("reason").is_null(), pl.col("time").is_not_null())
        .group_by(*_SEQUENCE, "basis")
        .agg(up=(step > 0).sum(), down=(step < 0).sum())
        .group_by("program_id", "basis")
        .agg(pl.col("up", "down").sum())
        .filter(pl.col("up") + pl.col("down") >= _ENOUGH_TO_JUDGE_ORDER)
    )
    against = pl.min_horizontal("up", "down") / (pl.col("up") + pl.col("down"))
    ledger.assume(
        order.filter(pl.col("basis").is_in(["cumulative", "age"]) & (against > 0.3)), Assumption.TIMES_UNORDERED
    )
    ledger.assume(order.filter((pl.col("basis") == "interval_end") & (against > 0.3)), Assumption.ENDS_UNORDERED)
    ledger.assume(order.filter((pl.col("basis") == "between") & (against == 0)), Assumption.GAPS_SORTED)


def _note_even_steps(rows: pl.DataFrame, ledger: Ledger) -> None:
    """Counts at evenly spaced times are nearly always counts in intervals."""
    counts = rows.filter((pl.col("count") > 1).any().over("program_id"))
    timed = counts.filter(pl.col("event") == "failure", pl.col("basis").is_in(["cumulative", "age"])).drop_nulls("time")
    steps = timed.group_by(_SEQUENCE).agg(pl.len(), steps=rounded(pl.col("time").diff()).drop_nulls().n_unique())
    ledger.assume(steps.filter((pl.col("len") >= 4) & (pl.col("steps") == 1)), Assumption.EVEN_COUNTS)


def check_one_origin(before: pl.DataFrame, after: pl.DataFrame, ledger: Ledger) -> None:
    """Summed times start from zero in each file, so a unit's files must be exports of one sequence."""
    is_summed = (
        pl.col("basis").is_in([*SUMMED_BASES, "counter"]) & (pl.col("event") == "failure") & pl.col("reason").is_null()
    )
    longest = before.filter(is_summed).group_by(_SEQUENCE).len().group_by("program_id", "unit").agg(pl.col("len").max())
    merged = after.filter(is_summed).group_by("program_id", "unit").agg(merged=pl.len())
    ledger.give_up(
        longest.join(merged, on=["program_id", "unit"], nulls_equal=True).filter(pl.col("merged") > pl.col("len")),
        Status.UNCLEAR_ORDER,
    )
