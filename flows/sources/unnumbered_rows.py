"""An .xlsx workbook rewritten so that a row's XML does not depend on where the row stands.

Each cell states its address, and gives its text as a place in a list of strings. One more row at the top, or one fewer,
therefore changes every cell. The standard (ECMA-376) lets a row or a cell that follows the last go without an address,
and lets a cell hold its own text. Patterns do the rewriting, so check what they give with `read_alike`.
"""

import re
from collections.abc import Mapping

import polars as pl

from relgrowth.contracts.errors import RefusedError
from relgrowth.flows.reading.formats import read_grids
from relgrowth.flows.reading.grid import Grid
from relgrowth.flows.reading.limits import Budget
from relgrowth.flows.settings.sources import Source

_SHEET_PATH = re.compile(r"xl/worksheets/[^/]+\.xml")
_STRINGS_PATH = "xl/sharedStrings.xml"
_NO_STRINGS = b'<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"/>'
_STRING = re.compile(rb"<si ?/>|<si>((?>[^<]++|<(?!/?si>))*+)</si>")
_ROW_OR_CELL = re.compile(
    rb'<row r="(?P<line>[0-9]{1,9})"'
    rb'|<c r="(?P<letters>[A-Z]{1,3})[0-9]++"(?:(?P<style> s="[0-9]++")? t="s"><v>(?P<string>[0-9]{1,9})</v>)?'
)
_SHARED_CELL = re.compile(rb"""\st=["']s["']""")
_EMPTY_CELL = b"<c/>"


def unnumbered(members: Mapping[str, bytes], budget: Budget) -> dict[str, bytes]:
    """The members of a workbook, by path, with its sheets rewritten. Those of any other zip file stay as they are."""
    strings = _STRING.findall(members.get(_STRINGS_PATH, b""))
    sheets = {
        path: _ROW_OR_CELL.sub(_Rewriter(strings, budget).rewrite, xml)
        for path, xml in members.items()
        if _SHEET_PATH.fullmatch(path)
    }
    rewritten = {**members, **sheets}
    if sheets and strings and not any(map(_SHARED_CELL.search, rewritten.values())):
        rewritten[_STRINGS_PATH] = _NO_STRINGS
    return rewritten


def read_alike(one: bytes, other: bytes) -> bool:
    """Whether two files give the same cells on the same lines. A file that is refused is like no other."""
    try:
        first, second = (read_grids(data, Source(files="*")) for data in (one, other))
    except RefusedError:
        return False
    return len(first) == len(second) and all(map(_same_grid, first, second))


def _same_grid(one: Grid, other: Grid) -> bool:
    return all(map(_same_value, vars(one).values(), vars(other).values()))


def _same_value(one: object, other: object) -> bool:
    if isinstance(one, pl.DataFrame) and isinstance(other, pl.DataFrame):
        return one.equals(other)
    return one == other


class _Rewriter:
    """Rewrites the start of each row and each cell of one sheet, taken in their order."""

    def __init__(self, strings: list[bytes], budget: Budget) -> None:
        self._strings = strings
        self._budget = budget
        self._line = 0
        self._column = 0

    def rewrite(self, found: re.Match[bytes]) -> bytes:
        return self._row(found) if found["line"] else self._cell(found)

    def _row(self, found: re.Match[bytes]) -> bytes:
        follows = int(found["line"]) == self._line + 1
        self._line, self._column = int(found["line"]), 0
        return b"<row" if follows else found[0]

    def _cell(self, found: re.Match[bytes]) -> bytes:
        column = 0
        for letter in found["letters"]:
            column = 26 * column + letter - ord("A") + 1
        skipped, self._column = column - self._column - 1, column
        if skipped < 0 or (found["string"] and int(found["string"]) >= len(self._strings)):
            return found[0]
        start = _EMPTY_CELL * skipped + b"<c"
        if found["string"]:
            start += b'%b t="inlineStr"><is>%b</is>' % (found["style"] or b"", self._strings[int(found["string"])])
        # One long string may stand in a great many cells.
        self._budget.unpack(len(start))
        return start
