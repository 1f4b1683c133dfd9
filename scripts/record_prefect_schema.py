"""Record the database that the installed Prefect's migrations make. Run it when the lock moves to another Prefect."""

import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from relgrowth.flows.orchestration.first_database import DATABASE, RECORD, heading

CREDIT = "-- Written by scripts/record_prefect_schema.py. The schema is Prefect's, under the Apache License 2.0."
# What Prefect's server does as it starts.
MIGRATE = """
import asyncio, os
from prefect.server.database import provide_database_interface

asyncio.run(provide_database_interface().create_db())
os._exit(0)
"""


def main() -> None:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    with tempfile.TemporaryDirectory() as home:
        subprocess.run([sys.executable, "-c", MIGRATE], env=environment | {"PREFECT_HOME": home}, cwd=home, check=True)
        with closing(sqlite3.connect(Path(home, DATABASE))) as database:
            lines = [line.rstrip() for statement in database.iterdump() for line in statement.splitlines()]
    RECORD.write_text("\n".join([heading(), CREDIT, *lines, ""]), encoding="utf-8")


if __name__ == "__main__":
    main()
