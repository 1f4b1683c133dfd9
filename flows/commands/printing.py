"""Rows on standard output, as a table, CSV or JSON; users' text stays text."""

import csv
import datetime as dt
import json
import math
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import StrEnum
from itertools import islice

from relgrowth.flows.workspace.progress import harmless, tell

# Both are our own choice: more rows than anyone reads, and wider than any row.
_MOST_TABLE_ROWS = 1000
_UNWRAPPED_WIDTH = 10_000
# A table gives a number to this many digits, or whole if it has more before its point. CSV and JSON give all.
TABLE_DIGITS = 7


class Format(StrEnum):
    """How rows are printed."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[object]], style: Format = Format.TABLE) -> None:
    """Print rows as they come, or for a table only the first of them."""
    if style == Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(_csv_cell, columns))
        writer.writerows(map(_csv_cell, row) for row in rows)
    elif style == Format.JSON:
        _print_json(columns, rows)
    else:
        _print_table(columns, rows)


def _print_json(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # Two columns of one name would otherwise collapse into one key.
    keys = [name if columns.index(name) == index else f"{name}_{index + 1}" for index, name in enumerate(columns)]
    is_first = True
    for row in rows:
        record = dict(zip(keys, map(_plain, row), strict=True))
        sys.stdout.write("[" if is_first else ",\n ")
        sys.stdout.write(json.dumps(record, allow_nan=False))
        is_first = False
    print("[]" if is_first else "]")


def _plain(value: object) -> object:
    match value:
        case None | bool() | int() | str():
            return value
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case dt.date() | dt.time():
            return value.isoformat()
        case list() | tuple():
            return [_plain(item) for item in value]
        case dict():
            return {str(key): _plain(item) for key, item in value.items()}
    return str(value)


def _csv_cell(value: object) -> object:
    value = _plain(value)
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula.
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return json.dumps(value) if isinstance(value, bool | list | dict) else value


def _print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = list(islice(rows, _MOST_TABLE_ROWS + 1))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(columns):
        numeric = any(isinstance(row[index], int | float | Decimal) for row in shown)
        table.add_column(Text(harmless(name)), justify="right" if numeric else "left", overflow="fold")
    for row in shown[:_MOST_TABLE_ROWS]:
        table.add_row(*(Text(_table_cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else _UNWRAPPED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
    if len(shown) > _MOST_TABLE_ROWS:
        tell(f"Only the first {_MOST_TABLE_ROWS:,} rows are shown; --format csv gives them all.")


def _table_cell(value: object) -> str:
    value = _plain(value)
    if isinstance(value, float):
        return f"{value:.{TABLE_DIGITS}g}" if abs(value) < 10**TABLE_DIGITS or abs(value) > 1e15 else f"{value:.0f}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else harmless(str(value))
