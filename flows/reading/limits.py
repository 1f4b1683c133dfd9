"""Sizes far above those of real logs. Past them a file is refused before it can fill the memory."""

import polars as pl

from relgrowth.contracts.errors import RefusedError

MOST_BYTES = 1_000_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
MOST_COLUMNS = 2000
MOST_CELL_LENGTH = 1_000_000
# What is counted toward the unpacked size, besides text: for a place in a frame, and for a value held by Python.
# Both are our own round figures.
BYTES_A_CELL = 8
BYTES_AN_OBJECT = 64


def size_fault(size: int) -> str | None:
    return f"the file is larger than the limit of {MOST_BYTES / 1e6:,.0f} MB; split it" if size > MOST_BYTES else None


def check_unpacked(size: int, most: int | None = None) -> None:
    most = most or MOST_UNPACKED_BYTES
    if size > most:
        raise RefusedError(f"the file unpacks to more than the limit of {most / 1e6:,.0f} MB; split it")


def check_columns(width: int, line: int | None = None) -> None:
    if width > MOST_COLUMNS:
        raise RefusedError(f"a row has {width:,} cells, more than the limit of {MOST_COLUMNS:,}", line)


def check_cells(rows: pl.DataFrame) -> None:
    """`rows` are a grid's. A cell is no longer than its row, so only long rows are looked into."""
    suspects = rows.filter(pl.col("raw").str.len_bytes() > MOST_CELL_LENGTH)
    longest = pl.max_horizontal(pl.exclude("line", "raw").str.len_chars()).fill_null(0)
    for line, length in suspects.select("line", longest.alias("length")).iter_rows():
        check_length(length, line)


def check_length(length: int, line: int | None = None) -> None:
    if length > MOST_CELL_LENGTH:
        raise RefusedError(f"a cell is longer than the limit of {MOST_CELL_LENGTH:,} characters", line)


def check_area(height: int, width: int) -> None:
    """A frame has room for every cell, so one wide row makes all the others wide."""
    check_unpacked(BYTES_A_CELL * height * width)


class Budget:
    """What one file has unpacked to so far, over all its members and sheets.

    The bytes taken out of archives and the cells made from them are the same data twice, so each has its own count.
    """

    def __init__(self, most_unpacked: int | None = None) -> None:
        """`most_unpacked` is a lower limit than the usual one on the bytes that are decompressed."""
        self._most_unpacked = most_unpacked
        self._unpacked = 0
        self._in_cells = 0

    def unpack(self, size: int) -> None:
        """Count bytes that are about to be decompressed."""
        self._unpacked += size
        check_unpacked(self._unpacked, self._most_unpacked)

    def spend(self, size: int) -> None:
        """Count the memory of cells that are about to be made."""
        self._in_cells += size
        check_unpacked(self._in_cells)

    def spend_on_area(self, height: int, width: int) -> None:
        """Count a frame's room for every cell, blank or not."""
        self.spend(BYTES_A_CELL * height * width)

    def foresee(self, size: int) -> None:
        """Refuse now if cells of this size, which will be counted one by one, cannot fit."""
        check_unpacked(self._in_cells + size)
