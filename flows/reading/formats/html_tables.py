"""HTML tables, which many systems export under the name .xls. Nothing is fetched, and no script is run."""

import codecs
import re
from dataclasses import replace
from html.parser import HTMLParser

import polars as pl

from relgrowth.contracts.errors import RefusedError
from relgrowth.contracts.notes.code import Note
from relgrowth.flows.reading.formats.sheets import ERRORS, Sheet
from relgrowth.flows.reading.formats.unreadable import SAVE_AS, DocumentError
from relgrowth.flows.reading.grid import Grid, Merged
from relgrowth.flows.reading.limits import MOST_COLUMNS, Budget

_FIRST_TAGS = "html|head|body|meta|title|link|style|script|table|div|span|p|br|h[1-6]|center|font|form|b"
_START = re.compile(rf"(?is)\s*(<\?xml[^>]*>\s*)?(?><!--.*?-->\s*)*+<(!doctype\s+html|{_FIRST_TAGS})[\s/>]")
_CHARSET = re.compile(r"""(?i)<meta[^>]*charset\s*=\s*["']?([\w-]+)""")
_LENGTH_OF_HEAD = 10_000
_LINE_BREAKS = {"br", "p", "div", "li"}
_ROW_GROUPS = {"thead", "tbody", "tfoot"}
_NO_TEXT = {"script", "style"}
_SPACES = re.compile(r"[ \t\n\f]+")
# Other systems write #N/A for a value that is merely missing. Excel marks a true error with x:err.
_SURE_ERRORS = set(ERRORS.values()) - {"#N/A"}
_TO_THE_LAST_ROW = 2**31
# What is counted for a table, however small it is. Our own round figure.
_BYTES_A_TABLE = 2000


def is_html(text: str) -> bool:
    return _START.match(text) is not None


def declared_encoding(data: bytes) -> str | None:
    """The encoding that an HTML page names, unless its bytes are UTF-8: pages often claim another wrongly."""
    head = data[:_LENGTH_OF_HEAD].decode("latin-1")
    if not is_html(head) or not (declared := _CHARSET.search(head)):
        return None
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _codec(declared[1])
    return None


def _codec(label: str) -> str | None:
    try:
        # Encoding a text fails for codecs such as "zlib", which are not for text.
        "a".encode(label)
    except (LookupError, UnicodeError):
        return None
    name = codecs.lookup(label).name
    # As in browsers, these names stand for the Windows code pages that extend them.
    return {"iso8859-1": "cp1252", "euc_kr": "cp949", "shift_jis": "cp932", "gb2312": "gbk"}.get(name, name)


def read_html(text: str, budget: Budget, notes: list[Note]) -> list[Grid]:
    """A grid for each table that holds anything. `line` is the row's number in its table, as Excel shows it."""
    parser = _Parser(budget)
    try:
        parser.feed(text)
        parser.close()
    # The parser asserts on a malformed declaration, and a character's number may be too long to convert.
    except (AssertionError, ValueError):
        raise RefusedError(f"this HTML file is damaged; {SAVE_AS}", parser.getpos()[0]) from None
    if parser.open_tables:
        raise RefusedError("an HTML table is not closed, as if the file were cut short", parser.getpos()[0])

    sheets = [table.sheet for table in parser.tables if table.sheet.rows]
    if parser.has_frames:
        raise RefusedError(f"this web page keeps its sheets in other files; {SAVE_AS}")
    if not sheets:
        raise DocumentError.of("a web page")
    for number, sheet in enumerate(sheets, 1):
        sheet.name = f"Table {number}" if len(sheets) > 1 else None
    return [_as_typed_text(sheet.grid(), notes) for sheet in sheets]


def _as_typed_text(grid: Grid, notes: list[Note]) -> Grid:
    """Numbers in HTML are written in the author's language, so "1.200" is as doubtful as in tab-separated text."""
    if grid.rows.is_empty():
        return grid
    raw = pl.concat_str(pl.exclude("line", "raw").fill_null(""), separator="\t")
    return replace(grid, rows=grid.rows.with_columns(raw=raw), separator="\t", notes=notes)


class _Table:
    """One table as it is read. The end tags of rows and cells may be left out."""

    def __init__(self, budget: Budget) -> None:
        budget.spend(_BYTES_A_TABLE)
        self.sheet = Sheet(budget)
        self._line = 0
        self._in_row = False
        self._next_cell = 0
        self._covered_until: dict[int, int] = {}
        self._spans: list[Merged] = []
        self._cell: int | None = None
        self._pieces: list[str] = []
        self._is_error = False

    def start_row(self) -> None:
        self.end_row()
        self._line += 1
        self._in_row = True
        self._next_cell = 0

    def start_cell(self, given: dict[str, str | None]) -> None:
        self.end_cell()
        if not self._in_row:
            self.start_row()
        cell = self._next_cell
        while self._covered_until.get(cell, 0) >= self._line:
            cell += 1
        width = _span(given.get("colspan")) or 1
        height = _span(given.get("rowspan")) or _TO_THE_LAST_ROW
        span = Merged(self._line, self._line + height - 1, cell, cell + width - 1)
        if height > 1 or width > 1:
            self._spans.append(span)
        if height > 1:
            self._covered_until |= dict.fromkeys(range(cell, min(cell + width, MOST_COLUMNS)), span.last_line)
        self._cell = cell
        self._next_cell = cell + width
        self._is_error = "x:err" in given

    def add_text(self, text: str) -> None:
        if self._cell is not None:
            self._pieces.append(text)

    def end_cell(self) -> None:
        if self._cell is None:
            return
        lines = (" ".join(filter(None, line.split(" "))) for line in "".join(self._pieces).split("\n"))
        text = "\n".join(filter(None, lines)).strip()
        if text and (self._is_error or text in _SURE_ERRORS):
            self.sheet.put_error(self._line, self._cell, text)
        else:
            self.sheet.put(self._line, self._cell, text)
        self._cell = None
        self._pieces = []

    def end_row(self) -> None:
        self.end_cell()
        self._in_row = False

    def end_group(self) -> None:
        """No cell reaches past the head, body or foot in which it starts."""
        self.end_row()
        for span in self._spans:
            self.sheet.merge(span._replace(last_line=min(span.last_line, self._line)))
        self._spans = []
        self._covered_until = {}


def _span(written: str | None) -> int:
    digits = re.match(r"\s*([0-9]{1,9})", written or "")
    return int(digits[1]) if digits else 1


class _Parser(HTMLParser):
    """A table within a cell of another is a table of its own."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open_tables: list[_Table] = []
        self.has_frames = False
        self._budget = budget
        self._in_script = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._in_script = tag in _NO_TEXT
        self.has_frames |= tag == "frameset"
        if tag == "table":
            self.tables.append(_Table(self._budget))
            self.open_tables.append(self.tables[-1])
        elif not self.open_tables:
            return
        elif tag == "tr":
            self.open_tables[-1].start_row()
        elif tag in ("td", "th"):
            self.open_tables[-1].start_cell(dict(attrs))
        elif tag in _ROW_GROUPS:
            self.open_tables[-1].end_group()
        elif tag in _LINE_BREAKS:
            self.open_tables[-1].add_text("\n")

    def handle_endtag(self, tag: str) -> None:
        self._in_script = False
        if not self.open_tables:
            return
        if tag in ("td", "th"):
            self.open_tables[-1].end_cell()
        elif tag == "tr":
            self.open_tables[-1].end_row()
        elif tag in _ROW_GROUPS:
            self.open_tables[-1].end_group()
        elif tag == "table":
            self.open_tables.pop().end_group()
        elif tag in ("body", "html"):
            while self.open_tables:
                self.open_tables.pop().end_group()

    def handle_data(self, data: str) -> None:
        if self.open_tables and not self._in_script:
            self.open_tables[-1].add_text(_SPACES.sub(" ", data))
