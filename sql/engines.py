"""DuckDB's engines, which never fetch an extension, and their reuse from one database file to the next.

Starting an engine takes some 20 ms, and attaching a file to one takes under 1 ms. A run opens its two files a dozen
times, so an engine that has let go of its file waits here for the next. It holds one file at a time.
"""

import atexit
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb

from relgrowth.sql.definitions import quoted

OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
# The older storage format lets analysts use DuckDB 1.4 too.
_WRITING = OFFLINE | {"storage_compatibility_version": "v1.4.0", "memory_limit": "1GB", "checkpoint_threshold": "512MB"}
_idle: list[duckdb.DuckDBPyConnection] = []


def connect(path: Path | str, read_only: bool, config: dict[str, Any]) -> duckdb.DuckDBPyConnection:
    """A connection, on a new engine, that prints nothing and keeps time in UTC."""
    connection = duckdb.connect(str(path), read_only=read_only, config=config)
    connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'").fetchall()
    return connection


def attach(path: Path, read_only: bool, compact: bool = True) -> duckdb.DuckDBPyConnection:
    """A connection whose default database is this file. Hand it to `detach` when done.

    With `compact`, DuckDB joins up a table's small or half-deleted groups of rows whenever it saves the file.
    """
    try:
        connection = _idle.pop()
    except IndexError:
        connection = connect(":memory:", False, _WRITING)
    file = path.absolute()
    options = "TYPE duckdb, READ_ONLY" if read_only else "TYPE duckdb"
    statements = [
        # What does not fit in memory goes beside the file, and not into the current folder.
        f"SET temp_directory = {quoted(f'{file}.tmp')}",
        "RESET max_vacuum_tasks" if compact else "SET max_vacuum_tasks = 0",
        f"ATTACH {quoted(str(file))} AS attached ({options})",
        "USE attached",
    ]
    try:
        connection.execute("; ".join(statements)).fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


def detach(connection: duckdb.DuckDBPyConnection) -> None:
    """Move the file's log into it and unlock it, as closing the connection would, but keep the engine."""
    # This fails if the engine has met a fatal fault, is within a transaction, or has made its temporary folder.
    # Closing then lets go of the file and removes that folder. What was committed is safe in the file's log.
    with suppress(duckdb.Error):
        connection.execute("BEGIN; USE memory; COMMIT; DETACH attached; SET temp_directory = ''").fetchall()
        _idle.append(connection)
        return
    connection.close()


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()
