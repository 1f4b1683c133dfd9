"""Store a small workspace of the current format for tests/sql/test_formats.py. Run once for each new format."""

import sys
import tarfile
import tempfile
from pathlib import Path

sys.path.insert(0, "tests")

from relgrowth.flows.commands.retract import retract
from relgrowth.sql.migration import migration_scripts
from support import CHO, Bench, doubling_log, table


def anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


def main() -> None:
    target = Path(f"tests/sql/workspaces/format-{len(migration_scripts())}.tar.xz")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        bench.settings("[program.cho]\nend = 473040\n")
        bench.put("cho.csv", table("hours", CHO[:27]))
        bench.put("rig.csv", doubling_log(260))
        bench.put("mistake.csv", "time\n1\n2\n")
        bench.run()
        bench.put("cho.csv", table("hours", [*CHO, "n/a"]))
        retract(bench.workspace, "mistake.csv", False, 0)
        bench.run()
        target.parent.mkdir(exist_ok=True)
        with tarfile.open(target, "x:xz") as archive:
            for name in ("relgrowth.toml", ".relgrowth/warehouse.duckdb", ".relgrowth/archive"):
                archive.add(bench.root / name, name, filter=anonymous)


if __name__ == "__main__":
    main()
