"""The cells of one sheet, gathered within the limits and made into a grid, whatever format they came from."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import polars as pl

from relgrowth.contracts.notes.containers import BadCell
from relgrowth.flows.reading.formats.number_formats import Kind, Shown, day_zero, meaning_of
from relgrowth.flows.reading.formats.values import MIDNIGHT, as_text, number_text, raw_text
from relgrowth.flows.reading.grid import BAD_CELLS, Grid, Merged, rows_frame
from relgrowth.flows.reading.limits import (
    BYTES_A_CELL,
    BYTES_AN_OBJECT,
    MOST_CELL_LENGTH,
    MOST_COLUMNS,
    Budget,
    check_columns,
    check_length,
)

# The errors of Excel, by the number under which .xls stores each.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# The text of a formula that the file does not spell out in its cell.
SOME_FORMULA = "=…"

Place = tuple[int, int]


class Sheet:
    """Cells may be put in any order. Lines count from 1 and cells from 0. Blank cells cost nothing, however far out.

    `placeholders` has the formulas whose stored result is what a library writes in place of one, and `has_results`
    says whether any other formula has a result. Only the workbook as a whole tells whether the former are true.
    """

    def __init__(self, budget: Budget, name: str | None = None, hidden: bool = False, from_1904: bool = False) -> None:
        self.name = name
        self.hidden = hidden
        self.from_1904 = from_1904
        self.rows: dict[int, list[str | None]] = {}
        self.placeholders: dict[Place, str] = {}
        self.has_results = False
        self._budget = budget
        self._merged: list[Merged] = []
        self._faults: dict[Place, str] = {}
        self._midnights: list[Place] = []
        self._cells_with_times: set[int] = set()

    def put(self, line: int, cell: int, text: str | None) -> None:
        if not text:
            return
        if cell >= MOST_COLUMNS or len(text) > MOST_CELL_LENGTH:
            check_columns(cell + 1, line)
            check_length(len(text), line)
        self._budget.spend(BYTES_AN_OBJECT + len(text))
        row = self.rows.setdefault(line, [])
        if cell == len(row):
            row.append(text)
            return
        if cell > len(row):
            self._budget.spend(BYTES_A_CELL * (cell - len(row)))
            row += [None] * (cell + 1 - len(row))
        row[cell] = text

    def put_number(self, line: int, cell: int, number: float, shown: Shown) -> None:
        if shown.kind is Kind.NUMBER:
            text = number_text(number) or ""
            self.put(line, cell, text.zfill(shown.digits) if shown.digits and text.isdigit() else text)
            return
        value = meaning_of(number, shown.kind, self.from_1904)
        if isinstance(value, dt.datetime):
            self.put_moment(line, cell, value, shown.kind)
        else:
            self.put(line, cell, as_text(value))

    def put_moment(self, line: int, cell: int, moment: dt.datetime, kind: Kind) -> None:
        """Midnight is a time of day only in a format that shows times, and in a column that has other times."""
        if kind is Kind.MONTH:
            self.put(line, cell, f"{moment:%Y-%m}")
        elif moment.time() != MIDNIGHT:
            self.put(line, cell, moment.isoformat())
            self._cells_with_times.add(cell)
        else:
            self.put(line, cell, moment.date().isoformat())
            if kind is not Kind.DATE:
                self._midnights.append((line, cell))

    def put_stated_moment(self, line: int, cell: int, moment: dt.datetime, kind: Kind) -> None:
        """A moment that the file spells out. It spells a time or a duration as a moment shortly after day zero."""
        days = (moment - day_zero(self.from_1904)) / dt.timedelta(days=1)
        if kind in (Kind.CLOCK, Kind.ELAPSED) or 0 <= days < 1:
            self.put_number(line, cell, days, Shown(kind if kind is Kind.ELAPSED else Kind.CLOCK))
        else:
            self.put_moment(line, cell, moment, kind)

    def put_error(self, line: int, cell: int, error: str) -> None:
        self.put(line, cell, error)
        self._faults[line, cell] = BadCell.ERROR(cell=address(line, cell), error=error).pack()

    def put_uncalculated(self, line: int, cell: int, formula: str) -> None:
        self.put(line, cell, formula)
        self._faults[line, cell] = BadCell.NEVER_CALCULATED(cell=address(line, cell)).pack()

    def merge(self, merged: Merged) -> None:
        self._budget.spend(BYTES_AN_OBJECT)
        self._merged.append(merged)

    def text_at(self, line: int, cell: int) -> str | None:
        row = self.rows.get(line, [])
        return row[cell] if cell < len(row) else None

    def grid(self) -> Grid:
        lines = sorted(self.rows)
        width = max(map(len, self.rows.values()), default=0)
        self._budget.spend_on_area(len(lines), width)
        self._restore_midnights()
        merged = list(self._clipped_ranges(lines, width))
        for each in merged:
            self._blank_covered(each, lines)
        faults = [(line, str(cell), fault) for (line, cell), fault in sorted(self._faults.items())]
        return Grid(
            rows_frame((line, raw_text(self.rows[line]), self.rows[line]) for line in lines),
            sheet=self.name,
            hidden=self.hidden,
            merged=merged,
            bad_cells=pl.DataFrame(faults, BAD_CELLS, orient="row"),
            from_1904=self.from_1904,
        )

    def _restore_midnights(self) -> None:
        for line, cell in self._midnights:
            if cell in self._cells_with_times and (line, cell) not in self._faults:
                self.rows[line][cell] = f"{self.rows[line][cell]}T{MIDNIGHT}"

    def _clipped_ranges(self, lines: list[int], width: int) -> Iterator[Merged]:
        """The merged ranges, cut to the rows and columns that hold anything."""
        for first_line, last_line, first_cell, last_cell in sorted(self._merged) if lines else []:
            last_line = min(last_line, lines[-1])
            last_cell = min(last_cell, width - 1)
            is_inside = first_line <= last_line and first_cell <= last_cell
            if is_inside and (first_line, first_cell) != (last_line, last_cell):
                yield Merged(first_line, last_line, first_cell, last_cell)

    def _blank_covered(self, merged: Merged, lines: list[int]) -> None:
        """Some programs keep the old values under a merged cell, where no one can see them."""
        covered_lines = lines[bisect_left(lines, merged.first_line) : bisect_right(lines, merged.last_line)]
        # Ranges that overlap could otherwise cover one small sheet without end.
        self._budget.spend(BYTES_AN_OBJECT * len(covered_lines) * (merged.last_cell - merged.first_cell + 1))
        for line in covered_lines:
            row = self.rows[line]
            first = merged.first_cell + (line == merged.first_line)
            for cell in range(first, min(merged.last_cell + 1, len(row))):
                row[cell] = None
                self._faults.pop((line, cell), None)


def address(line: int, cell: int) -> str:
    """A cell's name in a spreadsheet, such as B7."""
    letters = ""
    number = cell + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{line}"
