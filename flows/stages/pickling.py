"""Jobs and their results as bytes, for another process. They go only to the run's own workers and back."""

import io
import pickle
from typing import Any

import polars as pl


def pickled(content: object) -> bytes:
    """What `pickle.loads` gives back as `content`."""
    file = io.BytesIO()
    _Pickler(file, pickle.HIGHEST_PROTOCOL).dump(content)
    return file.getvalue()


class _Pickler(pickle.Pickler):
    """Leaves out a frame's blank columns, which would be three quarters of a shard."""

    def reducer_override(self, content: Any) -> Any:
        if type(content) is not pl.DataFrame:
            return NotImplemented
        filled = [column for column in content if column.null_count() < len(column)]
        if len(filled) in (0, content.width):
            return NotImplemented
        return _with_blank_columns, (pl.DataFrame(filled), dict(content.schema))


def _with_blank_columns(filled: pl.DataFrame, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    present = set(filled.columns)
    blank = [pl.lit(None, dtype).alias(name) for name, dtype in schema.items() if name not in present]
    return filled.with_columns(blank)[list(schema)]
