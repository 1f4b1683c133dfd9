"""Write a simulated estate: dated fleets with monthly meters, modes and costs, in workbooks and CSV files.

python benchmarks/estate.py FOLDER [FLEETS]
"""

import sys
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

SEED = 17
FLEETS_A_DEPOT = 50
UNITS_A_FLEET = 100
FAILURES_A_FLEET = 1000
MONTHS = 24
# The share of units that join new during the first year. The rest are up to three years old at the first reading.
JOINING = 0.2
MODES = (
    *("brakes", "battery", "tyres", "lights", "doors", "coolant", "starter", "clutch"),
    *("steering", "exhaust", "wipers", "heater", "gearbox", "injector", "turbo"),
)
READING_DAYS = np.arange(np.datetime64("2023-01"), np.datetime64("2023-01") + MONTHS + 1).astype("datetime64[D]")

_SPREADSHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DAY_ZERO = date(1899, 12, 30)
_PARTS = {"worksheet": "worksheets/sheet1.xml", "styles": "styles.xml", "sharedStrings": "sharedStrings.xml"}


def write_estate(folder: Path, fleets: int = 1000) -> None:
    """Fill a workspace's inbox with each depot's failures and meters. Every other depot's failures are a workbook."""
    inbox = folder / "inbox"
    inbox.mkdir(parents=True, exist_ok=True)
    for depot, first in enumerate(range(0, fleets, FLEETS_A_DEPOT)):
        logs = [_fleet(number) for number in range(first, min(first + FLEETS_A_DEPOT, fleets))]
        failures = pl.concat(failures for failures, _ in logs).sort("date", maintain_order=True)
        meters = pl.concat(meters for _, meters in logs).sort("date", maintain_order=True)
        meters.write_csv(inbox / f"depot-{depot:02}-meters.csv")
        if depot % 2:
            failures.write_csv(inbox / f"depot-{depot:02}-failures.csv")
        else:
            write_workbook(failures, inbox / f"depot-{depot:02}-failures.xlsx")


def _fleet(number: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One fleet's failures and meter readings. It is the same fleet in an estate of any size."""
    random = np.random.default_rng([SEED, number])
    joins = random.random(UNITS_A_FLEET) < JOINING
    first_month = np.where(joins, random.integers(1, 13, UNITS_A_FLEET), 0)
    pace = random.lognormal(np.log(160), 0.3, UNITS_A_FLEET)
    first_meter = np.where(joins, 0, pace * random.uniform(0, 36, UNITS_A_FLEET))
    used = pace[:, None] * random.gamma(10, 0.1, (UNITS_A_FLEET, MONTHS))
    used[np.arange(MONTHS) < first_month[:, None]] = 0
    meter = np.column_stack([first_meter, used]).cumsum(axis=1).round()

    # The rate is a power law in age, times the unit's own ratio. A third of the fleets also have a step on a date.
    expected = np.diff(meter ** random.uniform(0.8, 1.6)) * random.gamma(5, 0.2, (UNITS_A_FLEET, 1))
    if number % 3 == 0:
        expected[:, random.integers(6, MONTHS - 3) :] *= random.choice([0.6, 1.6])
    cell = random.choice(expected.size, FAILURES_A_FLEET, p=expected.ravel() / expected.sum())
    failed_unit, month = np.divmod(cell, MONTHS)
    days_in_month = np.diff(READING_DAYS).astype(int)[month]
    mode_shares = 1 / np.arange(1, len(MODES) + 1)
    mode = random.choice(len(MODES), FAILURES_A_FLEET, p=mode_shares / mode_shares.sum())

    program = f"fleet-{number:04}"
    units = pl.Series([f"F{number:04}-{unit:03}" for unit in range(UNITS_A_FLEET)])
    failures = {
        "program": program,
        "unit": units.gather(failed_unit),
        "date": READING_DAYS[month] + random.integers(1, days_in_month + 1),
        "mode": pl.Series(MODES).gather(mode),
        "cost": random.lognormal(np.log(100 + 40 * mode), 0.6).round(2),
    }
    read_unit, reading = np.nonzero(np.arange(MONTHS + 1) >= first_month[:, None])
    meters = {
        "program": program,
        "unit": units.gather(read_unit),
        "date": READING_DAYS[reading],
        "meter": meter[read_unit, reading].astype(int),
    }
    return pl.DataFrame(failures), pl.DataFrame(meters)


def write_workbook(table: pl.DataFrame, path: Path) -> None:
    """Write up to 26 columns as Excel does, with shared strings and dates as styled day numbers.

    The XML is put together by columns, since a library that writes cell by cell takes longer than the run to be timed.
    """
    texts = [table[name] for name, kind in table.schema.items() if kind == pl.String]
    strings = pl.concat([pl.Series(table.columns), *texts]).unique(maintain_order=True)
    line = pl.int_range(2, pl.len() + 2)
    headings, cells = "", []
    for place, (name, kind) in enumerate(table.schema.items()):
        letter = chr(ord("A") + place)
        headings += f'<c r="{letter}1" t="s"><v>{place}</v></c>'
        style, value = "", pl.col(name)
        if kind == pl.String:
            style, value = ' t="s"', value.cast(pl.Enum(strings)).to_physical()
        elif kind == pl.Date:
            style, value = ' s="1"', (value - _DAY_ZERO).dt.total_days()
        cells.append(pl.format(f'<c r="{letter}{{}}"{style}><v>{{}}</v></c>', line, value))
    row = pl.format(f'<row r="{{}}" spans="1:{table.width}">{{}}</row>', line, pl.concat_str(cells))
    rows = table.select(row.str.join()).item()
    shared = "".join(f"<si><t>{text}</t></si>" for text in strings)
    members = _fixed_members() | {
        "xl/sharedStrings.xml": f'<sst xmlns="{_SPREADSHEET}">{shared}</sst>',
        "xl/worksheets/sheet1.xml": (
            f'<worksheet xmlns="{_SPREADSHEET}"><sheetData><row r="1">{headings}</row>{rows}</sheetData></worksheet>'
        ),
    }
    with zipfile.ZipFile(path, "w") as workbook:
        for name, xml in members.items():
            declared = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            workbook.writestr(zipfile.ZipInfo(name), declared, zipfile.ZIP_DEFLATED)


def _fixed_members() -> dict[str, str]:
    """The members of a workbook of one sheet that do not depend on its cells."""
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for kind, part in (_PARTS | {"sheet.main": "workbook.xml"}).items()
    )
    relations = "".join(
        f'<Relationship Id="{kind}" Type="{_RELATIONS}/{kind}" Target="{part}"/>' for kind, part in _PARTS.items()
    )
    return {
        "[Content_Types].xml": (
            f'<Types xmlns="{_PACKAGE}/content-types">'
            '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f"{types}</Types>"
        ),
        "_rels/.rels": (
            f'<Relationships xmlns="{_PACKAGE}/relationships">'
            f'<Relationship Id="book" Type="{_RELATIONS}/officeDocument" Target="xl/workbook.xml"/></Relationships>'
        ),
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{_PACKAGE}/relationships">{relations}</Relationships>',
        "xl/workbook.xml": (
            f'<workbook xmlns="{_SPREADSHEET}" xmlns:r="{_RELATIONS}">'
            '<sheets><sheet name="Failures" sheetId="1" r:id="worksheet"/></sheets></workbook>'
        ),
        "xl/styles.xml": (
            f'<styleSheet xmlns="{_SPREADSHEET}"><fonts><font/></fonts>'
            '<fills><fill><patternFill patternType="none"/></fill></fills><borders><border/></borders>'
            '<cellXfs><xf numFmtId="0"/><xf numFmtId="14" applyNumberFormat="1"/></cellXfs></styleSheet>'
        ),
    }


if __name__ == "__main__":
    write_estate(Path(sys.argv[1]), *map(int, sys.argv[2:]))
