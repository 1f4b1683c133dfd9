"""Excel workbooks since 2007, in the usual and the Strict dialect (ECMA-376).

The XML is read directly, since a cell's stored value, its formula, its format and the merged ranges are all needed
and no library gives them in one pass: calamine turns errors and uncalculated formulas into blanks.
"""

import datetime as dt
import posixpath
import re
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import Element

from relgrowth.flows.reading.formats.number_formats import PLAIN, Shown, shown_by
from relgrowth.flows.reading.formats.packing import Package
from relgrowth.flows.reading.formats.plain_rows import Cell, PlainRows
from relgrowth.flows.reading.formats.sheets import SOME_FORMULA, Sheet
from relgrowth.flows.reading.formats.workbooks import naming_sheet, refusing_damage, workbook_grids
from relgrowth.flows.reading.formats.xml_parts import attributes, children, elements, is_true, local
from relgrowth.flows.reading.grid import Grid, Merged
from relgrowth.flows.reading.limits import BYTES_A_CELL, BYTES_AN_OBJECT, Budget
from relgrowth.flows.settings.sources import Source

_USUAL_WORKBOOK = "xl/workbook.xml"
_ROOT_RELATIONS = "_rels/.rels"
_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?([1-9]\d{0,8})")
# How a control character or an underscore is written in a string.
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F)_")


class _Part(NamedTuple):
    """A member that another one refers to. `kind` is the last word of the relation's type, such as "worksheet"."""

    kind: str
    path: str


@dataclass
class _Book:
    """What is stored once for all sheets."""

    sheets: list[dict[str, str]] = field(default_factory=list)
    strings: list[str] = field(default_factory=list)
    styles: dict[str, Shown] = field(default_factory=dict)
    from_1904: bool = False
    was_calculated: bool = False


def is_xlsx(package: Package) -> bool:
    return _USUAL_WORKBOOK in package or ("[Content_Types].xml" in package and _ROOT_RELATIONS in package)


def read_xlsx(package: Package, source: Source, budget: Budget) -> list[Grid]:
    """A grid for each worksheet."""
    with refusing_damage(".xlsx"):
        path = _workbook_path(package)
        parts = _related_parts(package, path)
        book = _read_book(package, path)
        for part in parts.values():
            if part.kind == "sharedStrings":
                book.strings = _read_strings(package, part.path, budget)
            elif part.kind == "styles":
                book.styles = _read_styles(package, part.path)

        sheets = []
        for entry in book.sheets:
            # A sheet of macros may have no part, and a chart has no cells.
            if not entry.get("id") or parts[entry["id"]].kind != "worksheet":
                continue
            sheet = Sheet(budget, entry["name"], entry.get("state", "visible") != "visible", book.from_1904)
            with naming_sheet(sheet):
                _SheetReader(sheet, book, budget).read(package, parts[entry["id"]].path)
            sheets.append(sheet)
        return workbook_grids(sheets, source, book.was_calculated)


def _workbook_path(package: Package) -> str:
    if _USUAL_WORKBOOK in package:
        return _USUAL_WORKBOOK
    paths = [part.path for part in _related_parts(package, "").values() if part.kind == "officeDocument"]
    return paths[0] if paths else _USUAL_WORKBOOK


def _related_parts(package: Package, path: str) -> dict[str, _Part]:
    folder, name = posixpath.split(path)
    parts = {}
    for _, relation in elements(package.pieces(posixpath.join(folder, "_rels", f"{name}.rels")), "Relationship"):
        target = posixpath.normpath(posixpath.join(folder, relation.attrib["Target"]))
        parts[relation.attrib["Id"]] = _Part(posixpath.basename(relation.attrib["Type"]), target.lstrip("/"))
    return parts


def _read_book(package: Package, path: str) -> _Book:
    book = _Book()
    for name, element in elements(package.pieces(path), "sheet", "workbookPr", "calcPr"):
        if name == "sheet":
            book.sheets.append(attributes(element))
        elif name == "workbookPr":
            book.from_1904 |= is_true(element.get("date1904"))
        elif name == "calcPr":
            # Libraries ask the next program to calculate, or say that they did not.
            asks = is_true(element.get("fullCalcOnLoad"))
            book.was_calculated = not asks and is_true(element.get("calcOnSave", "1"))
    return book


def _read_styles(package: Package, path: str) -> dict[str, Shown]:
    """How each style shows a number, by the style's index as cells write it."""
    codes: dict[int, str] = {}
    numbers: list[int] = []
    for name, element in elements(package.pieces(path), "numFmts", "cellXfs"):
        if name == "numFmts":
            codes = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in children(element, "numFmt")}
        elif name == "cellXfs":
            numbers = [int(style.get("numFmtId", 0)) for style in children(element, "xf")]
    return {str(index): shown_by(number, codes) for index, number in enumerate(numbers)}


def _read_strings(package: Package, path: str, budget: Budget) -> list[str]:
    strings = []
    for _, item in elements(package.pieces(path), "si"):
        budget.spend(BYTES_A_CELL)
        strings.append(_string(item))
    return strings


def _string(item: Element) -> str:
    """The text of a string, whole or in runs of several fonts, without its phonetic guide."""
    text = ""
    for child in item:
        if local(child.tag) == "t":
            text += child.text or ""
        elif local(child.tag) == "r":
            text += "".join(piece.text or "" for piece in children(child, "t"))
    return _ESCAPE.sub(_unescaped, text) if "_x" in text else text


def _unescaped(escape: re.Match[str]) -> str:
    """Excel writes a line's end as an escaped carriage return and a line feed; only the latter is kept."""
    character = chr(int(escape[1], 16))
    return character if character in "_\t\n" else ""


class _SheetReader:
    def __init__(self, sheet: Sheet, book: _Book, budget: Budget) -> None:
        self._sheet = sheet
        self._book = book
        self._budget = budget

    def read(self, package: Package, path: str) -> None:
        line = 0
        plain_rows = PlainRows(package.pieces(path))
        for line, cells in plain_rows:
            self._read_plain_row(cells, line)
        for name, element in elements(plain_rows.rest(), "row", "mergeCell"):
            if name == "row":
                line = int(float(element.get("r", line + 1)))
                self._read_row(element, line)
            elif name == "mergeCell":
                self._sheet.merge(_range(element.attrib["ref"]))

    def _read_plain_row(self, cells: list[Cell], line: int) -> None:
        styles = self._book.styles
        for letters, style, kind, stored, inline in cells:
            if stored:
                self._put_value(kind or "n", stored, styles.get(style or "0", PLAIN), line, _cell_number(letters))
            elif inline:
                self._sheet.put(line, _cell_number(letters), inline)

    def _read_row(self, row: Element, line: int) -> None:
        if not 0 < line < 2**31:
            raise ValueError(f"a row is numbered {line}")
        cell = -1
        for element in children(row, "c"):
            written = element.get("r")
            cell = _cell_number(written.rstrip("0123456789")) if written else cell + 1
            if len(element):
                self._read_cell(element, line, cell)

    def _read_cell(self, element: Element, line: int, cell: int) -> None:
        kind = element.get("t", "n")
        stored = formula = None
        for child in element:
            match local(child.tag):
                case "v":
                    stored = child.text or ""
                case "is":
                    kind, stored = "str", _string(child)
                case "f":
                    formula = child

        if formula is not None:
            self._note_formula(formula, kind, stored, line, cell)
        if stored:
            self._put_value(kind, stored, self._book.styles.get(element.get("s", "0"), PLAIN), line, cell)

    def _note_formula(self, formula: Element, kind: str, stored: str | None, line: int, cell: int) -> None:
        # An empty result is true only where it is declared to be text.
        has_none = stored is None or (not stored and kind != "str")
        if not has_none and not (kind == "n" and stored in ("0", "0.0")):
            self._sheet.has_results |= bool(stored)
            return
        text = "=" + formula.text.removeprefix("=") if formula.text else SOME_FORMULA
        # An array formula stands in its first cell and fills a range.
        filled = Merged(line, line, cell, cell)
        if formula.get("t") == "array" and "ref" in formula.attrib:
            filled = _range(formula.attrib["ref"])
        lines = range(filled.first_line, filled.last_line + 1)
        cells = range(filled.first_cell, filled.last_cell + 1)
        self._budget.spend(BYTES_AN_OBJECT * len(lines) * len(cells))
        for place in product(lines, cells):
            if has_none:
                self._sheet.put_uncalculated(*place, text)
            else:
                self._sheet.placeholders[place] = text

    def _put_value(self, kind: str, stored: str, shown: Shown, line: int, cell: int) -> None:
        sheet = self._sheet
        match kind:
            case "n":
                # A long id is kept whole, where a float would round it.
                sheet.put_number(line, cell, int(stored) if stored.isdigit() else float(stored), shown)
            case "s":
                sheet.put(line, cell, self._book.strings[int(stored)])
            case "b":
                sheet.put(line, cell, str(is_true(stored)).lower())
            case "e":
                sheet.put_error(line, cell, stored)
            case "d" if stored[4:5] == "-":
                moment = dt.datetime.fromisoformat(stored).replace(tzinfo=None)
                sheet.put_stated_moment(line, cell, moment, shown.kind)
            case "d":
                sheet.put(line, cell, stored.removeprefix("T").removesuffix("Z"))
            case _:
                sheet.put(line, cell, stored)


@lru_cache(maxsize=2**14)
def _cell_number(letters: str) -> int:
    if not re.fullmatch(r"[A-Za-z]{1,3}", letters):
        raise ValueError(f"{letters!r} names no column")
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _range(written: str) -> Merged:
    """A range such as "B2:B4", or a single cell."""
    corners = _ADDRESS.findall(written)
    lines = [int(digits) for _, digits in corners]
    cells = [_cell_number(letters) for letters, _ in corners]
    return Merged(min(lines), max(lines), min(cells), max(cells))
