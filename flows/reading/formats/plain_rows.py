"""A short cut through the rows of an .xlsx sheet that hold only values, spelled as the usual writers spell them.

An XML parser makes two objects for each cell, which takes most of the time of reading a long log. Here patterns take
the rows from the top of the sheet for as long as they are plain. The parser gets all the rest, so whatever the patterns
do not foresee is read more slowly, and never differently.
"""

import re
from collections.abc import Iterator

# A comment, a document type or another encoding could change what the same bytes mean.
_OPENING = re.compile(
    rb"""(?:\xef\xbb\xbf)?(?:<\?xml version=["']1\.0["'] encoding=["'](?i:utf-8)["'][^<>]*\?>)?"""
    rb"(?>[^<]|<(?![!?]|row\b|sheetData>))*+<sheetData>"
)
# Text that stands for itself has no entity, no escape such as _x000D_, and no control character but a tab or line feed.
_TEXT = rb"(?>[^<&_\x00-\x08\x0b-\x1f]++|_(?!x))*+"
_VALUE = rb'(?: t="([nsb])")?(?: ?/>|><v>([-+.0-9Ee]*+)</v></c>)'
_INLINE = rb' t="inlineStr"><is><t(?: xml:space="preserve")?>(' + _TEXT + rb")</t></is></c>"
_CELL = rb'<c r="([A-Z]{1,3})[0-9]++"(?: s="([0-9]++)")?(?:' + _VALUE + b"|" + _INLINE + b")"
_CELLS = re.compile(_CELL.decode())
# The row's pattern only checks its cells, which is quicker without their groups.
_UNGROUPED_CELL = re.sub(rb"\((?!\?)", b"(?:", _CELL)
_ROW = re.compile(
    rb'\s*<row r="([1-9][0-9]{0,8})"(?> [\w:]++="[\w:. ]*+")*+(?: ?/>|>((?>' + _UNGROUPED_CELL + rb")*+)</row>)"
)
# A row that has not ended within so many bytes is left to the parser. Our own choice.
_LONGEST_ROW = 2**18

# A cell's column letters, style, type, stored value and inline text. Each is "" if the cell has none.
Cell = tuple[str, str, str, str, str]


class PlainRows:
    """Iterate over it for the line and the cells of each plain row. `rest` then gives the sheet without those rows."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._opening = b""
        self._waiting = b""

    def __iter__(self) -> Iterator[tuple[int, list[Cell]]]:
        self._waiting = next(self._pieces, b"")
        opening = _OPENING.match(self._waiting)
        if not opening:
            return
        self._opening, position = opening[0], opening.end()
        while True:
            while row := _ROW.match(self._waiting, position):
                yield int(row[1]), _CELLS.findall((row[2] or b"").decode())
                position = row.end()
            self._waiting, position = self._waiting[position:], 0
            may_be_cut = b"</row>" not in self._waiting and len(self._waiting) < _LONGEST_ROW
            piece = next(self._pieces, b"") if may_be_cut else b""
            if not piece:
                return
            self._waiting += piece

    def rest(self) -> Iterator[bytes]:
        """The XML that is left, a little at a time."""
        yield self._opening + self._waiting
        yield from self._pieces
