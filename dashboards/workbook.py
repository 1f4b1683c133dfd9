"""Frames as the sheets of one xlsx workbook.

The sheet XML is built in polars: at ten thousand programs a cell-by-cell library takes longer than the whole analysis.
Text goes in as inline strings, which a spreadsheet never takes for formulas.
"""

import zipfile
from collections.abc import Mapping
from pathlib import Path

import polars as pl

_MOST_ROWS = 100_000
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView>'
    "</sheetViews>"
)


def _text_cell(text: pl.Expr) -> pl.Expr:
    legal = text.str.slice(0, 32_000).str.replace_all(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]", " ")
    escaped = legal.str.replace_many(["&", "<", ">"], ["&amp;", "&lt;", "&gt;"])
    return '<c t="inlineStr"><is><t xml:space="preserve">' + escaped + "</t></is></c>"


def _cell(name: str, dtype: pl.DataType) -> pl.Expr:
    value = pl.col(name)
    if dtype.is_numeric():
        return "<c><v>" + value.cast(pl.String) + "</v></c>"
    if dtype == pl.Boolean:
        return '<c t="b"><v>' + value.cast(pl.Int8).cast(pl.String) + "</v></c>"
    return _text_cell(value.dt.to_string("%Y-%m-%d %H:%M:%S") if dtype == pl.Datetime else value.cast(pl.String))


def _sheet(frame: pl.DataFrame) -> str:
    header = pl.DataFrame({"name": frame.columns}).select(_text_cell(pl.col("name")).str.join("")).item()
    cells = pl.concat_str(_cell(name, dtype).fill_null("<c/>") for name, dtype in frame.schema.items())
    rows = frame.head(_MOST_ROWS).select(("<row>" + cells + "</row>").str.join("")).item()
    if frame.height > _MOST_ROWS:
        rows += (
            f'<row><c t="inlineStr"><is><t>{frame.height - _MOST_ROWS:,} more rows are in the CSV file</t></is></c>'
            "</row>"
        )
    widths = "".join(
        f'<col min="{i}" max="{i}" width="{max(len(name) + 3, 14)}" customWidth="1"/>'
        for i, name in enumerate(frame.columns, 1)
    )
    return (
        f'<worksheet xmlns="{_MAIN}">{_FROZEN_HEADER}<cols>{widths}</cols><sheetData><row>{header}</row>{rows}'
        "</sheetData></worksheet>"
    )


def write_workbook(path: Path, sheets: Mapping[str, pl.DataFrame]) -> None:
    numbered = list(enumerate(sheets, 1))
    types = "".join(
        f'<Override PartName="/xl/worksheets/sheet{i}.xml" ContentType="{_TYPE}.worksheet+xml"/>' for i, _ in numbered
    )
    listed = "".join(f'<sheet name="{name}" sheetId="{i}" r:id="rId{i}"/>' for i, name in numbered)
    links = "".join(
        f'<Relationship Id="rId{i}" Type="{_OFFICE}/worksheet" Target="worksheets/sheet{i}.xml"/>' for i, _ in numbered
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/><Override PartName="/xl/workbook.xml" '
        f'ContentType="{_TYPE}.sheet.main+xml"/>{types}</Types>',
        "_rels/.rels": (
            f'<Relationships xmlns="{_PACKAGE}/relationships"><Relationship Id="rId1" Type="{_OFFICE}'
            '/officeDocument" Target="xl/workbook.xml"/></Relationships>'
        ),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_OFFICE}"><bookViews><workbookView/></bookViews><sheets>{listed}'
            "</sheets></workbook>"
        ),
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{_PACKAGE}/relationships">{links}</Relationships>',
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, xml in parts.items():
            archive.writestr(name, _DECLARATION + xml)
        for i, name in numbered:
            archive.writestr(f"xl/worksheets/sheet{i}.xml", _DECLARATION + _sheet(sheets[name]))
