"""Oversized and damaged input gets a result or a clear refusal."""

import gzip
import json
import random
import re
import tracemalloc
from contextlib import suppress

import polars as pl
import pytest

from container_writers import (
    cells,
    edited,
    grids,
    html,
    ods,
    ods_cell,
    ods_of,
    ods_row,
    xls,
    xls_cell,
    xls_of,
    xlsx,
    zipped,
)
from in_process import invoke
from relgrowth.contracts.errors import RefusedError, UsageError
from relgrowth.flows.reading import limits
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.settings.plans import PlanSettings
from relgrowth.flows.settings.programs import ProgramSettings
from relgrowth.flows.settings.sources import Source
from shortcuts import COUNTING
from support import as_bytes, only, parquet, read, table, workbook

pytestmark = pytest.mark.analyses(COUNTING)

FORMATS = {
    "plain": table,
    "quoted": lambda header, rows: table(header.replace("time", '"time"'), rows),
    "gzip": lambda header, rows: gzip.compress(table(header, rows).encode(), mtime=0),
    "json": lambda header, rows: "\n".join(json.dumps(dict(zip(header.split(","), row, strict=True))) for row in rows),
    "workbook": lambda header, rows: workbook({"log": [header.split(","), *rows]}),
    "parquet": lambda header, rows: parquet(pl.DataFrame(rows, header.split(","), orient="row")),
    "array": lambda header, rows: json.dumps([dict(zip(header.split(","), row, strict=True)) for row in rows]),
    "xls": lambda header, rows: xls([header.split(","), *rows]),
    "ods": lambda header, rows: ods([header.split(","), *rows]),
    "html": lambda header, rows: html([header.split(","), *rows]),
    "zip": lambda header, rows: zipped({"log.csv": table(header, rows)}),
}


@pytest.mark.parametrize("form", FORMATS)
def test_too_many_columns(form):
    header = ",".join(["time", *(f"note {number}x" for number in range(2000))])
    with pytest.raises(RefusedError, match="2,001 cells, more than the limit of 2,000"):
        read(FORMATS[form](header, [[5] * 2001]))


def test_blank_cells_past_the_limit_do_not_count():
    assert only(read(workbook({"log": [["time"], [5, *[""] * 2500]]})).tables).rows["time"].to_list() == [5]


@pytest.mark.parametrize("form", [form for form in FORMATS if form not in ("workbook", "xls")])
def test_too_long_a_cell(form):
    assert only(read(FORMATS[form]("time,note", [[5, "x" * 1_000_000]])).tables).rows.height == 1
    with pytest.raises(RefusedError, match=r"line [23]: a cell is longer than the limit"):
        read(FORMATS[form]("time,note", [[5, "x"], [9, "x" * 1_000_001]]))


@pytest.mark.parametrize("form", ["gzip", "workbook", "parquet", "array", "xls", "ods", "html", "zip"])
def test_too_large_when_unpacked(form, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 30_000)
    assert only(read(FORMATS[form]("time", [[500]] * 10)).tables).rows.height == 10
    with pytest.raises(RefusedError, match=r"^the file unpacks to more than the limit"):
        read(FORMATS[form]("time", [[500]] * 10_000))


def with_sheet_data(xml):
    return edited(xlsx([["x"]]), lambda text: text.replace("</sheetData>", xml + "</sheetData>"))


def test_too_long_a_cell_in_a_workbook():
    with pytest.raises(RefusedError, match="sheet log line 2: a cell is longer than the limit"):
        read(with_sheet_data(f'<row><c t="str"><v>{"x" * 1_000_001}</v></c></row>'))


def test_the_members_of_an_archive_share_one_limit(monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 30_000)
    member = gzip.compress(b"time,note\n5," + b"x" * 20_000)
    assert len(grids(zipped({"a": member}))) == 1
    with pytest.raises(RefusedError, match="unpacks to more than the limit"):
        grids(zipped({"a": member, "b": member}))


@pytest.fixture
def in_little_memory():
    tracemalloc.start()
    yield
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20_000_000


WIDE = 'table:number-columns-repeated="{}"'
BOMBS = {
    "ods rows": (ods_of(ods_row(ods_cell("x"), repeated=10**9)), "unpacks"),
    "ods area": (ods_of(ods_row(ods_cell("x", WIDE.format(2000)), repeated=10**6)), "unpacks"),
    "ods text": (ods_of(ods_row(ods_cell("x" * 10_000), repeated=10**6)), "unpacks"),
    "ods columns": (ods_of(ods_row(ods_cell("x", WIDE.format(10**6)))), "limit of 2,000"),
    "ods spaces": (ods_of(ods_row(ods_cell('<text:s text:c="9000000000"/>'))), "a cell is longer"),
    "xlsx far cell": (with_sheet_data('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'), "limit of 2,000"),
    "xlsx array": (with_sheet_data('<row><c><f t="array" ref="A2:XFD1048576">1</f></c></row>'), "unpacks"),
    "xls far cell": (xls_of(xls_cell(65535, 65535, 1)), "limit of 2,000"),
    "html span": ("<table><tr><td colspan=999999999 rowspan=9>a<td>b</table>", "limit of 2,000"),
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_small_file_that_stands_for_a_huge_table_is_refused(name, in_little_memory):
    content, cause = BOMBS[name]
    with pytest.raises(RefusedError, match=cause):
        grids(content)


FAR_APART = {
    "xlsx": with_sheet_data('<row r="1048576"><c r="IV1048576"><v>1</v></c></row>'),
    "xls": xls_of(xls_cell(0, 0, "x") + xls_cell(65535, 255, 1)),
    "ods": ods_of(
        ods_row(ods_cell("x"))
        + ods_row(repeated=10**9)
        + ods_row(ods_cell("", WIDE.format(255)), ods_cell("1", 'table:number-rows-spanned="999999999"'))
    ),
    "html": "<table><tr><td>x<tr><td colspan=255 rowspan=999999999><td colspan=999999999>1</table>",
}


@pytest.mark.parametrize("form", FAR_APART)
def test_one_far_cell_costs_little(form, in_little_memory):
    assert cells(only(grids(FAR_APART[form]))) == [["x", *[None] * 255], [*[None] * 255, "1"]]


@pytest.mark.parametrize("quote", ["", '"'])
def test_one_wide_row_does_not_widen_many_others(quote, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 30_000)
    with pytest.raises(RefusedError, match="unpacks"):
        grids(f"time,{quote}mode{quote}\n" + "5\n" * 100 + "," * 100)


def test_too_large_a_file_leaves_the_last_good_version_in_force(bench):
    path = bench.put("rig.csv", "time\n5\n9\n")
    bench.run_without_report()
    with path.open("r+b") as sparse:
        sparse.truncate(1_000_000_001)
    assert (bench.run().faults, bench.programs()["rig"]["failures"]) == (1, 2)
    assert "limit of 1,000 MB" in only(bench.sql("FROM files WHERE status = 'refused'"))["reason"]
    assert "rig.csv: the file is larger than the limit" in invoke("fit", path).stderr


@pytest.mark.parametrize("form", FORMATS)
def test_damaged_bytes_are_read_or_refused(form, capfd):
    rng, refused = random.Random(1), 0
    whole = as_bytes(FORMATS[form]("time,date,mode", [[5.5 * n, f"2024-03-{n + 10}", "seal"] for n in range(1, 9)]))
    for _ in range(60):
        damaged = bytearray(whole)
        for _ in range(rng.randrange(1, 4)):
            damaged[rng.randrange(len(whole))] = rng.randrange(256)
        try:
            read(bytes(damaged))
        except RefusedError:
            refused += 1
    assert refused
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("form", ["workbook", "ods"])
def test_damaged_xml_in_a_sound_zip_is_read_or_refused(form):
    rng, refused = random.Random(1), 0
    whole = FORMATS[form]("time,mode", [[5.5, "seal"], [9, "=A2"]])

    def damage(text):
        values = list(re.finditer(r'(?<==")[^"]*|(?<=<v>)[^<]*', text))
        if not values or rng.random() < 0.6:
            return text
        value = rng.choice(values)
        return text[: value.start()] + rng.choice(["", "-1", "0", "1e999", "9" * 30, "x", "d"]) + text[value.end() :]

    for _ in range(60):
        try:
            grids(edited(whole, damage))
        except RefusedError:
            refused += 1
    assert 0 < refused < 60


VALUES = [
    "0",
    "-1",
    "0.5",
    "7",
    "1e308",
    "nan",
    "inf",
    "true",
    '""',
    '"x"',
    '"*["',
    '"duane"',
    "2024-01-01",
    "12:00:00",
]
VALUES += ["2024-01-01T00:00:00Z", "[]", "[1]", "[9, 2]", '["x"]', "[[1, 2024-01-01]]", "[[]]", "{}", "{ time = 1 }"]
SECTIONS = {
    "": Settings,
    '[[source]]\nfiles = "*"': Source,
    "[program.x]": ProgramSettings,
    '[program.x.plan]\nmodel = "duane"\ngoal_mtbf = 9\ngrowth_rate = 0.3': PlanSettings,
}


@pytest.mark.parametrize("opening", SECTIONS, ids=[model.__name__ for model in SECTIONS.values()])
def test_any_value_for_any_setting_is_taken_or_refused(opening):
    tried = [(key, value) for key in SECTIONS[opening].model_fields for value in VALUES]
    taken = []
    for key, value in tried:
        kept = [line for line in opening.splitlines() if not line.startswith(f"{key} =")]
        with suppress(UsageError):
            taken.append(parse_settings("\n".join([*kept, f"{key} = {value}"])))
    assert 0 < len(taken) < len(tried) / 2
