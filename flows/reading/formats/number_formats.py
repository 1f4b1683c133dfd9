"""What a workbook's number stands for, which only its format tells: a date, a time, a duration or a padded id."""

import datetime as dt
import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple


class Kind(Enum):
    NUMBER = auto()
    MONTH = auto()
    DATE = auto()
    DATE_AND_TIME = auto()
    CLOCK = auto()
    ELAPSED = auto()


class Shown(NamedTuple):
    """How a format shows a number. `digits` is the width to which a whole number is padded with zeros."""

    kind: Kind = Kind.NUMBER
    digits: int = 0


PLAIN = Shown()

# Formats that a file names by number alone (ECMA-376 part 1, 18.8.30). Those from 27 to 36 and from 50 to 58 are East
# Asian, and those from 71 are Thai. 34, 35, 52, 53, 55 and 56 are dates in some languages and times in others.
_BUILT_IN = {
    Kind.MONTH: [17, 74],
    Kind.DATE: [14, 15, 16, *range(27, 32), 34, 35, 36, *range(50, 59), 71, 72, 73, 81],
    Kind.DATE_AND_TIME: [22, 77],
    Kind.CLOCK: [18, 19, 20, 21, 32, 33, 45, 47, 75, 76, 78, 80],
    Kind.ELAPSED: [46, 79],
}
_KIND_OF_BUILT_IN = {number: kind for kind, numbers in _BUILT_IN.items() for number in numbers}

_LITERALS = re.compile(r'"[^"]*"|[\\_*].')
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
_NOT_FIELDS = re.compile(r"\[[^\]]*\]|general|standard|am/pm|a/p")
_DAYS_THEN_HOURS = re.compile(r"\W*d+\W*h")

# Spreadsheets count a 29 February 1900, which never was, so the days before it are one out.
_FALSE_LEAP_DAY = 60
_DAYS_TO_YEAR_9990 = 2_955_000
# A clock format hides the days of a duration as it does the date of a timestamp. As a duration this many days is
# 480,000 hours, and as a date it is in 1954; logs hold neither. Our own choice.
_LEAST_DAYS_OF_A_TIMESTAMP = 20_000
_MILLISECONDS_A_DAY = 86_400_000


def shown_by(number: int, codes: dict[int, str]) -> Shown:
    """How the format with this number shows a value. `codes` are the formats that the workbook spells out."""
    if number not in codes:
        return Shown(_KIND_OF_BUILT_IN.get(number, Kind.NUMBER))
    code = codes[number]
    if len(code) > 1 and set(code) == {"0"}:
        return Shown(digits=len(code))
    return Shown(_kind_of_code(code))


def _kind_of_code(code: str) -> Kind:
    for_positives = _LITERALS.sub(" ", code).partition(";")[0].lower()
    if _ELAPSED.search(for_positives):
        return Kind.ELAPSED
    # Brackets hold colours and languages, such as [Red] and [$-x-systime], whose letters are no fields.
    fields = _NOT_FIELDS.sub("", for_positives)
    has_time = "h" in fields or "s" in fields
    if "y" in fields and "d" not in fields:
        return Kind.MONTH
    if "y" in fields or ("d" in fields and not _DAYS_THEN_HOURS.match(fields)):
        return Kind.DATE_AND_TIME if has_time else Kind.DATE
    if has_time:
        return Kind.CLOCK
    return Kind.DATE if "m" in fields else Kind.NUMBER


# A log has the same few hundred days over and over.
@lru_cache(maxsize=2**12, typed=True)
def meaning_of(days: float, kind: Kind, from_1904: bool) -> float | dt.datetime | dt.time | dt.timedelta:
    """What a number of days means under a date or time format. One that can be no date stays a number."""
    if not abs(days) < _DAYS_TO_YEAR_9990:
        return days
    span = dt.timedelta(milliseconds=round(days * _MILLISECONDS_A_DAY))
    if kind is Kind.ELAPSED:
        return span
    if span.days == 0:
        return (dt.datetime.min + span).time()
    if kind is Kind.CLOCK and days < _LEAST_DAYS_OF_A_TIMESTAMP:
        return span
    if days < 0:
        return days
    if days < _FALSE_LEAP_DAY and not from_1904:
        span += dt.timedelta(days=1)
    return day_zero(from_1904) + span


def day_zero(from_1904: bool) -> dt.datetime:
    """The moment from which a workbook counts its days."""
    return dt.datetime(1904, 1, 1) if from_1904 else dt.datetime(1899, 12, 30)
