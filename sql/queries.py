"""Users' queries: read-only, confined to the results file, and limited in time and memory."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import duckdb

from relgrowth.sql.database import OFFLINE, connect

CATALOG = """
SELECT
    view_name AS view, views.comment AS row_meaning,
    column_name AS "column", data_type AS type, columns.comment AS meaning
FROM duckdb_views() AS views JOIN duckdb_columns() AS columns ON columns.table_oid = views.view_oid
WHERE NOT views.internal
ORDER BY view_name, column_index
"""
_BATCH = 10_000


class QueryError(Exception):
    pass


@contextmanager
def run_query(
    path: Path, query: str, seconds: float = 60, memory: str = "2GB"
) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The column names and the rows, which stream so that a huge answer cannot fill the memory."""
    config = OFFLINE | {"memory_limit": memory, "temp_directory": ""}
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(connect(stack.enter_context(published(path)), True, config))
            connection.execute("SET enable_external_access = false; SET lock_configuration = true").fetchall()
            timer = threading.Timer(seconds, connection.interrupt)
            stack.callback(timer.cancel)
            timer.start()
            _refuse_all_but_reading(connection, query)
            cursor = connection.execute(query)
            if not cursor.description:
                raise QueryError("the statement gives no rows")

            def rows() -> Iterator[tuple[Any, ...]]:
                while batch := cursor.fetchmany(_BATCH):
                    yield from batch
                    if timer.finished.is_set():
                        raise duckdb.InterruptException

            yield [column[0] for column in cursor.description], rows()
        except duckdb.InterruptException:
            raise QueryError(f"the query was stopped after {seconds:g} s; raise --timeout to allow more") from None
        except duckdb.OutOfMemoryException:
            raise QueryError(f"the query needs more than {memory}; raise --memory to allow more") from None
        except duckdb.Error as error:
            raise QueryError(str(error)) from None


@contextmanager
def published(path: Path) -> Iterator[Path]:
    """The results file, or a copy of it if a client has it open for writing, which locks readers out."""
    try:
        connect(path, True, OFFLINE).close()
    except duckdb.IOException as error:
        if "lock" not in str(error):
            raise
        with tempfile.TemporaryDirectory() as folder:
            yield Path(shutil.copyfile(path, Path(folder) / path.name))
    else:
        yield path


def _refuse_all_but_reading(connection: duckdb.DuckDBPyConnection, query: str) -> None:
    """For a plain message. The read-only file and the locked configuration are what keep a query harmless."""
    statements = connection.extract_statements(query)
    if not statements:
        raise QueryError("the query is empty")
    for statement in statements:
        # PIVOT comes as MULTI.
        if (kind := statement.type.name) not in ("SELECT", "EXPLAIN", "MULTI"):
            raise QueryError(
                f"only queries are allowed here, and this is a {kind} statement; the results are read-only"
            )
