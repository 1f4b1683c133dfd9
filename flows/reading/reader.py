"""Read one file, with the [[source]] entries that match it, into tables of typed rows."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

import polars as pl

from relgrowth.contracts.errors import RefusedError
from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.files import FileNotice
from relgrowth.contracts.notes.questions import LeftOut
from relgrowth.contracts.questions import SKIP, Asked, Scope
from relgrowth.flows.reading.body import NotATableError
from relgrowth.flows.reading.formats import read_grids
from relgrowth.flows.reading.grid import Grid
from relgrowth.flows.reading.idle_settings import idle_settings
from relgrowth.flows.reading.one_table import (
    Recognised,
    no_row_survives,
    read_table,
    readable_rows,
    recognise,
    with_tried_choices,
)
from relgrowth.flows.reading.rows import Table
from relgrowth.flows.reading.sheets import (
    SheetQuestion,
    as_stated,
    ask_about_lost_sheets,
    ask_about_summary,
    default_program,
    judge_sheets,
)
from relgrowth.flows.settings.sources import Source, merge_sources

_HIDDEN = "it is hidden; name it under `sheets` in a [[source]] to read it"


class LinesLeftOut(NamedTuple):
    """Lines of a sheet that never became typed rows."""

    sheet: str | None
    reason: LeftOut
    lines: pl.Series


@dataclass(frozen=True)
class Reading:
    """`passed_over` gives the reason for each sheet that was not recognised."""

    tables: list[Table]
    passed_over: dict[str, RefusedError] = field(default_factory=dict)
    left_out: list[LinesLeftOut] = field(default_factory=list)
    idle_settings: list[str] = field(default_factory=list)

    def notices(self) -> list[Note]:
        """A notice for each sheet that was passed over, and for each shared setting that does nothing here."""
        sheets = [
            FileNotice.SHEET_PASSED_OVER(sheet=name, cause=why.described()) for name, why in self.passed_over.items()
        ]
        return sheets + [FileNotice.IDLE_SETTING(cause=cause) for cause in self.idle_settings]


def stem_of(file: str) -> str:
    """A file's name without its folder and its extensions."""
    return PurePosixPath(re.sub(r"(?i)\.gz$", "", file)).stem


def read_file(data: bytes, file: str, sources: list[Source]) -> Reading:
    """Raises RefusedError, with settings that were tried on this file where some would mend it."""
    try:
        grids = read_grids(data, merge_sources(sources, None), partial(merge_sources, sources))
    except RefusedError as error:
        raise error.about(Scope(file)) from None
    return _FileReader(file, sources, grids).read()


class _FileReader:
    """The reading of one file's grids."""

    def __init__(self, file: str, sources: list[Source], grids: list[Grid]) -> None:
        self._file = file
        self._sources = sources
        self._grids = [grid for grid in grids if not (grid.sheet and grid.rows.is_empty())]
        self._sheet_names = [grid.sheet for grid in grids if grid.sheet]
        self._passed_over: dict[str, RefusedError] = {}
        self._left_out: list[LinesLeftOut] = []

    def read(self) -> Reading:
        sheets = [as_stated(sheet) for grid in self._grids if (sheet := self._recognise(grid))]
        if not sheets:
            raise self._no_table()
        idle = self._check_settings(sheets)
        tables = []
        for sheet in sheets:
            with self._advising(sheet.grid):
                tables.append(read_table(sheet, default_program(sheet, sheets, stem_of(self._file))))
        self._require_a_row(sheets, tables)
        tables, shared = judge_sheets(sheets, tables)
        lost = {grid.sheet: grid for grid in self._grids if grid.sheet and grid.sheet in self._passed_over}
        shared += ask_about_lost_sheets(sheets, lost)
        for sheet, table in zip(sheets, tables, strict=True):
            ask_about_summary(sheet, table, tables)
        finished = [self._finished(sheet, table, shared) for sheet, table in zip(sheets, tables, strict=True)]
        return Reading(finished, self._passed_over, self._left_out, idle)

    def _source(self, grid: Grid) -> Source:
        return merge_sources(self._sources, grid.sheet)

    def _hint(self, grid: Grid) -> str:
        return f"{stem_of(self._file)} {grid.sheet or ''}"

    def _scope(self, sheet: str | None) -> Scope:
        """A setting names its sheet only where there are several."""
        return Scope(self._file, sheet if len(self._grids) > 1 else None)

    def _recognise(self, grid: Grid) -> Recognised | None:
        source = self._source(grid)
        if source.skip:
            self._left_out.append(LinesLeftOut(grid.sheet, LeftOut.SKIPPED, _lines(grid)))
            return None
        try:
            if grid.hidden and not source.sheets:
                raise NotATableError(_HIDDEN)
            return recognise(grid, source, self._hint(grid))
        except RefusedError as error:
            if grid.sheet is None or not isinstance(error, NotATableError):
                raise self._advised(error, grid) from None
            self._passed_over[grid.sheet] = error
            self._left_out.append(LinesLeftOut(grid.sheet, LeftOut.SHEET, _lines(grid)))
            return None

    def _advised(self, error: RefusedError, grid: Grid) -> RefusedError:
        tried = with_tried_choices(error, grid, self._source(grid), self._hint(grid))
        if not tried.choices and not tried.advice and isinstance(error, NotATableError):
            tried = tried.with_choices([SKIP])
        return tried.on(grid.sheet).about(self._scope(grid.sheet))

    @contextmanager
    def _advising(self, grid: Grid) -> Iterator[None]:
        try:
            yield
        except RefusedError as error:
            raise self._advised(error, grid) from None

    def _no_table(self) -> RefusedError:
        """The refusal of the first sheet that a setting could mend, or else of the first."""
        grids = [grid for grid in self._grids if grid.sheet in self._passed_over]
        refusals = (self._advised(self._passed_over[grid.sheet or ""], grid) for grid in grids)
        first = None
        for refusal in refusals:
            if refusal.choices and refusal.choices[0] != SKIP:
                return refusal
            first = first or refusal.with_choices(refusal.choices[:1]).about(Scope(self._file))
        if first is None and any(self._source(grid).skip for grid in self._grids):
            return RefusedError("a [[source]] says skip = true, which leaves nothing to read")
        return first or RefusedError("the workbook holds no table")

    def _check_settings(self, sheets: list[Recognised]) -> list[str]:
        """Refuse the file over an idle setting written for it. One for many files may well serve the others."""
        shared = []
        for entry in self._sources:
            causes = idle_settings(entry, sheets, self._sheet_names)
            if causes and entry.names_one_file:
                raise RefusedError(f"its [[source]] in relgrowth.toml has a setting with no effect: {causes[0]}")
            # A pattern that takes in a log and its meter readings alike is ordinary.
            shared += causes if any(sheet.layout.kind == "failures" for sheet in sheets) else []
        return shared

    def _require_a_row(self, sheets: list[Recognised], tables: list[Table]) -> None:
        if any(map(readable_rows, tables)):
            return
        for sheet, table in zip(sheets, tables, strict=True):
            if table.rows.height or sheet.findings.left_out.keys() & {LeftOut.WHERE, LeftOut.QUERY}:
                refusal = self._advised(no_row_survives(sheet, table), sheet.grid)
                raise refusal if refusal.choices else refusal.with_choices([SKIP])

    def _finished(self, sheet: Recognised, table: Table, shared: list[SheetQuestion]) -> Table:
        findings, name = sheet.findings, sheet.grid.sheet
        self._left_out += [LinesLeftOut(name, reason, lines) for reason, lines in findings.left_out.items()]
        asked = [Asked(question, self._scope(name), name) for question in findings.questions]
        asked += [Asked(question, self._scope(about), about) for question, about in shared]
        return replace(table, notes=findings.notes, questions=asked)


def _lines(grid: Grid) -> pl.Series:
    return grid.rows["line"].filter(grid.rows["line"] > 0)
