"""The private warehouse: file versions and their typed rows."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import polars as pl

from relgrowth.contracts.notes.deliveries import ExportNote
from relgrowth.contracts.shard import CHECKED_RECORDS
from relgrowth.contracts.states import FileStatus, RowFate
from relgrowth.contracts.warehouse import RECORDS
from relgrowth.sql.database import Database
from relgrowth.sql.migration import migrate, migration_scripts

_BY_TABLE = ("records", "rejections", "checks", "table_programs", "source_tables")
_NOT_VALIDATED = ("raw", "kept", "program_key", "earliest", "latest")
# The `file` of a version's rows. Lines of an earlier version are not those of the file as it stands.
_FILE = "CASE WHEN ended = 'kept' THEN file || ' (version ' || version_id || ')' ELSE file END"


def ids(values: Collection[int]) -> pl.DataFrame:
    return pl.DataFrame({"id": list(values)}, {"id": pl.Int64})


class Warehouse(Database):
    def __init__(self, path: Path) -> None:
        if not path.exists():
            # Made under another name, so that a crash cannot leave half a database in the way.
            partial = path.with_suffix(".new")
            for stale in (partial, Path(f"{partial}.wal")):
                stale.unlink(missing_ok=True)
            Database(partial).close()
            partial.replace(path)
        super().__init__(path)
        self._filled: list[str] | None = None
        with self._closing_on_failure():
            migrate(self, migration_scripts())
            self._make_room_for_input_columns()

    def _make_room_for_input_columns(self) -> None:
        """Give `records` any input column that it lacks, so that declaring one needs no migration.

        The rows themselves are read again from the archive whenever the code changes.
        """
        present = {name for name, *_ in self.rows("DESCRIBE records")}
        if absent := [name for name in RECORDS.columns if name not in present]:
            for name, kind, *_ in self.rows("DESCRIBE FROM {new}", new=RECORDS.empty().select(absent)):
                self.rows(f'ALTER TABLE records ADD COLUMN "{name}" {kind}')

    def feed_memory(self, feed: str) -> dict[str, Any]:
        """What a feed left for itself at its last look."""
        stored = self.rows("SELECT memory FROM feed_memory WHERE feed = $feed", feed=feed)
        return dict(json.loads(stored[0][0])) if stored else {}

    def save_feed_memory(self, feed: str, memory: dict[str, Any]) -> None:
        if memory != self.feed_memory(feed):
            self.rows("DELETE FROM feed_memory WHERE feed = $feed", feed=feed)
            self.rows("INSERT INTO feed_memory VALUES ($feed, $memory)", feed=feed, memory=json.dumps(memory))

    def versions(self) -> pl.DataFrame:
        return self.remembered("SELECT * FROM file_versions ORDER BY version_id")

    def save_versions(self, changed: pl.DataFrame) -> None:
        if changed.height:
            self.rows("DELETE FROM file_versions WHERE version_id IN (FROM {ids})", ids=ids(changed["version_id"]))
            self.insert("file_versions", changed)

    def replace(self, table: str, frame: pl.DataFrame) -> None:
        self.rows(f"DELETE FROM {table}")
        self.insert(table, frame)

    def forget_rows(self, version_ids: Collection[int]) -> None:
        if version_ids:
            self.rows("DELETE FROM lines_left_out WHERE version_id IN (FROM {ids})", ids=ids(version_ids))
        query = "SELECT table_id FROM source_tables WHERE version_id IN (FROM {ids})"
        tables = self.frame(query, ids=ids(version_ids))
        for name in _BY_TABLE if tables.height else ():
            self.rows(f"DELETE FROM {name} WHERE table_id IN (FROM {{tables}})", tables=tables)

    def next_table_id(self) -> int:
        return int(self.rows("SELECT coalesce(max(table_id + rows), 0) + 1 FROM source_tables")[0][0])

    def source_tables(self) -> pl.DataFrame:
        return self.remembered(
            f"""
            SELECT source_tables.*, {_FILE} AS file, file AS path, delivery, status, reason, validated
            FROM source_tables JOIN file_versions USING (version_id)
            ORDER BY table_id
            """
        )

    def records_between(self, first: int, last: int, table_ids: Collection[int]) -> pl.DataFrame:
        """The rows to validate: not those that were handed on, and blank in the wide columns that no rule reads."""
        rows = self.frame(
            f"""
            SELECT {self._selected(but=_NOT_VALIDATED)}, time_basis
            FROM records JOIN source_tables USING (table_id)
                ANTI JOIN table_programs AS checked
                    ON checked.table_id = records.table_id AND checked.program_key = records.program_key
            WHERE position BETWEEN $first AND $last AND records.table_id IN (FROM {{ids}})
            """,
            first=first,
            last=last,
            ids=ids(table_ids),
        )
        return RECORDS.fill(rows.drop("time_basis")).with_columns(rows["time_basis"])

    def size_of_unchecked(self, table_ids: Collection[int]) -> tuple[int, int]:
        """How many rows of these tables were not handed on, and of how many programs."""
        query = """
            SELECT count(*), count(DISTINCT program_key)
            FROM records ANTI JOIN table_programs USING (table_id, program_key) WHERE table_id IN (FROM {ids})
            """
        rows, programs = self.frame(query, ids=ids(table_ids)).row(0)
        return rows, programs

    def filled_columns(self) -> list[str]:
        """The columns of `records` that have any value. Most have none, and need not be fetched."""
        if self._filled is None:
            counts = self.frame("SELECT count(COLUMNS(*)) FROM records").row(0, named=True)
            self._filled = [name for name in RECORDS.columns if counts[name] or name in ("table_id", "position")]
        return self._filled

    def _selected(self, but: Collection[str] = ()) -> str:
        return ", ".join(f'records."{name}"' for name in self.filled_columns() if name not in but)

    def add_records(self, records: pl.DataFrame) -> None:
        """Add typed rows, which may lack the columns that they do not fill."""
        self._filled = None
        self.insert(RECORDS.name, records)

    def records_of_table(self, table_id: int) -> pl.DataFrame:
        """The rows of one table that no expectation has rejected yet."""
        return self.frame(
            """
            SELECT * FROM records ANTI JOIN rejections USING (position)
            WHERE table_id = $table_id AND event IS DISTINCT FROM 'ignore'
            ORDER BY position
            """,
            table_id=table_id,
        )

    def tables_with_accepted_records(self, table_ids: Collection[int]) -> pl.Series:
        """Those of the tables for which `records_of_table` has any row."""
        query = """
            SELECT DISTINCT table_id FROM records ANTI JOIN rejections USING (position)
            WHERE table_id IN (FROM {ids}) AND event IS DISTINCT FROM 'ignore'
            """
        return self.frame(query, ids=ids(table_ids))["table_id"]

    def records_of(self, members: pl.DataFrame) -> pl.DataFrame:
        """The rows, with their `reason` if rejected, of each (table_id, program_key) in `members`."""
        rows = self.frame(
            f"""
            SELECT {self._selected()}, reason
            FROM records
            SEMI JOIN {{members}} AS members
                ON records.table_id = members.table_id AND records.program_key IS NOT DISTINCT FROM members.program_key
            LEFT JOIN rejections USING (position)
            WHERE records.table_id BETWEEN $first AND $last
            """,
            members=members.select("table_id", "program_key"),
            first=members["table_id"].min() or 0,
            last=members["table_id"].max() or 0,
        )
        return CHECKED_RECORDS.fill(rows)

    def distinct_values(self, table_ids: list[int], column: str) -> pl.DataFrame:
        query = (
            f"SELECT DISTINCT table_id, program_key, {column} AS value FROM records WHERE table_id IN (FROM {{ids}})"
        )
        return self.frame(query, ids=ids(table_ids))

    def table_programs(self) -> pl.DataFrame:
        """What each table has of each program. Only a file's newest version says what it has `rewritten`."""
        return self.frame(
            """
            SELECT table_programs.* REPLACE (CASE WHEN ended IS NULL THEN rewritten ELSE 0 END AS rewritten)
            FROM table_programs JOIN source_tables USING (table_id) JOIN file_versions USING (version_id)
            ORDER BY table_id, program_key
            """
        )

    def tables_with_records(self) -> pl.DataFrame:
        """The `table_id` of each table that has any."""
        return self.frame("SELECT DISTINCT table_id FROM records")

    def first_rejections(self, version_ids: Collection[int]) -> list[tuple[Any, ...]]:
        """The version, sheet, line and reason of the first rejected row of each of these versions."""
        if not len(version_ids):
            return []
        return self.rows(
            """
            SELECT DISTINCT ON (version_id) version_id, sheet, line, reason
            FROM rejections JOIN records USING (table_id, position) JOIN source_tables USING (table_id)
            WHERE version_id IN (FROM {ids})
            ORDER BY version_id, position
            """,
            ids=ids(version_ids),
        )

    def lines_left_out(self) -> pl.DataFrame:
        """The lines of the loaded files that have no records."""
        query = f"""
            WITH lines AS (
                FROM lines_left_out
                UNION ALL BY NAME
                SELECT version_id, sheet, $superseded AS fate, $repeated AS detail, lines_repeated AS rows
                FROM source_tables
                WHERE lines_repeated > 0
            )
            SELECT {_FILE} AS file, lines.* FROM lines JOIN file_versions USING (version_id) WHERE status = $loaded
            """
        words = {"loaded": FileStatus.LOADED.value, "superseded": RowFate.SUPERSEDED.value}
        return self.frame(query, repeated=ExportNote.REPEATED().pack(), **words)

    def checks(self) -> pl.DataFrame:
        return self.frame(
            f"""
            SELECT {_FILE} AS file, sheet, suite, rule, rows, failed, severity
            FROM checks JOIN source_tables USING (table_id) JOIN file_versions USING (version_id)
            WHERE status = 'loaded'
            """
        )

    def files(self) -> pl.DataFrame:
        """The rows of the `files` view."""
        return self.remembered(
            """
            WITH counts AS (
                SELECT version_id, sum(table_programs.rows)::BIGINT AS rows
                FROM table_programs JOIN source_tables USING (table_id)
                GROUP BY version_id
            )
            SELECT
                file, status, reason, version_id, sha256, bytes, first_run,
                present AS in_inbox, ended IS NULL AS current,
                CASE WHEN status = 'loaded' THEN coalesce(rows, 0) END AS rows,
                CASE WHEN len(notices) > 0 THEN notices END AS notices
            FROM file_versions LEFT JOIN counts USING (version_id)
            UNION ALL BY NAME
            SELECT *, true AS in_inbox, true AS current FROM files_not_taken
            """
        )
