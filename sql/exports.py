"""The warehouse's work on series of exports."""

from collections.abc import Collection

import polars as pl

from relgrowth.contracts.warehouse import RECORDS
from relgrowth.sql.warehouse import Warehouse, ids

_NOT_CONTENT = ("table_id", "position", "line", "raw", "kept")


def save_arrangement(warehouse: Warehouse, arranged: pl.DataFrame) -> None:
    """Set the `place` of each `table_id`, and the spans `covered` by newer exports."""
    warehouse.rows(
        """
        UPDATE source_tables SET place = new.place, covered = new.covered
        FROM {arranged} AS new
        WHERE source_tables.table_id = new.table_id
        """,
        arranged=arranged,
    )


def forget_repeated_rows(warehouse: Warehouse, table_ids: Collection[int]) -> None:
    """Delete the records of these exports that a newer one of their source has too, and count the lines that go.

    They could never count, and 90 days exported nightly would otherwise be stored and assessed 90 times over.
    """
    content = ", ".join(f'records."{name}"' for name in RECORDS.columns if name not in _NOT_CONTENT)
    repeated = warehouse.frame(
        f"""
        WITH keyed AS (
            SELECT
                records.table_id, position, line, source, place, program_key, event_id, unit, time, earliest,
                reason IS NULL AS is_good,
                coalesce(event IN ('start', 'restored'), false) AS is_return,
                -- Within a window the date decides, so a row counter or an export stamp does not keep a row.
                hash({content}, reason, if(earliest IS NULL OR delivery_mode = 'append', kept, NULL)) AS content
            FROM records JOIN source_tables USING (table_id) LEFT JOIN rejections USING (position)
            -- In the other bases a row's meaning rests on the rows before it.
            WHERE records.table_id IN (FROM {{ids}}) AND coalesce(time_basis IN ('cumulative', 'age'), true)
        ),
        -- Rows with no id are told apart by their number, so those of one unit and moment go or stay together.
        moments AS (
            SELECT
                *,
                sum(content) OVER (PARTITION BY source, place, program_key, event_id, unit, time, earliest) AS moment
            FROM keyed
        ),
        judged AS (
            SELECT
                table_id, position, line,
                place < max(place) OVER (PARTITION BY source, content, moment)
                OR event_id IS NOT NULL AND place < coalesce(
                    max(place) FILTER (is_good) OVER (PARTITION BY source, program_key, event_id, is_return), place
                ) AS is_repeated
            FROM moments
        )
        SELECT table_id, position, line, bool_and(is_repeated) OVER (PARTITION BY table_id, line) AS is_whole_line
        FROM judged
        QUALIFY is_repeated
        """,
        ids=ids(table_ids),
    )
    if repeated.is_empty():
        return
    warehouse.rows("DELETE FROM records WHERE position IN (FROM {gone})", gone=repeated.select("position"))
    warehouse.rows(
        """
        UPDATE source_tables SET lines_repeated = lines_repeated + gone.line
        FROM {gone} AS gone
        WHERE source_tables.table_id = gone.table_id
        """,
        gone=repeated.filter("is_whole_line").group_by("table_id").agg(pl.col("line").n_unique()),
    )


def remaining_rows(warehouse: Warehouse, table_ids: Collection[int]) -> pl.DataFrame:
    """The dates of these tables' records, and whether each `may_stand_in` for a bad row with its id."""
    return warehouse.frame(
        """
        SELECT
            table_id, epoch(earliest) AS earliest, epoch(latest) AS latest,
            coalesce(event_id IN (
                SELECT event_id FROM records AS bad SEMI JOIN rejections USING (position)
                WHERE bad.table_id <> records.table_id
            ), false) AS may_stand_in
        FROM records
        WHERE table_id IN (FROM {ids})
        """,
        ids=ids(table_ids),
    )


def ages_of_rows(warehouse: Warehouse, version_ids: Collection[int]) -> pl.DataFrame:
    """What says how old each failure and reading of these versions is, and whether it `is_summarised` yet."""
    return warehouse.frame(
        """
        SELECT
            version_id, kind, epoch(earliest) AS instant, event_id, reason IS NULL AS is_good,
            CASE WHEN time_basis IN ('cumulative', 'age') THEN time END AS time,
            digest IS NOT NULL AS is_summarised
        FROM records JOIN source_tables USING (table_id) LEFT JOIN rejections USING (position)
            LEFT JOIN table_programs USING (table_id, program_key)
        WHERE version_id IN (FROM {ids}) AND coalesce(event NOT IN ('start', 'end'), true)
        """,
        ids=ids(version_ids),
    )


def add_questions(warehouse: Warehouse, questions: pl.DataFrame) -> None:
    """Add each stored `question` to its `table_id`."""
    warehouse.rows(
        """
        UPDATE source_tables SET questions = list_append(questions, new.question)
        FROM {new} AS new
        WHERE source_tables.table_id = new.table_id
        """,
        new=questions,
    )
