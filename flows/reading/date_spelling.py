"""What one cell says of a date, before its column settles the order of its numbers or the language of its month."""

import datetime as dt
import re
import unicodedata
from functools import cache
from typing import NamedTuple

from relgrowth.flows.reading.date_words import WORD, folded, vocabulary

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {key: i for i, name in enumerate(_MONTH_NAMES.split(), 1) for key in (name, name[:3])} | {"sept": 9}
_CLOCK = re.compile(
    r"(?:^|[t\s,/_@-]+)(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<fraction>\d+))?)?\s*(?P<half>[ap])?(?:\.?m\.?)?"
    r"\s*(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<oh>\d\d?):?(?P<om>\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
# A spreadsheet's day numbers, for the years 1982 to 2064.
DAY_NUMBER = re.compile(r"[3-5]\d{4}([.,]\d+)?")
_DAY_ZERO = dt.datetime(1899, 12, 30)
_COMPACT_DAY = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
# Seconds or milliseconds since 1970, for the years 2001 to 2065, unless the digits are a day and its hour.
_UNIX_TIME = re.compile(
    rf"(?!{_COMPACT_DAY}[0-2]\d$)(?P<seconds>[12]\d{{9}})(?:(?P<milli>\d{{3}})|\.(?P<fraction>\d+))?"
)
MIDNIGHT = dt.time(0)
_SECONDS_A_DAY = 86_400
# A two-digit year from this one on is in the 1900s, as POSIX has it.
_FIRST_OLD_YEAR = 69

# A spreadsheet's time of day, shown as a number.
_DAY_FRACTION = re.compile(r"\s+(0([.,]\d+)?|\d(\.\d+)?e-\d+)$")
# The date that programs give to a time of day that has none.
_NO_DAY = re.compile(r"\s+(1899-12-3[01]|1900-01-0[01]|19(04|70)-01-01|(12/30|30[./]12)[./]1899)$")

# Longer text is no date in any language. Our own choice.
_LONGEST_DATE = 80
# A year, three short numbers, or a word before a two-digit year. Only such text is worth loading other languages for.
_MAY_BE_A_DATE = re.compile(
    r"(?<!\d)(19|2[01])\d\d(?!\d)|(?<!\d)\d\d?\D+\d\d?\D+\d\d?(?!\d)|[^\W\d_]{3}\.?[-'/\s]*\d\d(?!\d)"
)
_EAST_ASIAN_DAY = re.compile(r"(?<=\d)\s?[年月日号년월일]")
_FOREIGN_CLOCKS = (
    re.compile(r"(?P<h>\d\d?)\s?[時时点點시](?:\s?(?P<m>\d\d?)\s?[分분](?:\s?(?P<s>\d\d?)\s?[秒초])?)?"),
    re.compile(r"(?<=\s)(?P<h>\d\d?)\s?h\s?(?P<m>\d\d)(?P<s>)$"),
    re.compile(r"(?P<h>\d\d?)[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d))?\s*(?:uhr|uur|hrs?|hs?|ч)\.?$"),
    # With points for colons, only a word or a date before it tells a time from a date or a number.
    re.compile(r"\bklo?\.?\s*(?P<h>\d\d?)\.(?P<m>\d\d)(?:\.(?P<s>\d\d))?$"),
    re.compile(r"(?<=\d{4}\s)(?P<h>\d\d?)\.(?P<m>\d\d)\.(?P<s>\d\d)$"),
)
_PLAIN_CLOCK = r"(?P<h>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"


class Spelled(NamedTuple):
    """Year, month and day (None for a whole month), or three numbers in an order still to be settled.

    `month_name` is the month's word, if it has one. `foreign` has the words that are not English; where there are
    any, the number of a named month is still to be settled too.
    """

    first: int
    second: int
    third: int | None
    settled: bool = True
    clock: dt.time | None = None
    month_name: str | None = None
    foreign: tuple[str, ...] = ()


def spell(text: str, first_month: str | None = None) -> Spelled | None:
    """None if the text is no date. With `first_month`, a small number is the month that many on from it."""
    try:
        if _ISO.match(text):
            moment = dt.datetime.fromisoformat(text)
            return Spelled(moment.year, moment.month, moment.day, True, moment.timetz())
    except ValueError:
        pass
    text = unicodedata.normalize("NFKC", text).casefold().lstrip("'")
    if spelled := _spell_english(text, first_month):
        return spelled
    if len(text) > _LONGEST_DATE:
        return None
    return _spell_two_cells(text) or _spell_foreign(text)


def is_date_in_digits(text: str) -> bool:
    """Whether a bare number is a Unix time or a day such as 20240131."""
    return bool(_UNIX_TIME.fullmatch(text) or re.fullmatch(_COMPACT_DAY, text))


def full_year(year: int) -> int:
    return year if year >= 100 else year + (1900 if year >= _FIRST_OLD_YEAR else 2000)


def _spell_english(text: str, first_month: str | None) -> Spelled | None:
    text = _WEEKDAY.sub("", text)
    if DAY_NUMBER.fullmatch(text):
        moment = _DAY_ZERO + _days(text)
        return Spelled(moment.year, moment.month, moment.day, True, None if text.isdigit() else moment.time())
    if unix := _UNIX_TIME.fullmatch(text):
        microseconds = int(f"{unix['milli'] or unix['fraction'] or '':0<6.6}")
        moment = dt.datetime.fromtimestamp(int(unix["seconds"]), dt.UTC).replace(microsecond=microseconds)
        return Spelled(moment.year, moment.month, moment.day, True, moment.timetz())
    if first_month and (numbered := re.fullmatch(r"(?:t|m|p|month|period)?[ _]?(\d{1,3})", text)):
        year, month = divmod(int(first_month[:4]) * 12 + int(first_month[5:]) + int(numbered[1]) - 2, 12)
        return Spelled(year, month + 1, None)
    if found := _CLOCK.search(text):
        return _at(_spell_day(text[: found.start()]), _time_of_day(found))
    return _spell_day(text)


def _days(number: str) -> dt.timedelta:
    return dt.timedelta(seconds=round(float(number.replace(",", ".")) * _SECONDS_A_DAY))


def _at(day: Spelled | None, clock: dt.time | None) -> Spelled | None:
    """A day at a time. A whole month has no time of day, and a day that has one already cannot have another."""
    if day is None or clock is None or day.third is None or day.clock not in (None, MIDNIGHT, clock):
        return None
    return day._replace(clock=clock)


def _spell_two_cells(text: str) -> Spelled | None:
    """A date cell and the time cell beside it, joined by a space. Either may be padded out to a whole timestamp."""
    if found := _DAY_FRACTION.search(text):
        since_midnight = _days(found[1])
        clock = None if since_midnight.days else (_DAY_ZERO + since_midnight).time()
        return _at(spell(text[: found.start()]), clock)
    if (found := _CLOCK.search(text)) and found.start():
        day = spell(_NO_DAY.sub("", text[: found.start()]))
        # The word before the time may be another language's "pm".
        if day and (day.clock is not None or not day.foreign):
            return _at(day, _time_of_day(found))
    return None


def _time_of_day(found: re.Match[str]) -> dt.time | None:
    hour, zone = int(found["h"]), None
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    try:
        if found["utc"] or found["sign"]:
            offset = dt.timedelta(hours=int(found["oh"] or 0), minutes=int(found["om"] or 0))
            zone = dt.timezone(-offset if found["sign"] == "-" else offset)
        microseconds = int(f"{found['fraction'] or '':0<6.6}")
        return dt.time(hour, int(found["m"]), int(found["s"] or 0), microseconds, zone)
    except ValueError:
        return None


def _spell_day(text: str) -> Spelled | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[년월일年月日]", " ", text)
    if re.search(r"[^0-9a-z\s.,/'-]", text) or text.startswith("-"):
        return None
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    name = next((part for part in parts if part.isalpha()), None)
    if name and any(part.isalpha() and part not in _MONTHS for part in parts):
        return None
    # M is a month's name, n a short number, Y a year, and C a whole date in eight digits.
    shape = "".join("M" if part.isalpha() else {1: "n", 2: "n", 4: "Y", 8: "C"}.get(len(part), "?") for part in parts)
    if "?" in shape:
        return None
    numbers = [_MONTHS.get(part) or int(part) for part in parts]
    match shape, numbers:
        case "C", [compact]:
            return Spelled(compact // 10000, compact // 100 % 100, compact % 100)
        case (("Ynn" | "YMn"), [year, month, day]) | ("nMY", [day, month, year]) | ("MnY", [month, day, year]):
            return Spelled(year, month, day, month_name=name)
        case "YnM", [year, day, month]:
            return Spelled(year, month, day, month_name=name)
        case ("nMn", [day, month, year]) | ("Mnn", [month, day, year]):
            return Spelled(full_year(year), month, day, month_name=name)
        case (("nnY" | "nnn"), [first, second, third]):
            return Spelled(first, second, third, settled=False)
        case (("Yn" | "YM"), [year, month]) | (("nY" | "MY"), [month, year]):
            return Spelled(year, month, None, month_name=name)
        case "Mn", [month, year] if re.fullmatch(r"[a-z]+\.?\s?[-']\d\d", text):
            return Spelled(full_year(year), month, None, month_name=name)
    return None


def _spell_foreign(text: str) -> Spelled | None:
    """A date with words of another language. They are put into English, or left out, and the rest read as ever."""
    if not _MAY_BE_A_DATE.search(text):
        return None
    text = _EAST_ASIAN_DAY.sub(" ", folded(text.replace("°", "o")))
    for pattern in _FOREIGN_CLOCKS:
        text = pattern.sub(lambda found: f" {found['h']}:{found['m'] or '':0>2}:{found['s'] or '':0>2}", text)
    if WORD.search(text):
        text = _clock_with_half().sub(_on_24_hours, text)
    found = _CLOCK.search(text)
    if not found:
        return _spell_foreign_day(text)
    return _at(_spell_foreign_day(text[: found.start()]), _time_of_day(found))


@cache
def _clock_with_half() -> re.Pattern[str]:
    """A time with a word for AM or PM before or after it. East Asian words need no space before them."""
    spellings = [r"\.?\s?".join(word) + r"\.?" for word in vocabulary().halves]
    halves = "|".join(sorted(spellings, key=len, reverse=True))
    before = rf"(?<![a-z\u0370-\u04ff])(?P<before>{halves})\s*"
    return re.compile(rf"(?:{before})?(?<![\d:+-]){_PLAIN_CLOCK}(?:\s*(?P<after>{halves})(?![^\W\d_]))?")


def _on_24_hours(found: re.Match[str]) -> str:
    word = found["after"] or found["before"]
    if not word:
        return found[0]
    half = vocabulary().halves["".join(WORD.findall(word))]
    hour = int(found["h"])
    # Japanese counts from 0, so that "0:30 pm" is half past noon. Some programs write "14:30 pm".
    if hour > 12 and half == "am":
        return found[0]
    return f" {hour % 12 + (12 if half == 'pm' else 0) if hour < 24 else hour}{found['rest']}"


def _spell_foreign_day(text: str) -> Spelled | None:
    # The first of the month is "1er" in French and "1º" in the south of Europe.
    text = re.sub(r"(?<=\d)(er|o)\b|[()\[\]\u2019]", " ", text)
    text = re.sub(r"(?<=[a-z])-(?=[a-z])", " ", text)
    words = WORD.findall(text)
    if not words:
        return _spell_day(text.strip())
    known = vocabulary()
    name = None
    if len(re.findall(r"\d+", text)) < 3:
        # "mar" is also a Tuesday, and then the month comes after it.
        names = [word for word in reversed(words) if word in known.months]
        name = min(names, key=lambda word: word in known.weekdays or word in known.fillers, default=None)
        if name is None:
            return None
    others = list(words)
    if name:
        others.remove(name)
    if not all(word in known.weekdays or word in known.fillers for word in others):
        return None

    place = max((found.start() for found in WORD.finditer(text) if found[0] == name), default=None)
    # January stands in for the month until the column has settled the language.
    spelled = _spell_day(WORD.sub(lambda found: "jan" if found.start() == place else " ", text).strip(" ,."))
    has_short_year = not re.search(r"\d{4}", text)
    if spelled is None or (name and has_short_year and spelled.third and known.is_year_first(name)):
        return None
    return spelled._replace(month_name=name, foreign=tuple(words))
