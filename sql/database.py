"""An open DuckDB file that speaks polars."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import duckdb
import polars as pl

from relgrowth.sql.engines import attach, detach

DatabaseError = duckdb.Error
MissingTableError = duckdb.CatalogException
DiskError = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)
LOG_ENDING = ".wal"
_FRAME_NUMBERS = itertools.count()


def log_of(path: Path) -> Path:
    """Where DuckDB keeps the changes to a database that it has not yet moved into the main file."""
    return Path(f"{path.resolve()}{LOG_ENDING}")


def remove_database(path: Path) -> None:
    """Delete a database and its log, and no other file whose name begins alike."""
    # A log without its database would be replayed onto the next one.
    log_of(path).unlink(missing_ok=True)
    path.unlink(missing_ok=True)


class Database:
    """Keyword arguments fill $name parameters; a polars frame among them is the table {name}.

    While a file is open for writing, it cannot be opened again, even by this process.
    """

    def __init__(self, path: Path, read_only: bool = False, compact: bool = True) -> None:
        self._connection = attach(path, read_only, compact)
        self._remembered: dict[str, pl.DataFrame] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file. The connection may then serve another, so this object cannot reach it any more."""
        detach(self._connection)
        del self._connection

    def rows(self, statement: str, **values: object) -> list[tuple[Any, ...]]:
        """Run a statement, and return its rows."""
        self._remembered.clear()
        with self._bound(statement, values) as (text, parameters):
            return self._connection.execute(text, parameters).fetchall()

    def frame(self, query: str, **values: object) -> pl.DataFrame:
        """Run a query, and return its rows as a frame."""
        with self._bound(query, values) as (text, parameters):
            result: pl.DataFrame = self._connection.sql(text, params=parameters).pl()
            return result

    def remembered(self, query: str) -> pl.DataFrame:
        """`frame`, for a query that a stage asks again and again. Any statement in between has it run afresh."""
        if query not in self._remembered:
            self._remembered[query] = self.frame(query)
        return self._remembered[query].clone()

    def insert(self, table: str, frame: pl.DataFrame) -> None:
        """Add a frame's rows to a table, matching the columns by name."""
        if frame.height:
            self.rows(f"INSERT INTO {table} BY NAME SELECT * FROM {{new}}", new=frame)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Keep all that the block writes, or none of it."""
        self.rows("BEGIN")
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.rows("ROLLBACK")
            raise
        self.rows("COMMIT")

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        """For the rest of a subclass's `__init__`, whose caller would have nothing to close."""
        try:
            yield
        except BaseException:
            self.close()
            raise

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
