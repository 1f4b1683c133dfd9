"""The short cut through an .xlsx sheet gives what the XML parser gives."""

import io
import zipfile

import pytest

from relgrowth.contracts.errors import RefusedError
from relgrowth.flows.reading.formats.detection import read_grids
from relgrowth.flows.reading.formats.plain_rows import PlainRows
from relgrowth.flows.settings.sources import Source

DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\r\n'
PLAIN = (
    '<row r="1" spans="1:3" ht="14.4"><c r="A1" t="s"><v>0</v></c><c r="C1" t="s"><v>1</v></c></row>'
    '<row r="2"/>\n'
    '<row r="3"><c r="A3" s="1"><v>45292</v></c><c r="B3" s="1"/><c r="C3" t="n"><v>-1.5E-3</v></c></row>'
    '<row r="5"><c r="A5" t="b"><v>1</v></c><c r="AB5" t="inlineStr"><is><t>Öl_2</t></is></c></row>'
)


def inline(text):
    return f'<row r="6"><c r="A6" t="inlineStr"><is><t>{text}</t></is></c></row>'


def sheet(rows, opening=DECLARATION):
    return f"{opening}<worksheet><sheetData>{rows}</sheetData></worksheet>"


def rows_of(xml, encoding="utf-8"):
    relations = "".join(
        f'<Relationship Id="{kind}" Type="t/{kind}" Target="{kind}.xml"/>'
        for kind in ("worksheet", "styles", "sharedStrings")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as book:
        book.writestr("xl/workbook.xml", '<workbook><sheet name="Log" id="worksheet"/></workbook>')
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{relations}</Relationships>")
        book.writestr("xl/styles.xml", '<styleSheet><cellXfs><xf/><xf numFmtId="14"/></cellXfs></styleSheet>')
        book.writestr("xl/sharedStrings.xml", "<sst><si><t>date</t></si><si><t>cost</t></si></sst>")
        book.writestr("xl/worksheet.xml", xml.encode(encoding))
    (grid,) = read_grids(file.getvalue(), Source(files="*"))
    return grid.rows.rows()


@pytest.mark.parametrize(
    "odd",
    [
        "",
        inline("a &amp; b"),
        inline("a_x000D_b"),
        inline("a\r\nb"),
        inline("<![CDATA[</row>]]>"),
        f"<!-- {inline('hidden')} -->",
        '<row r="6"><c r="A6"><f>1+1</f><v>2</v></c><c r="B6" t="e"><v>#N/A</v></c></row>',
        "<row><c><v>7</v></c></row>",
        '<row r="3"><c r="A3"><v>8</v></c></row>',
    ],
)
def test_rows_read_alike_with_and_without_the_short_cut(odd):
    rows = PLAIN + odd + '<row r="9"><c r="A9"><v>9</v></c></row>'
    quickly, slowly = sheet(rows), sheet(rows, DECLARATION + "<!-- leaves it all to the parser -->")
    assert len(list(PlainRows(iter([quickly.encode()])))) >= 4
    assert not list(PlainRows(iter([slowly.encode()])))
    assert rows_of(quickly) == rows_of(slowly)
    assert [row[0] for row in rows_of(quickly)][:3] == [1, 3, 5]


def test_a_row_may_be_cut_between_any_two_pieces():
    xml = sheet(PLAIN).encode()
    whole = list(PlainRows(iter([xml])))
    for cut in range(xml.index(b"<row"), len(xml)):
        rows = PlainRows(iter([xml[:cut], xml[cut:]]))
        assert list(rows) == whole
        assert b"".join(rows.rest()) == sheet("").encode()


def test_another_encoding_is_left_to_the_parser():
    xml = sheet(inline("Ã¶"), DECLARATION.replace("UTF-8", "ISO-8859-1"))
    assert rows_of(xml, "latin-1") == [(6, "Ã¶", "Ã¶")]


def test_a_sheet_that_stops_among_plain_rows_is_refused():
    with pytest.raises(RefusedError, match="damaged or cut short"):
        rows_of(sheet(PLAIN).removesuffix("</sheetData></worksheet>"))
