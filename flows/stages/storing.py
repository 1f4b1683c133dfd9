"""Store newly read tables in the warehouse, but for the rows that the version before can hand on."""

from collections.abc import Mapping

import polars as pl

from relgrowth.contracts.warehouse import SOURCE_TABLES
from relgrowth.flows.reading.rows import Table
from relgrowth.flows.settings.sources import Source
from relgrowth.flows.sources.frames import to_frames
from relgrowth.sql.table_programs import hand_on_rows
from relgrowth.sql.warehouse import Warehouse

c = pl.col
# Our own choices. Large tables are cut, for memory. Rows of a small table are stored sooner than they are compared.
_MOST_ROWS_AN_INSERT = 1_000_000
_FEWEST_ROWS_HANDED_ON = 20_000
# Tables that agree in these are held to the same built-in rules.
_ALIKE = ["sheet", "kind", "time_basis"]


def store_tables(
    tables: list[tuple[int, Table]],
    sources: Mapping[int, list[Source]],
    givers: Mapping[int, pl.DataFrame],
    warehouse: Warehouse,
) -> set[int]:
    """Store tables, each of which comes with the id of its version. Returns the versions that gave up rows for them.

    `givers` has, for some versions, the tables of the older one that each is sure to replace.
    """
    described, records = to_frames(tables, warehouse.next_table_id(), sources)
    warehouse.insert(SOURCE_TABLES.name, described)
    heirs = _heirs(described, givers)
    gave: set[int] = set()
    if heirs.height:
        moved = hand_on_rows(warehouse, records, heirs.select("table_id", "old_id"))
        records = records.join(moved, on=["table_id", "program_key"], how="anti", maintain_order="left")
        gave = set(heirs.join(moved, on="table_id", how="semi")["old_version_id"])
    for part in records.iter_slices(_MOST_ROWS_AN_INSERT):
        warehouse.add_records(part)
    return gave


def _heirs(described: pl.DataFrame, givers: Mapping[int, pl.DataFrame]) -> pl.DataFrame:
    """Each large new table with the old one whose place it takes."""
    large = described.filter(c("rows") >= _FEWEST_ROWS_HANDED_ON, c("version_id").is_in(list(givers)))
    large = large.filter(c("source").is_null())
    old = [
        givers[version_id].select(
            *_ALIKE, old_id="table_id", old_version_id="version_id", version_id=pl.lit(version_id, pl.Int32)
        )
        for version_id in large["version_id"].unique()
    ]
    return large.join(pl.concat(old), on=["version_id", *_ALIKE], nulls_equal=True) if old else large
