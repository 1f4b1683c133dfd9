"""Frames as the sheets of one xlsx workbook.

The XML of the sheets is built in polars, a column at a time, and not by a library that goes cell by cell. The summary
of 10,000 programs has a million cells. They take 0.4 s of CPU time here and 3.7 s in XlsxWriter with
`constant_memory`.

Text goes in as inline strings, which a spreadsheet never takes for a formula or a link. Dates go in as numbers with a
date format. The format is SpreadsheetML, of ECMA-376.
"""

import datetime as dt
import io
import zipfile
from collections.abc import Mapping

import polars as pl

# The rest of a longer view is left to its CSV file, to keep the workbook quick to open. Our own choice.
_MOST_ROWS = 100_000
# A cell holds 32,767 characters.
_MOST_CHARACTERS = 32_000
# A column's width in characters: the least, and what a date with its time needs so as not to show as "####".
_LEAST_WIDTH = 14
_MOMENT_WIDTH = 20

# A date is a count of days from this one. Excel counts a 29 February 1900 that never was, so the count holds only
# from the day after, and earlier dates are written as text.
_DAY_ZERO = dt.datetime(1899, 12, 30)
_FIRST_COUNTED_DAY = dt.datetime(1900, 3, 1)
_MICROSECONDS_A_DAY = 86_400_000_000

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView>'
    "</sheetViews>"
)
# A cell names its style by its place in `cellXfs`. The font, fills and border are the defaults that styles refer to.
_DAY_STYLE = 1
_MOMENT_STYLE = 2
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}">'
    '<numFmts count="2">'
    '<numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>'
    '<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/>'
    "</numFmts>"
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    "</fills>"
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="3">'
    '<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    "</cellXfs>"
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


def workbook_of(sheets: Mapping[str, pl.DataFrame]) -> bytes:
    """A file with each frame as a sheet, under a frozen row of its column names. The names are those of views."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part, xml in _package(list(sheets)).items():
            archive.writestr(part, _DECLARATION + xml)
        for number, frame in enumerate(sheets.values(), 1):
            archive.writestr(f"xl/worksheets/sheet{number}.xml", _DECLARATION + _sheet(frame))
    return file.getvalue()


def _package(sheet_names: list[str]) -> dict[str, str]:
    """Every part of the file but the sheets: what each part is, and how they refer to one another."""
    types = links = listed = ""
    for number, name in enumerate(sheet_names, 1):
        types += f'<Override PartName="/xl/worksheets/sheet{number}.xml" ContentType="{_TYPE}.worksheet+xml"/>'
        links += f'<Relationship Id="rId{number}" Type="{_OFFICE}/worksheet" Target="worksheets/sheet{number}.xml"/>'
        listed += f'<sheet name="{name}" sheetId="{number}" r:id="rId{number}"/>'
    return {
        "[Content_Types].xml": (
            f'<Types xmlns="{_PACKAGE}/content-types">'
            '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            '<Default Extension="xml" ContentType="application/xml"/>'
            f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
            f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/>'
            f"{types}</Types>"
        ),
        "_rels/.rels": (
            f'<Relationships xmlns="{_PACKAGE}/relationships">'
            f'<Relationship Id="rId1" Type="{_OFFICE}/officeDocument" Target="xl/workbook.xml"/>'
            "</Relationships>"
        ),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_OFFICE}">'
            f"<bookViews><workbookView/></bookViews><sheets>{listed}</sheets></workbook>"
        ),
        "xl/_rels/workbook.xml.rels": (
            f'<Relationships xmlns="{_PACKAGE}/relationships">{links}'
            f'<Relationship Id="rId{len(sheet_names) + 1}" Type="{_OFFICE}/styles" Target="styles.xml"/>'
            "</Relationships>"
        ),
        "xl/styles.xml": _STYLES,
    }


def _sheet(frame: pl.DataFrame) -> str:
    cells = [_cell(pl.col(name), dtype).fill_null("<c/>") for name, dtype in frame.schema.items()]
    row = "<row>" + pl.concat_str(cells) + "</row>"
    rows = _text_row(frame.columns) + frame.head(_MOST_ROWS).select(row.str.join("")).item()
    if frame.height > _MOST_ROWS:
        rows += _text_row([f"{frame.height - _MOST_ROWS:,} more rows are in the CSV file"])
    widths = _widths(frame.schema)
    return f'<worksheet xmlns="{_MAIN}">{_FROZEN_HEADER}<cols>{widths}</cols><sheetData>{rows}</sheetData></worksheet>'


def _widths(schema: pl.Schema) -> str:
    columns = ""
    for number, (name, dtype) in enumerate(schema.items(), 1):
        width = max(len(name) + 3, _MOMENT_WIDTH if dtype == pl.Datetime else _LEAST_WIDTH)
        columns += f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
    return columns


def _text_row(texts: list[str]) -> str:
    cells = pl.DataFrame({"text": texts}).select(_text_cell(pl.col("text")).str.join(""))
    return f"<row>{cells.item()}</row>"


def _cell(value: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_numeric():
        return "<c><v>" + value.cast(pl.String) + "</v></c>"
    if dtype == pl.Boolean:
        return '<c t="b"><v>' + value.cast(pl.Int8).cast(pl.String) + "</v></c>"
    if dtype == pl.Date:
        return _date_cell(value.cast(pl.Datetime), _DAY_STYLE, "%Y-%m-%d")
    if dtype == pl.Datetime:
        return _date_cell(value, _MOMENT_STYLE, "%Y-%m-%d %H:%M:%S")
    return _text_cell(value.cast(pl.String))


def _date_cell(moment: pl.Expr, style: int, text_format: str) -> pl.Expr:
    days = (moment - _DAY_ZERO).dt.total_microseconds() / _MICROSECONDS_A_DAY
    as_number = f'<c s="{style}"><v>' + days.cast(pl.String) + "</v></c>"
    as_text = _text_cell(moment.dt.to_string(text_format))
    return pl.when(moment >= _FIRST_COUNTED_DAY).then(as_number).otherwise(as_text)


def _text_cell(text: pl.Expr) -> pl.Expr:
    fitting = text.str.slice(0, _MOST_CHARACTERS)
    legal_in_xml = fitting.str.replace_all(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]", " ")
    # Excel would read "_x0041_" as the character A, unless its first underscore is written in that same way.
    literal = legal_in_xml.str.replace_all(r"_(x[0-9A-Fa-f]{4}_)", "_x005F_${1}")
    escaped = literal.str.replace_many(["&", "<", ">"], ["&amp;", "&lt;", "&gt;"])
    return '<c t="inlineStr"><is><t xml:space="preserve">' + escaped + "</t></is></c>"
