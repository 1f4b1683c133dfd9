"""What a column's heading says."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from relgrowth.contracts.columns import COLUMNS, UNIT_OF_WORD, TimeBasis
from relgrowth.flows.reading.dates import month_or_day
from relgrowth.flows.settings.sources import Source, as_list

HEADER_SEARCH_ROWS = 60

_TIME_NOUNS = {"time", "times", "age", "distance", "runtime"}
_TIME_QUALIFIERS = {
    *("cum", "cumulative", "cumulated", "accumulated", "total", "test", "failure", "fail", "event", "operating"),
    *("operation", "op", "run", "running", "elapsed", "engine", "flight", "unit", "service", "at", "to", "of", "in"),
    "on",
}
_BASIS_OF_HEADING: dict[str, TimeBasis] = {
    **dict.fromkeys(("tbf", "if", "gap", "between", "betweenfailures", "sincelastfailure"), "between"),
    **dict.fromkeys(("sincepreviousfailure", "interarrival", "interfailure"), "between"),
    **dict.fromkeys(("intervalend", "endofinterval"), "interval_end"),
    "intervallength": "interval_length",
}
# Headings that mean something only if the cells below them agree.
_DOUBTFUL = {"status": "event", "type": "event", "id": "unit", "day": "date", "month": "date", "n": "count"}
# A bare number is a multiple only at the start of a bracket, or after a times sign: "Hours to 1000 h check" has none.
_BEFORE_A_MULTIPLE = r"(?:[(\[]\s*(?:in\s+)?|(?<![a-z])[x\u00d7*]\s*)"
_SCALES = {
    "million": re.compile(rf"\bmillions?\b|{_BEFORE_A_MULTIPLE}(?:1([,. ']?000){{2}}|10\^6|10⁶|1e6)(?!\d)"),
    "thousand": re.compile(
        rf"\bthousands?\b|(?:^|[(\[])k\b|{_BEFORE_A_MULTIPLE}(?:1[,. ']?000|'?000|10\^3|10³|1e3)(?!\d)"
    ),
}


class Meaning(NamedTuple):
    """A column that a heading may stand for. Among rival headings, the lowest rank wins."""

    column: str
    rank: int
    basis: TimeBasis | None = None
    doubtful: bool = False


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def squashed(text: str) -> str:
    return "".join(_words(text)) or text.strip()


_NAMED: dict[str, list[Meaning]] = {}
# The headings that are known only beside another column. They play no part in finding the header or the table.
_NAMED_BESIDE: dict[str, list[Meaning]] = {}
for _column in COLUMNS.values():
    for _rank, _names in enumerate((_column.name, _column.synonyms)):
        for _name in filter(None, _names.split(",")):
            _known = _NAMED_BESIDE if _column.beside else _NAMED
            _known.setdefault(squashed(_name), []).append(Meaning(_column.name, 2 * _rank))


def _unbracketed(heading: str) -> list[str]:
    return _words(re.sub(r"[(\[].*?[)\]]", " ", heading, flags=re.DOTALL))


def meanings_beside(heading: str) -> list[Meaning]:
    """What the heading means in a table that has the column which that meaning stands `beside`."""
    return _NAMED_BESIDE.get(squashed(heading)) or _NAMED_BESIDE.get("".join(_unbracketed(heading)), [])


@lru_cache(maxsize=4096)
def meanings(heading: str) -> tuple[Meaning, ...]:
    """Tries the heading whole, then without its brackets, then without its unit."""
    words = _unbracketed(heading)
    bare = [word for word in words if word not in UNIT_OF_WORD]
    if named := _NAMED.get(squashed(heading)):
        return tuple(named)
    if basis := _BASIS_OF_HEADING.get("".join(word for word in bare if word not in _TIME_NOUNS)):
        return (Meaning("time", 4, basis),)
    for spelling in (words, bare):
        named = [meaning._replace(rank=meaning.rank + 1) for meaning in _NAMED.get("".join(spelling), ())]
        if named := [m for m in named if spelling == words or COLUMNS[m.column].type == "duration"]:
            return tuple(named)
    found = [Meaning(_DOUBTFUL[key], 5, doubtful=True)] if (key := "".join(words)) in _DOUBTFUL else []
    has_noun = any(word in _TIME_NOUNS or (word in UNIT_OF_WORD and len(word) > 1) for word in words)
    if has_noun and set(bare) <= _TIME_NOUNS | _TIME_QUALIFIERS:
        found.append(Meaning("time", 3))
    elif key in ("stop", "tstop", "stoptime", "to"):
        found.append(Meaning("time", 4))
    return tuple(found)


def unit_of(heading: str) -> str | None:
    """The unit that a heading names. A multiple, such as "thousand miles", is a unit of its own."""
    words = _words(heading)
    units = {UNIT_OF_WORD[word] for word in words if word in UNIT_OF_WORD and (len(word) > 1 or len(words) > 1)}
    if len(units) != 1:
        return None
    scales = [scale for scale, pattern in _SCALES.items() if pattern.search(heading.casefold())]
    return " ".join([*scales[:1], *units])


def header_score(cells: Sequence[str | None], source: Source) -> tuple[int, bool, int]:
    """How much a row looks like the header: columns recognised, whether it is free of values, and cells filled."""
    headings = [cell.strip() for cell in cells if cell and cell.strip() and len(cell) < 300]
    mapped = {squashed(name) for names in source.columns.values() for name in as_list(names)}
    known = {squashed(heading) for heading in headings if squashed(heading) in mapped or meanings(heading)}
    numeric = [heading for heading in headings if re.fullmatch(r"[-+]?\d[\d\s.,:/T-]*", heading)]
    months = len(headings) > 2 and sum(month_or_day(heading, source) is not None for heading in headings[-3:]) >= 2
    return len(known) + len(known & mapped), months or not numeric, len(headings)
