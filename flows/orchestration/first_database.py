"""A new workspace's Prefect database, made from a record of the tables that Prefect's own migrations leave.

Replaying those migrations, over a hundred, is more than half of a server's first start. The record names the last of
them, so Prefect finds nothing left to do, and upgrades the database as usual when it is itself upgraded.
scripts/record_prefect_schema.py makes the record.
"""

import sqlite3
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

DATABASE = "prefect.db"
RECORD = Path(__file__).with_name("prefect_schema.sql")


def heading() -> str:
    """The first line of a record that holds for the installed Prefect."""
    return f"-- Prefect {version('prefect')}"


def make_first_database(home: Path) -> None:
    """Make the database in `home`, unless there is one. For any other version of Prefect, it is left to Prefect."""
    # SQLite would apply a log that has lost its database to a new one.
    if any(home.glob(f"{DATABASE}*")):
        return
    first_line, _, statements = RECORD.read_text(encoding="utf-8").partition("\n")
    if first_line != heading():
        return
    # It is one transaction. After a fault or a kill the database is empty, and Prefect fills it or says why it cannot.
    with suppress(sqlite3.Error), closing(sqlite3.connect(home / DATABASE)) as database:
        database.executescript(statements)
