"""The declared columns of a frame that passes from one room to another."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

DataType = pl.DataType | type[pl.DataType]
TIMESTAMP = pl.Datetime("us")
TEXTS = pl.List(pl.String)


class ContractError(Exception):
    """A frame does not have the columns that were declared for it. This is a fault in relgrowth, not in the data."""


@dataclass(frozen=True)
class Schema:
    """Column names with their types.

    A frame may have columns to spare (`take`) or columns lacking (`fill`), but never both unannounced: that is what
    a misspelt column looks like.
    """

    name: str
    columns: Mapping[str, DataType]

    def empty(self) -> pl.DataFrame:
        """A frame of these columns with no rows."""
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        """Most views of most runs are empty, and making a frame takes far longer than cloning one."""
        return pl.DataFrame(schema=dict(self.columns))

    def take(self, frame: pl.DataFrame, may_lack: Collection[str] = ()) -> pl.DataFrame:
        """The declared columns of `frame`, in order and cast. Only those in `may_lack` may be absent, and are null."""
        if not frame.width:
            return self.empty()
        found = frame.schema
        absent = [name for name in self.columns if name not in found]
        if missing := [name for name in absent if name not in may_lack]:
            raise ContractError(f"{self.name} lacks the columns {missing}")
        # Most columns have their types already, and a night takes thousands of small frames.
        changes = [pl.lit(None, self.columns[name]).alias(name) for name in absent]
        changes += [
            _cast(name, found[name], dtype)
            for name, dtype in self.columns.items()
            if name in found and found[name] != dtype
        ]
        return (frame.with_columns(changes) if changes else frame)[list(self.columns)]

    def fill(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A frame that has some of the declared columns, with nulls in the rest. It may have no other column."""
        if unknown := [name for name in frame.columns if name not in self.columns]:
            raise ContractError(f"{self.name} has no columns {unknown}")
        return self.take(frame, may_lack=self.columns.keys())


def _cast(name: str, found: pl.DataType, wanted: DataType) -> pl.Expr:
    # A count may come as a float, with NaN where it could not be worked out.
    if wanted.is_integer() and found.is_float():
        return pl.when(pl.col(name).is_finite()).then(name).cast(wanted)
    return pl.col(name).cast(wanted)
