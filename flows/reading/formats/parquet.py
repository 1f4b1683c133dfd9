"""Parquet, read with Arrow: polars knows no UTC offset such as +05:30, and may panic on a damaged file."""

import datetime as dt
from typing import Any

import polars as pl
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

from relgrowth.contracts.errors import RefusedError
from relgrowth.contracts.notes.containers import Container
from relgrowth.flows.reading.formats.values import MIDNIGHT, as_text, raw_text
from relgrowth.flows.reading.grid import Grid, rows_frame, tidy
from relgrowth.flows.reading.limits import Budget, check_columns, check_unpacked

# A text that is stored once may stand in every row, so the size is counted after each few rows. Our own choice.
_ROWS_AT_ONCE = 1024
ARROW_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError, LookupError)


def read_parquet(data: bytes, budget: Budget) -> Grid:
    """The column names stand as line 0, so that `line` is the row's number."""
    try:
        table = read_table(data, budget)
        names = table.column_names
        columns = [_column_as_text(column).alias(str(index)) for index, column in enumerate(table.columns)]
    except ARROW_FAULTS as error:
        detail = str(error).partition("\n")[0][:100]
        raise RefusedError(f"the Parquet file is damaged or cut short ({detail})") from None
    if not columns:
        raise RefusedError("the Parquet file has no columns")

    budget.spend(sum(int(column.str.len_bytes().cast(pl.Int64).sum()) for column in columns))
    raw = pl.concat_str(pl.all().fill_null(""), separator=", ")
    body = pl.DataFrame(columns).select(pl.int_range(1, pl.len() + 1).alias("line"), raw.alias("raw"), pl.all())
    header = rows_frame([(0, raw_text(names), names)])
    notes = [
        Container.BINARY_NOT_UTF8(heading=name)
        for name, column in zip(names, table.columns, strict=True)
        if _is_binary_but_not_text(column)
    ]
    return Grid(pl.concat([header, tidy(body)], how="diagonal"), notes=notes)


def read_table(data: bytes, budget: Budget) -> Any:
    """The file as an Arrow table, within the limits. Damage raises one of ARROW_FAULTS."""
    file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
    stated = file.metadata
    check_columns(len(file.schema_arrow))
    budget.spend_on_area(max(stated.num_rows, 0), len(file.schema_arrow))
    budget.unpack(sum(max(stated.row_group(group).total_byte_size, 0) for group in range(stated.num_row_groups)))

    batches = []
    size = 0
    for batch in file.iter_batches(_ROWS_AT_ONCE, use_threads=False):
        batch.validate(full=True)
        # Every batch of a categorical column carries the whole list of its categories.
        size += sum(getattr(column, "indices", column).nbytes for column in batch.columns)
        check_unpacked(size)
        batches.append(batch)
    table = pa.Table.from_batches(batches, file.schema_arrow)
    if table.num_rows != stated.num_rows:
        raise ValueError(f"it has {table.num_rows} of its {stated.num_rows} rows")
    return table


def _column_as_text(column: Any) -> pl.Series:
    kind = column.type
    if pa.types.is_dictionary(kind):
        whole = column.combine_chunks()
        categories = _column_as_text(pa.chunked_array([whole.dictionary]))
        return categories.gather(pl.Series(whole.indices))
    if pa.types.is_floating(kind):
        return pl.Series(column).fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if pa.types.is_integer(kind) or kind in (pa.string(), pa.large_string()):
        return pl.Series(column).cast(pl.String)

    if pa.types.is_timestamp(kind):
        values = _moments(column, pa.scalar(0, kind).as_py().tzinfo)
    elif pa.types.is_duration(kind):
        values = column.cast(pa.duration("us"), safe=False).to_pylist()
    elif pa.types.is_time(kind):
        values = column.cast(pa.time64("us"), safe=False).to_pylist()
    else:
        values = column.to_pylist()
    return pl.Series([as_text(value) for value in values], dtype=pl.String)


def _moments(column: Any, zone: dt.tzinfo | None) -> list[Any]:
    """Timestamps on their own wall clock, or bare dates if all are at midnight, as data frames store dates."""
    # numpy gives a whole number for a moment outside the calendar, which is later set aside as no date.
    values: list[Any] = column.to_numpy().astype("datetime64[us]").tolist()
    if zone:
        values = [_in_zone(value, zone) if isinstance(value, dt.datetime) else value for value in values]
    if all(value.time() == MIDNIGHT for value in values if isinstance(value, dt.datetime)):
        return [value.date() if isinstance(value, dt.datetime) else value for value in values]
    return values


def _in_zone(utc: dt.datetime, zone: dt.tzinfo) -> dt.datetime:
    """Databases write the calendar's first or last day for "never", and another zone may take it off the calendar."""
    moment = utc.replace(tzinfo=dt.UTC)
    return moment.astimezone(zone) if dt.MINYEAR < moment.year < dt.MAXYEAR else moment


def _is_binary_but_not_text(column: Any) -> bool:
    if column.type not in (pa.binary(), pa.large_binary()):
        return False
    try:
        column.cast(pa.large_string())
    except pa.ArrowInvalid:
        return True
    return False
