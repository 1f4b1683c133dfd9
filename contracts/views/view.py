"""How a result view is declared. Its table, its comments and its checks all follow from the declaration."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import polars as pl

from relgrowth.contracts.notes.in_frames import read_notes
from relgrowth.contracts.schema import TEXTS, TIMESTAMP, DataType, Schema


class Type(Enum):
    """What a column holds: its type in SQL, and in the frame that is handed to the view."""

    TEXT = "VARCHAR", pl.String
    TEXT_LIST = "VARCHAR[]", TEXTS
    JSON = "JSON", pl.String
    NUMBER = "DOUBLE", pl.Float64
    COUNT = "BIGINT", pl.Int64
    INTEGER = "INTEGER", pl.Int32
    YES_NO = "BOOLEAN", pl.Boolean
    MOMENT = "TIMESTAMP", TIMESTAMP
    DAY = "DATE", pl.Date
    # A packed note. The view shows its words, and keeps its code in a private column, NAME_code.
    NOTE = "VARCHAR", pl.String, "note"
    # A list of packed notes. The view joins their words, and keeps the private lists NAME_codes and NAME_texts.
    NOTES = "VARCHAR", TEXTS, "notes"

    def __init__(self, sql: str, dtype: DataType, *_: str) -> None:
        self.sql = sql
        self.dtype = dtype


@dataclass(frozen=True)
class Field:
    """One column. A `private` one is stored for the report, but is no part of the published view.

    One that `equals` some SQL over the other columns takes no room in the results, which work it out as it is read.
    """

    name: str
    type: Type
    meaning: str
    private: bool = False
    joiner: str = "; "
    equals: str | None = None

    def as_stored(self) -> list["Field"]:
        """The columns that hold this one in the results: itself, and for notes their codes too."""
        shown = Field(self.name, Type.TEXT, self.meaning, self.private)
        if self.type == Type.NOTE:
            return [shown, Field(f"{self.name}_code", Type.TEXT, f"the code of {self.name}", private=True)]
        if self.type == Type.NOTES:
            codes = Field(f"{self.name}_codes", Type.TEXT_LIST, f"the codes of {self.name}", private=True)
            texts = Field(f"{self.name}_texts", Type.TEXT_LIST, f"{self.name}, one by one", private=True)
            return [shown, codes, texts]
        return [self]


PROGRAM = Field("program", Type.TEXT, "what is assessed")


@dataclass(frozen=True, eq=False)
class View:
    """A published table.

    key       the columns in which no two rows agree
    order     how its rows are sorted
    per_run   each run rewrites it whole; the other views are kept up program by program
    by_level  it also has rows for a test at several temperatures, which the other views leave out
    sheet     its place in the summary workbook and among the CSV files, if it has one
    """

    name: str
    meaning: str
    fields: Sequence[Field]
    key: Sequence[str]
    order: Sequence[str]
    per_run: bool = False
    by_level: bool = False
    sheet: int | None = None

    @cached_property
    def given(self) -> Schema:
        """The frame that is handed to this view, with its notes still packed."""
        return Schema(f"the view {self.name}", {field.name: field.type.dtype for field in self.fields})

    @cached_property
    def stored_fields(self) -> list[Field]:
        """The columns of its table in the results, the private ones included."""
        return [stored for field in self.fields for stored in field.as_stored()]

    @cached_property
    def stored(self) -> Schema:
        """The frame that `conform` returns, and that the report reads."""
        return Schema(f"the stored view {self.name}", {field.name: field.type.dtype for field in self.stored_fields})

    @cached_property
    def public_fields(self) -> list[Field]:
        """The columns that users see."""
        return [field for field in self.stored_fields if not field.private]

    @cached_property
    def public(self) -> list[str]:
        """The names of the columns that users see."""
        return [field.name for field in self.public_fields]

    def conform(self, frame: pl.DataFrame, may_lack: Collection[str] = ()) -> pl.DataFrame:
        """The rows as they are stored: notes worded, and null for NaN or infinity. A missing column is an error."""
        number = pl.col(pl.Float64)
        rows = self.given.take(frame, may_lack).with_columns(pl.when(number.is_finite()).then(number))
        for field in self.fields:
            if field.type == Type.NOTE:
                rows = rows.with_columns(_one_note(rows[field.name]))
            elif field.type == Type.NOTES:
                rows = rows.with_columns(_several_notes(rows[field.name], field.joiner))
        return rows.select(*self.stored.columns)


def _one_note(notes: pl.Series) -> list[pl.Series]:
    read = read_notes(notes)
    return [read["text"].alias(notes.name), read["code"].alias(f"{notes.name}_code")]


def _several_notes(lists: pl.Series, joiner: str) -> list[pl.Series]:
    distinct = lists.explode().drop_nulls().unique()
    read = read_notes(distinct)
    codes, texts = (
        lists.list.eval(pl.element().replace_strict(distinct, read[part], default=None, return_dtype=pl.String))
        for part in ("code", "text")
    )
    return [texts.list.join(joiner), codes.alias(f"{lists.name}_codes"), texts.alias(f"{lists.name}_texts")]
