"""The tables that the .sql files declare, read without DuckDB so that `relgrowth fit` stays quick.

A file in results/ is one published view: a first comment that says what a row is, its order, and commented columns.
"""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import polars as pl

_COLUMN = re.compile(r'^ +"?(\w+)"? ([A-Z]+(?:\[\])?)(?: NOT NULL)?,?(?: +-- (.*))?$', re.MULTILINE)
_TYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "VARCHAR[]": pl.List(pl.String),
    "DOUBLE": pl.Float64(),
    "BIGINT": pl.Int64(),
    "INTEGER": pl.Int32(),
    "BOOLEAN": pl.Boolean(),
    "TIMESTAMP": pl.Datetime("us"),
    "DATE": pl.Date(),
    "JSON": pl.String(),
}


@dataclass(frozen=True)
class View:
    """A `per_run` view is rewritten whole by each run; the others are kept up program by program."""

    name: str
    meaning: str
    order: list[str]
    per_run: bool
    schema: dict[str, pl.DataType]
    meanings: dict[str, str]
    definition: str

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns in order, with null for any that is absent and for NaN or infinity."""
        number = pl.col(pl.Float64)
        declared = frame.select(name for name in self.schema if name in frame.columns)
        return conform(declared.with_columns(pl.when(number.is_finite()).then(number)), self.schema)


def conform(frame: pl.DataFrame, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    if not frame.width:
        return pl.DataFrame(schema=schema)
    absent = {name: pl.lit(None, dtype) for name, dtype in schema.items() if name not in frame.columns}
    return frame.with_columns(**absent).select(pl.col(name).cast(dtype) for name, dtype in schema.items())


@cache
def views() -> dict[str, View]:
    found = {}
    for script in sorted(files("relgrowth.sql").joinpath("results").iterdir(), key=lambda script: script.name):
        text = script.read_text(encoding="utf-8")
        meaning, order = (line.removeprefix("-- ") for line in text.split("\n")[:2])
        columns = _COLUMN.findall(text)
        name = script.name.removesuffix(".sql")
        found[name] = View(
            name=name,
            meaning=meaning,
            order=order.split(";")[0].removeprefix("order: ").split(", "),
            per_run=order.endswith("per run"),
            schema={column: _TYPES[kind] for column, kind, _ in columns},
            meanings={column: comment for column, _, comment in columns},
            definition=text,
        )
    return found


@cache
def warehouse_schema(table: str) -> dict[str, pl.DataType]:
    """A warehouse table as the latest migration that creates it declares it."""
    scripts = sorted(files("relgrowth.sql").joinpath("migrations").iterdir(), key=lambda script: script.name)
    text = "".join(script.read_text(encoding="utf-8") for script in scripts)
    body = re.findall(rf"CREATE TABLE {table} \((.*?)\n\);", text, re.DOTALL)[-1]
    return {column: _TYPES[kind] for column, kind, _ in _COLUMN.findall(body)}
