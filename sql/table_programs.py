"""What each table has of each program, and the handing on of rows that a file's new version has not changed.

A program's `digest` covers its rows as they stand from its first one. So it does not change when lines are added to
another program higher up the file.
"""

from collections.abc import Collection

import polars as pl

from relgrowth.contracts.warehouse import RECORDS
from relgrowth.sql.warehouse import Warehouse, ids

_PLACE = ("table_id", "position", "line")


def _digest(present: Collection[str], reason: str) -> str:
    """SQL for the digest of `records`, which have the `present` columns and are joined to their `firsts`."""
    cells = [f'records."{name}"' if name in present else "NULL" for name in RECORDS.columns if name not in _PLACE]
    return f"sum(hash({', '.join(cells)}, line - first_line, position - first_position, {reason}))::VARCHAR"


def _firsts(rows: str) -> str:
    """SQL for where each program's `rows` begin in each table."""
    return f"""
        SELECT table_id, program_key, min(line) AS first_line, min(position) AS first_position FROM {rows} GROUP BY ALL
        """


def _same_program(one: str, other: str) -> str:
    return f"{one}.table_id = {other}.table_id AND {one}.program_key IS NOT DISTINCT FROM {other}.program_key"


def summarise_tables(warehouse: Warehouse, table_ids: Collection[int], successions: pl.DataFrame) -> None:
    """Fill table_programs for newly validated tables. `successions` pairs each `new` version with its `old` one."""
    warehouse.rows(
        f"""
        INSERT INTO table_programs
        WITH reaches AS (
            SELECT version_id AS new, kind, bool_or(delivery_mode = 'replace') AS is_whole,
                min(opens) FILTER (delivery_mode = 'window') AS opens, max(closes) AS closes
            FROM source_tables
            GROUP BY ALL
        ),
        sides AS (
            SELECT table_id, kind, new, 1 AS step FROM source_tables JOIN {{successions}} ON version_id = old
            UNION ALL
            SELECT table_id, kind, new, -1 FROM source_tables JOIN {{successions}} ON version_id = new
        ),
        -- Rows that were handed on have their summary already, and are in no older table any more.
        handed_on AS (FROM table_programs WHERE table_id IN (FROM {{ids}})),
        others AS NOT MATERIALIZED (FROM records ANTI JOIN handed_on ON {_same_program("records", "handed_on")}),
        surplus AS (
            SELECT new, program_key, sum(step) AS gone
            FROM others JOIN sides USING (table_id) LEFT JOIN reaches USING (new, kind)
            -- An export takes nothing away outside its window.
            WHERE coalesce(is_whole, new NOT IN (SELECT new FROM reaches WHERE NOT is_whole))
                OR epoch(earliest) >= opens AND epoch(latest) <= closes
            GROUP BY new, program_key, hash(raw)
            HAVING gone > 0
        ),
        rewritten AS (
            SELECT new AS version_id, program_key, sum(gone) AS gone FROM surplus GROUP BY ALL
        ),
        firsts AS ({_firsts("others WHERE table_id IN (FROM {ids})")}),
        summary AS (
            SELECT
                records.table_id,
                records.program_key,
                arg_min(program, position) AS program,
                count(*) AS rows,
                count(reason) AS rejected,
                {_digest(warehouse.filled_columns(), "reason")} AS digest
            FROM records JOIN firsts ON {_same_program("records", "firsts")} LEFT JOIN rejections USING (position)
            GROUP BY ALL
        )
        SELECT summary.*, coalesce(gone, 0)
        FROM summary JOIN source_tables USING (table_id) LEFT JOIN rewritten USING (version_id, program_key)
        """,
        ids=ids(table_ids),
        successions=successions,
    )


def first_lines(warehouse: Warehouse) -> pl.DataFrame:
    """The `first_line` of each program in each table."""
    return warehouse.frame(f"SELECT table_id, program_key, first_line FROM ({_firsts('records')})")


def hand_on_rows(warehouse: Warehouse, records: pl.DataFrame, heirs: pl.DataFrame) -> pl.DataFrame:
    """Move to new tables the rows of each program that is in `records` just as it passed its checks in the old ones.

    `heirs` pairs each new `table_id` with its `old_id`. Returns the `table_id` and `program_key` of what was moved.
    Moving a row costs a fifth of storing it, and it need not be checked again.
    """
    moves = warehouse.frame(
        f"""
        WITH firsts AS ({_firsts("{new}")}),
        digests AS (
            SELECT firsts.*, {_digest(records.columns, "NULL")} AS digest
            FROM {{new}} AS records JOIN firsts USING (table_id, program_key)
            GROUP BY ALL
        ),
        before AS ({_firsts("records WHERE table_id IN (SELECT old_id FROM {heirs})")})
        SELECT
            digests.table_id, old_id, digests.program_key,
            digests.first_line - before.first_line AS lines_on,
            digests.first_position - before.first_position AS positions_on
        FROM digests JOIN {{heirs}} USING (table_id)
            JOIN table_programs AS old
                ON (old.table_id, old.program_key, old.digest) = (old_id, digests.program_key, digests.digest)
            JOIN before ON (before.table_id, before.program_key) = (old_id, digests.program_key)
        WHERE old.rejected = 0
        -- One program is always left to be checked, so that each table has its entry for every rule.
        QUALIFY row_number() OVER (PARTITION BY digests.table_id ORDER BY old.rows, digests.program_key) > 1
        """,
        new=records,
        heirs=heirs,
    )
    warehouse.rows(
        """
        INSERT INTO table_programs
        SELECT old.* REPLACE (moves.table_id AS table_id, 0 AS rewritten)
        FROM table_programs AS old
            JOIN {moves} AS moves ON old.table_id = old_id AND old.program_key = moves.program_key
        """,
        moves=moves,
    )
    warehouse.rows(
        """
        UPDATE records SET table_id = moves.table_id, position = position + positions_on, line = line + lines_on
        FROM {moves} AS moves
        WHERE records.table_id = old_id AND records.program_key = moves.program_key
        """,
        moves=moves,
    )
    return moves.select("table_id", "old_id", "program_key")
