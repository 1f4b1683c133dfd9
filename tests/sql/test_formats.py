"""The stored format: migrations, stored workspaces of each format, and the refusal of a newer one."""

import shutil
from pathlib import Path

import pytest

from in_process import invoke, starts_prefect
from relgrowth.contracts import warehouse as declared
from relgrowth.contracts.arrivals import ARRIVALS
from relgrowth.contracts.schema import Schema
from relgrowth.sql.database import Database, DatabaseError
from relgrowth.sql.migration import migrate, migration_scripts, stored_format
from relgrowth.sql.warehouse import Warehouse
from support import Bench, cli, unpack

STORED = Path(__file__).parent / "workspaces"


@pytest.mark.parametrize("version", range(1, len(migration_scripts()) + 1))
def test_a_stored_workspace_of_each_format_opens_whole(tmp_path, version):
    """Each is made once, by scripts/store_workspace.py, and never again. Its inbox is empty."""
    unpack(STORED / f"format-{version}.tar.xz", tmp_path)
    bench = Bench(tmp_path)
    bench.run()
    programs = bench.programs()
    assert (round(programs["cho"]["beta"], 6), programs["cho"]["quarantined"], programs["rig"]["failures"]) == (
        0.272077,
        1,
        379,
    )
    assert bench.frame("SELECT run_id, failures FROM assessment_history WHERE program = 'cho'").rows() == [
        (1, 27),
        (2, 31),
        (3, 31),
    ]
    if version == 1:
        why = bench.column("SELECT why FROM assessment_changes WHERE program = 'cho' AND run_id = 3")
        assert why[0].startswith("the method changed, from 'last segment")
    assert bench.frame("SELECT file, status FROM files").rows() == [
        ("inbox/cho.csv", "replaced"),
        ("inbox/cho.csv", "loaded"),
        ("inbox/mistake.csv", "retracted"),
        ("inbox/rig.csv", "loaded"),
    ]
    assert bench.frame("SELECT kind, state, first_run FROM alerts").rows() == [("deterioration", "ongoing", 1)]


def test_migrations_run_once_in_order_and_a_failed_one_leaves_no_trace(tmp_path):
    later, broken = tmp_path / "002_later.sql", tmp_path / "003_broken.sql"
    later.write_text("ALTER TABLE runs ADD COLUMN note VARCHAR; UPDATE runs SET note = 'kept';")
    broken.write_text("DELETE FROM runs; SELECT * FROM no_such_table;")
    with Warehouse(tmp_path / "warehouse.duckdb") as warehouse:
        warehouse.rows("INSERT INTO runs VALUES (1, '2024-01-01', NULL, 'published', '', '', NULL)")
        for _ in range(2):
            migrate(warehouse, [*migration_scripts(), later])
        with pytest.raises(DatabaseError):
            migrate(warehouse, [*migration_scripts(), later, broken])
        assert (stored_format(warehouse), warehouse.rows("SELECT note FROM runs")) == (
            len(migration_scripts()) + 1,
            [("kept",)],
        )


def test_the_declared_columns_are_the_real_ones(tmp_path):
    with Warehouse(tmp_path / "warehouse.duckdb") as warehouse:
        for schema in [ARRIVALS, *(schema for schema in vars(declared).values() if isinstance(schema, Schema))]:
            assert dict(warehouse.frame(f"FROM {schema.name}").schema) == dict(schema.empty().schema)


@pytest.mark.parametrize("command", [["run"], ["run", "--no-prefect"], ["retract", "cho.csv"]])
def test_a_newer_format_is_refused_untouched(demo, tmp_path, command):
    root = Path(shutil.copytree(demo.root, tmp_path / "newer"))
    with Database(root / ".relgrowth/warehouse.duckdb") as warehouse:
        warehouse.rows("INSERT INTO schema_migrations VALUES (99, 'from the future')")
    before = {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in root.rglob("*")}
    result = (cli if starts_prefect(command) else invoke)(*command, "-w", root)
    assert (result.returncode, "format 99" in result.stderr) == (1, True)
    assert {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in root.rglob("*")} == before
