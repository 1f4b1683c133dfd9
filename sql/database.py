"""A DuckDB connection that speaks polars and never fetches an extension."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import duckdb
import polars as pl

DatabaseError = duckdb.Error
DiskError = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)
OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
# The older storage format lets analysts use DuckDB 1.4 too.
_WRITING = OFFLINE | {"storage_compatibility_version": "v1.4.0", "memory_limit": "1GB", "checkpoint_threshold": "512MB"}
_FRAME_NUMBERS = itertools.count()


def connect(path: Path | str, read_only: bool, config: dict[str, Any]) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(str(path), read_only=read_only, config=config)
    connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'").fetchall()
    return connection


class Database:
    """Keyword arguments fill $name parameters; a polars frame among them is the table {name}."""

    def __init__(self, path: Path, read_only: bool = False) -> None:
        self._connection = connect(path, read_only, _WRITING)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def rows(self, statement: str, **values: object) -> list[tuple[Any, ...]]:
        with self._bound(statement, values) as (text, parameters):
            return self._connection.execute(text, parameters).fetchall()

    def frame(self, query: str, **values: object) -> pl.DataFrame:
        with self._bound(query, values) as (text, parameters):
            result: pl.DataFrame = self._connection.sql(text, params=parameters).pl()
            return result

    def insert(self, table: str, frame: pl.DataFrame) -> None:
        if frame.height:
            self.rows(f"INSERT INTO {table} BY NAME SELECT * FROM {{new}}", new=frame)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.rows("BEGIN")
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.rows("ROLLBACK")
            raise
        self.rows("COMMIT")

    @contextmanager
    def _bound(self, text: str, values: dict[str, object]) -> Iterator[tuple[str, dict[str, object] | None]]:
        frames = {name: value for name, value in values.items() if isinstance(value, pl.DataFrame)}
        names = {name: f"frame_{next(_FRAME_NUMBERS)}" for name in frames}
        for name, frame in frames.items():
            self._connection.register(names[name], frame.to_arrow())
            text = text.replace(f"{{{name}}}", names[name])
        try:
            yield text, {name: value for name, value in values.items() if name not in frames} or None
        finally:
            with suppress(duckdb.Error):
                for name in names.values():
                    self._connection.unregister(name)
