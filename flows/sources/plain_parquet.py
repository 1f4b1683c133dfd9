"""A Parquet file written again with no compression, so that its columns only grow at their ends as rows are added."""

from typing import Any

import polars as pl
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

from relgrowth.flows.reading.formats.parquet import ARROW_FAULTS, read_table
from relgrowth.flows.reading.limits import Budget

# Under this key a writer records Arrow's types, in an encoding of its own. The types themselves are compared.
_TYPES_KEY = b"ARROW:schema"


def plain_parquet(data: bytes, most_bytes: int) -> bytes | None:
    """None if the file is plain already or too large, or unless reading it back gives the same types and values."""
    try:
        if _is_plain(data):
            return None
        table, labels = read_table(data, Budget(most_unpacked=most_bytes)), _labels(data)
        if table.nbytes > most_bytes:
            return None
        plain = _written(table, labels)
        is_same = _labels(plain) == labels and _are_equal(read_table(plain, Budget()), table)
    except MemoryError:
        # Arrow's is also among its faults, and says nothing about the file.
        raise
    except ARROW_FAULTS:
        return None
    return plain if is_same else None


def _is_plain(data: bytes) -> bool:
    footer = pq.read_metadata(pa.BufferReader(data))
    groups = map(footer.row_group, range(footer.num_row_groups))
    chunks = (group.column(place) for group in groups for place in range(group.num_columns))
    return all(chunk.compression == "UNCOMPRESSED" and not chunk.has_dictionary_page for chunk in chunks)


def _labels(data: bytes) -> dict[bytes, bytes]:
    """What the writer has noted in the footer."""
    labels = pq.read_metadata(pa.BufferReader(data)).metadata or {}
    return {key: value for key, value in labels.items() if key != _TYPES_KEY}


def _written(table: Any, labels: dict[bytes, bytes]) -> bytes:
    # A column of categories keeps its dictionary, without which it could grow beyond any limit.
    categorical = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    sink = pa.BufferOutputStream()
    layout = {"compression": "none", "use_dictionary": categorical, "write_statistics": False}
    with pq.ParquetWriter(sink, table.schema, **layout) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(labels)
    return bytes(sink.getvalue())


def _are_equal(first: Any, second: Any) -> bool:
    return bool(first.schema.equals(second.schema)) and all(map(_columns_are_equal, first.columns, second.columns))


def _columns_are_equal(first: Any, second: Any) -> bool:
    if pa.types.is_floating(first.type):
        # To Arrow, NaN differs from itself.
        return pl.Series(first).equals(pl.Series(second))
    return bool(first.combine_chunks().equals(second.combine_chunks()))
