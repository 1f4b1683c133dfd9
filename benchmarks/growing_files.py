"""What the archive holds of a compressed file that gains 1% of its rows each night for a year, by writer.

Name the writers to run, or give none for all.
"""

import gzip
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from estate import MODES, write_workbook
from simulation import print_table

from relgrowth.flows.reading.formats import read_grids
from relgrowth.flows.settings.sources import Source
from relgrowth.flows.sources.archive import Archive

NIGHTS = 365
LAST_ROWS = 10_000
NIGHTS_BETWEEN_CHECKS = 73


def log_of(rows: int) -> pl.DataFrame:
    random = np.random.default_rng(7)
    return pl.DataFrame(
        {
            "date": pl.Series(np.datetime64("2020-01-01") + np.sort(random.integers(1500, size=rows))),
            "unit": [f"U{number:03}" for number in random.integers(300, size=rows)],
            "mode": random.choice(MODES, rows),
            "cost": random.lognormal(5, 0.6, rows).round(2),
        }
    )


def as_ods(log: pl.DataFrame, path: Path) -> None:
    """The members that matter in an OpenDocument spreadsheet, with every cell as text."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    cells = pl.concat_str(pl.format(cell, name) for name in log.columns)
    rows = log.select(pl.format("<table:table-row>{}</table:table-row>", cells).str.join()).item()
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    content = f'<office:document-content {spaces}><table:table table:name="log">{rows}</table:table>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet", zipfile.ZIP_STORED)
        package.writestr("META-INF/manifest.xml", "<manifest/>")
        package.writestr("content.xml", f"{content}</office:document-content>")


def by_xlsxwriter(log: pl.DataFrame, path: Path) -> None:
    """A fifth of the rows, since this writer is slow."""
    with path.open("wb") as file:
        log.head(log.height // 5).write_excel(file)


WRITERS: dict[str, Callable[[pl.DataFrame, Path], object]] = {
    "xlsx": write_workbook,
    "xlsx-small": by_xlsxwriter,
    "ods": as_ods,
    "parquet-polars": lambda log, path: log.write_parquet(path),
    "parquet-pyarrow": lambda log, path: log.write_parquet(path, use_pyarrow=True, compression="snappy"),
    "gzip": lambda log, path: path.write_bytes(gzip.compress(log.write_csv().encode(), 6)),
    "parquet-newest-first": lambda log, path: log.reverse().write_parquet(path),
    "xlsx-newest-first": lambda log, path: write_workbook(log.reverse(), path),
}


def rows_of(data: bytes) -> pl.DataFrame:
    return read_grids(data, Source(files="*"))[0].rows


def a_year(writer: str, folder: Path) -> list[object]:
    """A row of the table. Some old versions are checked to read as they did."""
    log, path, entries = log_of(LAST_ROWS), folder / f"{writer}.log", folder / writer
    digest, delivered, checked = None, 0, {}
    for night in range(NIGHTS):
        WRITERS[writer](log.head(round(log.height / 1.01 ** (NIGHTS - 1 - night))), path)
        data = path.read_bytes()
        started = time.process_time()
        digest = Archive(entries).store(data, digest)
        to_store = time.process_time() - started
        delivered += len(data)
        if night % NIGHTS_BETWEEN_CHECKS == 0:
            checked[digest] = data
    to_restore = 0.0
    for digest, original in checked.items():
        started = time.process_time()
        restored = Archive(entries).load(digest)
        to_restore = max(to_restore, time.process_time() - started)
        if not rows_of(restored).equals(rows_of(original)):
            raise AssertionError(f"{writer}: version {digest} reads differently")
    stored = sum(entry.stat().st_size for entry in entries.iterdir())
    ratios = f"{delivered / len(data):.0f}", f"{stored / len(data):.1f}"
    return [writer, len(data) // 1000, *ratios, f"{to_store:.2f}", f"{to_restore:.2f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ["writer", "final kB", "delivered / final", "archive / final", "CPU s, last night", "longest restore"],
            (a_year(writer, Path(scratch)) for writer in sys.argv[1:] or WRITERS),
        )
