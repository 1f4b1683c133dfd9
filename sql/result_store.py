"""The private copy of the results, kept up program by program. Publishing copies it.

It holds nothing that the warehouse cannot give again, so when in doubt it is simply thrown away.
"""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import polars as pl

from relgrowth.sql.catalog import View, views
from relgrowth.sql.database import Database, DatabaseError

# DuckDB keeps the space of scattered deleted rows, so the store is rebuilt after this share of programs was replaced.
_MOST_CHURN = 1.0


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _names(programs: Collection[str]) -> pl.DataFrame:
    return pl.DataFrame({"name": list(programs)}, {"name": pl.String})


class Results(Database):
    """Reads a results file, private or published."""

    def view(self, name: str, programs: Collection[str] | None = None) -> pl.DataFrame:
        if programs is None:
            return self.frame(f"FROM {name}")
        order = ", ".join(f'"{column}"' for column in views()[name].order)
        query = f"FROM stored.{name} WHERE program IN (FROM {{names}}) ORDER BY {order}"
        return self.frame(query, names=_names(programs))

    def fingerprints(self) -> dict[str, str]:
        return dict(self.rows("SELECT program, fingerprint FROM stored.fingerprints"))

    def history_of(self, programs: Collection[str]) -> pl.DataFrame:
        return self.frame(
            """
            SELECT program, run_id, started_at, why, COLUMNS('^(current_mtbf|reliability)')
            FROM stored.history JOIN stored.runs USING (run_id)
            WHERE present AND program IN (FROM {names})
            ORDER BY program, run_id
            """,
            names=_names(programs),
        )

    def latest_changes(self) -> dict[str, int]:
        return dict(self.rows("SELECT program, max(run_id) FROM stored.history GROUP BY program"))

    def moved_in(self, run_id: int) -> pl.DataFrame:
        query = (
            "SELECT program, present, why, previous_mtbf, current_mtbf, quarantined FROM assessment_changes WHERE "
            "run_id = $run_id"
        )
        return self.frame(query, run_id=run_id)

    def moved_between(self, first: int, last: int) -> pl.DataFrame:
        return self.frame(
            """
            WITH moved AS (
                SELECT program, string_agg(why, '; ' ORDER BY run_id) AS why
                FROM stored.history WHERE run_id > least($first, $last) AND run_id <= greatest($first, $last)
                GROUP BY program
            ),
            earlier AS (FROM assessment_history WHERE run_id = $first),
            later AS (FROM assessment_history WHERE run_id = $last)
            SELECT
                program,
                earlier.current_mtbf AS mtbf_before, later.current_mtbf AS mtbf_after,
                earlier.failures AS failures_before, later.failures AS failures_after,
                later.quarantined, why
            FROM moved LEFT JOIN earlier USING (program) LEFT JOIN later USING (program)
            ORDER BY abs(ln(mtbf_after / mtbf_before)) DESC NULLS FIRST, program
            """,
            first=first,
            last=last,
        )

    def observed_points(self) -> pl.DataFrame:
        return self.frame("SELECT program, time, cumulative_mtbf FROM stored.curves WHERE curve = 'observed'")

    def export_csv(self, name: str, path: Path) -> None:
        """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        columns = [
            f"""regexp_replace("{column}", '^([=+@\\t\\r-])', '''\\1') AS "{column}\""""
            if dtype == pl.String
            else f'"{column}"'
            for column, dtype in views()[name].schema.items()
        ]
        self.rows(f"COPY (SELECT {', '.join(columns)} FROM {name}) TO {_quoted(str(path))} (HEADER)")


class ResultStore(Results):
    def __init__(self, path: Path, build: str, keep: bool = False) -> None:
        """`keep` is for the rest of a run that has already brought the store up to date."""
        if not keep and not _is_reusable(path, build):
            for stale in path.parent.glob(f"{path.name}*"):
                if stale.is_file():
                    stale.unlink()
        fresh = not path.exists()
        super().__init__(path)
        if fresh:
            with self.transaction():
                self._create(build)

    def _create(self, build: str) -> None:
        statements = [
            "CREATE SCHEMA stored",
            "CREATE TABLE stored.fingerprints (program VARCHAR, fingerprint VARCHAR)",
            f"CREATE TABLE stored.build AS SELECT {_quoted(build)} AS build, 0.0::DOUBLE AS churn",
        ]
        for view in views().values():
            columns, order = (", ".join(f'"{name}"' for name in names) for names in (view.schema, view.order))
            statements += [
                view.definition,
                f"CREATE VIEW {view.name} AS SELECT {columns} FROM stored.{view.name} ORDER BY {order}",
            ]
            statements += _comments(view.name, view.meaning, view.meanings)
        self.rows(";\n".join([*statements, *_history_views(views()["assessments"])]))

    def forget(self, programs: Collection[str]) -> None:
        if not programs:
            return
        with self.transaction():
            share = "$number / greatest((SELECT count(*) FROM stored.fingerprints), 1000)"
            self.rows(f"UPDATE stored.build SET churn = churn + {share}", number=len(programs))
            for name in ("fingerprints", *(view.name for view in views().values() if not view.per_run)):
                self.rows(f"DELETE FROM stored.{name} WHERE program IN (FROM {{names}})", names=_names(programs))

    def add(self, frames: Mapping[str, pl.DataFrame], fingerprints: Mapping[str, str]) -> None:
        with self.transaction():
            for name, frame in frames.items():
                self.insert(f"stored.{name}", frame)
            self.insert(
                "stored.fingerprints",
                _names(fingerprints).select(program="name", fingerprint=pl.Series(list(fingerprints.values()))),
            )

    def rewrite(self, frames: Mapping[str, pl.DataFrame]) -> None:
        with self.transaction():
            for name, frame in frames.items():
                self.rows(f"DELETE FROM stored.{name}")
                self.insert(f"stored.{name}", views()[name].conform(frame))

    def replace_nameless_quarantine(self, rows: pl.DataFrame) -> None:
        """The rows set aside that belong to no program, and so to no shard."""
        with self.transaction():
            self.rows("DELETE FROM stored.quarantine WHERE program IS NULL")
            self.insert("stored.quarantine", views()["quarantine"].conform(rows))

    def history_runs(self) -> set[int]:
        return {run_id for (run_id,) in self.rows("SELECT DISTINCT run_id FROM stored.history")}

    def update_history(self, stale_runs: Collection[int], changes: pl.DataFrame) -> None:
        structure = json.dumps(
            {name: kind for name, kind, *_ in self.rows("DESCRIBE stored.assessments") if name != "program"}
        )
        with self.transaction():
            self.rows(
                "DELETE FROM stored.history WHERE list_contains($stale::INTEGER[], run_id)", stale=list(stale_runs)
            )
            self.rows(
                "INSERT INTO stored.history BY NAME SELECT run_id, why, assessment IS NOT NULL AS present, program, "
                f"unnest(from_json(assessment, {_quoted(structure)})) FROM {{changes}}",
                changes=changes,
            )

    def flush(self) -> None:
        """Move everything into the main file, so that a copy of it alone is whole."""
        self.rows("CHECKPOINT")


def _is_reusable(path: Path, build: str) -> bool:
    if path.exists():
        with suppress(DatabaseError), Database(path, read_only=True) as store:
            stored, churn = store.rows("SELECT build, churn FROM stored.build")[0]
            return bool(stored == build and churn <= _MOST_CHURN)
    return False


def _comments(view: str, meaning: str, columns: Mapping[str, str]) -> list[str]:
    return [
        f"COMMENT ON VIEW {view} IS {_quoted(meaning)}",
        *(f'COMMENT ON COLUMN {view}."{column}" IS {_quoted(text)}' for column, text in columns.items()),
    ]


def _history_views(assessments: View) -> list[str]:
    """The views in views/, which repeat the columns of `assessments` where they say {assessment_columns}."""
    statements = [
        (
            "CREATE TABLE stored.history AS SELECT 0 AS run_id, '' AS why, true AS present, * FROM "
            "stored.assessments LIMIT 0"
        )
    ]
    columns = ", ".join(f'history."{name}"' for name in assessments.schema)
    for script in sorted(files("relgrowth.sql").joinpath("views").iterdir(), key=lambda script: script.name):
        text = script.read_text(encoding="utf-8")
        meaning, *described = (line.removeprefix("-- ") for line in text.split("\n") if line.startswith("-- "))
        own = dict(line.split(": ", 1) for line in described)
        inherited = assessments.meanings if "{assessment_columns}" in text else {}
        statements += [
            text.replace("{assessment_columns}", columns),
            *_comments(script.name.removesuffix(".sql"), meaning, inherited | own),
        ]
    return statements
