"""JSON: an object on each line, an array of rows, or such arrays within a wrapping object.

The keys stand as a header on line 0. A nested value stays JSON text in its cell.
"""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from relgrowth.contracts.errors import RefusedError
from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.containers import Container
from relgrowth.flows.reading.formats.values import as_text
from relgrowth.flows.reading.grid import Grid, Row, rows_frame
from relgrowth.flows.reading.headers import header_score
from relgrowth.flows.reading.limits import Budget, check_columns
from relgrowth.flows.settings.sources import Source

# A Decimal keeps the digits as they were written.
_DECODER = json.JSONDecoder(parse_float=Decimal)
_SURE_START = re.compile(r"\s*(?P<preamble>(?>(?://|```).*\n\s*)*+)(\{|\[\s*([{\[]|$))")
_POSSIBLE_START = re.compile(r"\s*\[")
_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_GOES_ON_BELOW = re.compile(r"\s*(\[|.*[{\[,:][ \t]*\n(?!\{))")
# How deep within wrapping objects the rows are looked for. Our own choice.
_MOST_WRAPPERS = 4
_MOST_KEYS_SHOWN = 10

Path = tuple[str, ...]


class _Item(NamedTuple):
    line: int
    raw: str
    value: Any


def is_json(text: str) -> bool:
    """A text table may start with a bracket too, as in "[h],[mode]", so an array of plain values must parse."""
    if _SURE_START.match(text):
        return True
    try:
        return bool(_POSSIBLE_START.match(text)) and isinstance(json.loads(text), list)
    except (ValueError, RecursionError):
        return False


def read_json(text: str, source: Source, budget: Budget) -> list[Grid]:
    """One grid, or one for each array of rows in a wrapping object, named by its key."""
    if (start := _SURE_START.match(text)) and start["preamble"]:
        raise RefusedError("JSON cannot hold comments or code fences; remove them", 1)
    try:
        return _read(text, source, budget)
    except RecursionError:
        raise RefusedError("the JSON is nested too deeply to be a table") from None
    except UnicodeEncodeError:
        raise RefusedError("the JSON holds half of a \\u escape pair, which is no character") from None


def _read(text: str, source: Source, budget: Budget) -> list[Grid]:
    try:
        document = _DECODER.decode(text)
    except (ValueError, ArithmeticError) as error:
        if not _GOES_ON_BELOW.match(text):
            return [Grid(rows_frame(_object_rows(list(_lines(text)), budget)))]
        cause = f"this is not one whole JSON document: it is damaged or cut short ({_detail(error)})"
        raise RefusedError(cause, getattr(error, "lineno", None)) from None

    start = _skip(text, 0)
    if isinstance(document, list):
        return [_array_grid(text, start, budget, None, [])]
    values = dict(_values_within(document, ()))
    arrays = {path: value for path, value in values.items() if _holds_rows(value)}
    if not arrays or _is_one_row(text, document, arrays, source):
        item = _Item(text.count("\n", 0, start) + 1, _on_one_line(text.strip()), document)
        return [Grid(rows_frame(_object_rows([item], budget)))]

    others = [".".join(path) for path in values if path not in arrays]
    notes = [Container.OUTSIDE_THE_ARRAY(keys=", ".join(others[:_MOST_KEYS_SHOWN]))] if others else []
    starts = dict(_starts_within(text, start, ()))
    return [
        _array_grid(text, starts[path], budget, ".".join(path) if len(arrays) > 1 else None, notes) for path in arrays
    ]


def _lines(text: str) -> Iterator[_Item]:
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        try:
            value = _DECODER.decode(line)
        except (ValueError, ArithmeticError) as error:
            raise RefusedError(f"this is not one whole JSON object ({_detail(error)})", number) from None
        if not isinstance(value, dict):
            raise RefusedError("each line must be one JSON object", number)
        yield _Item(number, line, value)


def _detail(error: Exception) -> str:
    return error.msg if isinstance(error, json.JSONDecodeError) else "a number is out of range"


def _values_within(wrapper: dict[str, Any], path: Path) -> Iterator[tuple[Path, Any]]:
    for key, value in wrapper.items():
        if isinstance(value, dict) and len(path) < _MOST_WRAPPERS:
            yield from _values_within(value, (*path, key))
        else:
            yield (*path, key), value


def _holds_rows(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def _is_one_row(text: str, document: dict[str, Any], arrays: dict[Path, Any], source: Source) -> bool:
    """A log of JSON lines may have one line so far, with a list in it. Its own keys then make the better header."""
    if "\n" in text.strip():
        return False
    own_keys = [key for key, value in document.items() if not isinstance(value, dict | list)]
    inner_keys = [str(key) for rows in arrays.values() for key in rows[0]]
    return header_score(own_keys, source)[0] > header_score(inner_keys, source)[0]


def _skip(text: str, position: int) -> int:
    """Where the next value or closing bracket starts. The text is known to be valid."""
    between = _BETWEEN_VALUES.match(text, position)
    return between.end() if between else position


def _starts_within(text: str, start: int, path: Path) -> Iterator[tuple[Path, int]]:
    """Where each value of the object at `start` begins, which the json module does not tell."""
    position = _skip(text, start + 1)
    while text[position] != "}":
        key, position = _DECODER.raw_decode(text, position)
        position = _skip(text, position)
        yield (*path, key), position
        if text[position] == "{" and len(path) < _MOST_WRAPPERS:
            yield from _starts_within(text, position, (*path, key))
        _, position = _DECODER.raw_decode(text, position)
        position = _skip(text, position)


def _array_items(text: str, start: int) -> Iterator[_Item]:
    line, counted_to = 1, 0
    position = _skip(text, start + 1)
    while text[position] != "]":
        line += text.count("\n", counted_to, position)
        counted_to = position
        value, end = _DECODER.raw_decode(text, position)
        yield _Item(line, _on_one_line(text[position:end]), value)
        position = _skip(text, end)


def _on_one_line(source_text: str) -> str:
    return " ".join(line.strip() for line in source_text.split("\n"))


def _array_grid(text: str, start: int, budget: Budget, name: str | None, notes: list[Note]) -> Grid:
    items = list(_array_items(text, start))
    if not items:
        raise RefusedError("the JSON array is empty")
    are_objects = isinstance(items[0].value, dict)
    for item in items:
        if isinstance(item.value, dict) != are_objects:
            raise RefusedError("the JSON array mixes objects with other values", item.line).on(name)
    if len({item.line for item in items}) < len(items):
        items = [item._replace(line=place) for place, item in enumerate(items, 1)]
        notes = [*notes, Container.NUMBERED_BY_PLACE()]
    rows = _object_rows(items, budget) if are_objects else map(_list_row, items)
    return Grid(rows_frame(rows), sheet=name, notes=notes)


def _object_rows(items: list[_Item], budget: Budget) -> Iterator[Row]:
    """Keys that differ only in case or padding are one column, under the first spelling."""
    spellings: dict[str, str] = {}
    for item in items:
        for key in item.value:
            spellings.setdefault(key.strip().casefold(), key.strip())
        check_columns(len(spellings), item.line)
    budget.spend_on_area(len(items), len(spellings))
    yield 0, "", list(spellings.values())
    for item in items:
        folded = {key.strip().casefold(): value for key, value in item.value.items()}
        yield item.line, item.raw, [as_text(folded.get(key)) for key in spellings]


def _list_row(item: _Item) -> Row:
    values = item.value if isinstance(item.value, list) else [item.value]
    return item.line, item.raw, [as_text(value) for value in values]
