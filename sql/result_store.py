"""The private copy of the results, kept up program by program. Publishing copies it.

It holds nothing that the warehouse cannot give again, so when in doubt it is simply thrown away.
"""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

import polars as pl

from relgrowth.contracts.views import views
from relgrowth.contracts.views.assessments import ASSESSMENTS
from relgrowth.contracts.views.rows import FAILURES, QUARANTINE, each_row_once
from relgrowth.contracts.views.view import Type
from relgrowth.sql.database import Database, DatabaseError
from relgrowth.sql.definitions import listed, quoted, result_definitions

# DuckDB keeps the space of scattered deleted rows, so the store is rebuilt after this share of programs was replaced.
_MOST_CHURN = 1.0
# Most nights add a group of rows to each table, and a group takes a block of 256 kB however few rows it has. So the
# groups are joined up again once there are more than this. Our own choice.
_MOST_GROUPS = 4


def _names(programs: Collection[str]) -> pl.DataFrame:
    return pl.DataFrame({"name": list(programs)}, {"name": pl.String})


class Results(Database):
    """Reads a results file, private or published."""

    def view(self, name: str, programs: Collection[str] | None = None) -> pl.DataFrame:
        """A view's rows in its own order, with its private columns; only those of `programs`, if given.

        The whole of `quarantine` is read to be listed and counted, and so comes without the repeats for children.
        """
        order = listed(views()[name].order)
        if programs is None:
            rows = self.remembered(f"FROM stored.{name} ORDER BY {order}")
            return each_row_once(rows) if name == QUARANTINE.name else rows
        query = f"FROM stored.{name} WHERE program IN (FROM {{names}}) ORDER BY {order}"
        return self.frame(query, names=_names(programs))

    def several(self, names: Collection[str], programs: Collection[str] | None = None) -> dict[str, pl.DataFrame]:
        """`view` for each of these names. Most views of most workspaces are empty, and those are not read."""
        filled = self._filled(names)
        return {name: self.view(name, programs) if name in filled else views()[name].stored.empty() for name in names}

    def _filled(self, tables: Collection[str]) -> list[str]:
        """Those of the stored tables that have any row."""
        counts = self.rows(" UNION ALL ".join(f"SELECT {quoted(name)}, count(*) FROM stored.{name}" for name in tables))
        return [name for name, count in counts if count]

    def fingerprints(self) -> dict[str, str]:
        return dict(self.rows("SELECT program, fingerprint FROM stored.fingerprints"))

    def units_in(self, programs: Collection[str]) -> int:
        """How many units these programs have in all."""
        query = "SELECT count(*) FROM stored.units WHERE program IN (FROM {names})"
        return int(self.rows(query, names=_names(programs))[0][0])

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

    def export_csv_files(self, names: Collection[str], folder: Path) -> None:
        """Write each of these views as NAME.csv. An empty one has its header alone."""
        filled = self._filled(names)
        for name in names:
            path = folder / f"{name}.csv"
            if name in filled:
                self._export_csv(name, path)
            else:
                path.write_bytes(f"{','.join(views()[name].public)}\n".encode())

    def _export_csv(self, name: str, path: Path) -> None:
        """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        columns = [
            f"""regexp_replace("{field.name}", '^([=+@\\t\\r-])', '''\\1') AS "{field.name}\""""
            if field.type in (Type.TEXT, Type.JSON)
            else f'"{field.name}"'
            for field in views()[name].public_fields
        ]
        self.rows(f"COPY (SELECT {', '.join(columns)} FROM {name}) TO {quoted(str(path))} (HEADER)")


class ResultStore(Results):
    def __init__(self, path: Path, build: str, keep: bool = False) -> None:
        """`keep` is for the rest of a run that has already brought the store up to date."""
        if not keep and not _is_reusable(path, build):
            for stale in (Path(f"{path}.wal"), path):
                stale.unlink(missing_ok=True)
        fresh = not path.exists()
        # Joining up the shards' rows would write them all again, and leave the first copy as a hole in the file.
        super().__init__(path, compact=False)
        if fresh:
            with self._closing_on_failure(), self.transaction():
                self._create(build)
        elif not keep:
            with self._closing_on_failure():
                self._compact_if_scattered()

    def _compact_if_scattered(self) -> None:
        """Have DuckDB join up the groups of the tables that this run changes, when it saves the file."""
        groups = self.rows("SELECT count(DISTINCT row_group_id) FROM pragma_storage_info('stored.fingerprints')")[0][0]
        if groups > _MOST_GROUPS:
            self.rows("RESET max_vacuum_tasks")

    def _create(self, build: str) -> None:
        statements = [
            "CREATE SCHEMA stored",
            "CREATE TABLE stored.fingerprints (program TEXT, family TEXT, fingerprint TEXT, first_line BIGINT)",
            f"CREATE TABLE stored.build AS SELECT {quoted(build)} AS build, 0.0::DOUBLE AS churn",
        ]
        self.rows(";\n".join([*statements, *result_definitions()]))

    def families(self) -> pl.DataFrame:
        """Each `program` with its `family`, which is named by its top-level program, and that one's `fingerprint`.

        A family whose lines can be renumbered also has the `first_line` of its log.
        """
        return self.frame("FROM stored.fingerprints")

    def forget(self, families: Collection[str]) -> None:
        """Delete the results of these top-level programs, and of all under them."""
        if not families:
            return
        query = "SELECT program AS name FROM stored.fingerprints WHERE family IN (FROM {names})"
        programs = self.frame(query, names=_names(families))
        with self.transaction():
            share = "$number / greatest((SELECT count(*) FROM stored.fingerprints), 1000)"
            self.rows(f"UPDATE stored.build SET churn = churn + {share}", number=len(programs))
            by_program = [view.name for view in views().values() if not view.per_run]
            for name in self._filled(["fingerprints", *by_program]):
                self.rows(f"DELETE FROM stored.{name} WHERE program IN (FROM {{names}})", names=programs)

    def add(self, frames: Mapping[str, pl.DataFrame], fingerprints: pl.DataFrame) -> None:
        """Add whole families, within a transaction. `fingerprints` has their rows of `families`."""
        for name, frame in frames.items():
            self.insert(f"stored.{name}", frame.select(_worth_storing(name, frame)))
        self.insert("stored.fingerprints", fingerprints)

    def renumber_lines(self, moves: pl.DataFrame) -> None:
        """The log of each `program` has moved `lines_on` down its file."""
        if moves.is_empty():
            return
        with self.transaction():
            for table, column in ((FAILURES.name, "line"), ("fingerprints", "first_line")):
                self.rows(
                    f"UPDATE stored.{table} SET {column} = {column} + lines_on FROM {{moves}} AS moves "
                    f"WHERE {table}.program = moves.program",
                    moves=moves,
                )

    def rewrite(self, frames: Mapping[str, pl.DataFrame]) -> None:
        with self.transaction():
            for name, frame in frames.items():
                self.rows(f"DELETE FROM stored.{name}")
                self.insert(f"stored.{name}", views()[name].conform(frame))

    def replace_nameless(self, frames: Mapping[str, pl.DataFrame]) -> None:
        """Replace the rows of some views that belong to no program, and so to no shard."""
        with self.transaction():
            for name, frame in frames.items():
                self.rows(f"DELETE FROM stored.{name} WHERE program IS NULL")
                self.insert(f"stored.{name}", frame)

    def history_runs(self) -> set[int]:
        return {run_id for (run_id,) in self.rows("SELECT DISTINCT run_id FROM stored.history")}

    def update_history(self, stale_runs: Collection[int], changes: pl.DataFrame) -> None:
        structure = json.dumps(
            {field.name: field.type.sql for field in ASSESSMENTS.public_fields if field.name != "program"}
        )
        with self.transaction():
            self.rows(
                "DELETE FROM stored.history WHERE list_contains($stale::INTEGER[], run_id)", stale=list(stale_runs)
            )
            self.rows(
                "INSERT INTO stored.history BY NAME SELECT run_id, why, assessment IS NOT NULL AS present, program, "
                f"unnest(from_json(assessment, {quoted(structure)})) FROM {{changes}}",
                changes=changes,
            )

    def flush(self) -> None:
        """Move everything into the main file, so that a copy of it alone is whole."""
        self.rows("CHECKPOINT")


def _worth_storing(view: str, frame: pl.DataFrame) -> list[str]:
    """The columns that have any value, and that the table does not work out for itself."""
    worked_out = {field.name for field in views()[view].fields if field.equals}
    return [column.name for column in frame if column.null_count() < len(column) and column.name not in worked_out]


def _is_reusable(path: Path, build: str) -> bool:
    if path.exists():
        with suppress(DatabaseError), Database(path, read_only=True) as store:
            stored, churn = store.rows("SELECT build, churn FROM stored.build")[0]
            return bool(stored == build and churn <= _MOST_CHURN)
    return False
