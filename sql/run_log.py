"""The warehouse's record of runs and of what each concluded."""

import datetime as dt
import hashlib
from typing import Any

import polars as pl

from relgrowth.sql.warehouse import Warehouse, ids

_PUBLISHED = "SELECT run_id FROM runs WHERE status LIKE 'published%'"


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC).replace(tzinfo=None, microsecond=0)


class RunLog:
    def __init__(self, warehouse: Warehouse) -> None:
        self._db = warehouse

    def begin(self, version: str, settings: str, as_of: dt.date | None) -> int:
        """Open a run. What an unpublished run concluded is forgotten, so that this one reaches it afresh."""
        digest = hashlib.sha256(settings.encode()).hexdigest()[:16]
        with self._db.transaction():
            self._db.rows("UPDATE runs SET status = 'interrupted' WHERE status = 'running'")
            self.forget_unpublished()
            run_id = int(self._db.rows("SELECT coalesce(max(run_id), 0) + 1 FROM runs")[0][0])
            self._db.rows(
                "INSERT INTO runs VALUES ($run_id, $now, NULL, 'running', $version, $digest, $as_of)",
                run_id=run_id,
                now=_now(),
                version=version,
                digest=digest,
                as_of=as_of,
            )
            self._db.rows(
                "INSERT INTO settings_versions SELECT $digest, $text "
                "WHERE $digest NOT IN (SELECT settings_digest FROM settings_versions)",
                digest=digest,
                text=settings,
            )
        return run_id

    def forget_unpublished(self) -> None:
        self._db.rows(f"DELETE FROM assessment_changes WHERE run_id NOT IN ({_PUBLISHED})")
        self._db.rows(f"DELETE FROM alert_log WHERE first_run NOT IN ({_PUBLISHED})")
        self._db.rows(f"UPDATE alert_log SET resolved_run = NULL WHERE resolved_run NOT IN ({_PUBLISHED})")

    def finish(self, run_id: int, status: str) -> None:
        statement = "UPDATE runs SET status = $status, finished_at = $now WHERE run_id = $run_id"
        self._db.rows(statement, status=status, now=_now(), run_id=run_id)

    def runs(self, closing: int, status: str) -> pl.DataFrame:
        """The runs as they will stand once run `closing` has ended with `status`."""
        return self._db.frame(
            """
            SELECT * REPLACE (
                if(run_id = $closing, $status, status) AS status,
                if(run_id = $closing, $now, finished_at) AS finished_at
            )
            FROM runs
            """,
            closing=closing,
            status=status,
            now=_now(),
        )

    def settings_versions(self) -> pl.DataFrame:
        return self._db.frame("FROM settings_versions")

    def file_changes(self) -> pl.DataFrame:
        return self._db.frame(
            "SELECT run_id, file, version_id, in_force FROM file_changes JOIN file_versions USING (version_id)"
        )

    def latest_assessments(self) -> pl.DataFrame:
        return self._db.frame(
            """
            SELECT program, assessment, inputs
            FROM assessment_changes
            SEMI JOIN (SELECT program, max(run_id) AS run_id FROM assessment_changes GROUP BY program)
                USING (program, run_id)
            WHERE assessment IS NOT NULL
            """
        )

    def last_published(self) -> dict[str, Any] | None:
        return next(
            self._db.frame(f"FROM runs WHERE run_id IN ({_PUBLISHED}) ORDER BY run_id DESC LIMIT 1").iter_rows(
                named=True
            ),
            None,
        )

    def add_changes(self, changes: pl.DataFrame) -> None:
        self._db.insert("assessment_changes", changes)

    def change_runs(self) -> list[int]:
        return [run_id for (run_id,) in self._db.rows("SELECT DISTINCT run_id FROM assessment_changes")]

    def changes(self, run_ids: list[int]) -> pl.DataFrame:
        query = "SELECT run_id, program, assessment, why FROM assessment_changes WHERE run_id IN (FROM {ids})"
        return self._db.frame(query, ids=ids(run_ids))

    def alerts(self) -> pl.DataFrame:
        return self._db.frame("FROM alert_log ORDER BY first_run, program, alert_id")

    def save_alerts(self, changed: pl.DataFrame) -> None:
        if changed.height:
            self._db.rows("DELETE FROM alert_log WHERE alert_id IN (SELECT alert_id FROM {changed})", changed=changed)
            self._db.insert("alert_log", changed)
