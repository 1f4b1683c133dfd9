"""For a table with no column for the time or the date: the columns whose cells could be one."""

import re
from itertools import permutations

import polars as pl

from relgrowth.contracts.questions import SKIP, Choice
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.body import Body
from relgrowth.flows.reading.dates import looks_like_date
from relgrowth.flows.reading.headers import meanings, unit_of
from relgrowth.flows.reading.periods import as_periods, numbers_periods
from relgrowth.flows.reading.registers import as_register
from relgrowth.flows.reading.selection import line_column, sql_name
from relgrowth.flows.reading.single_trials import as_trials
from relgrowth.flows.settings.sources import Source

c = pl.col
# Our own choices: this many headings such as T1, T2, T3 are periods, and only a few columns are tried as spans.
_FEWEST_NUMBERED_HEADINGS = 3
_MOST_TRIED_AS_SPANS = 6


def ways_to_a_clock(body: Body, source: Source) -> list[Choice]:
    """The likeliest first. Those that the cells merely allow come after leaving the table unread."""
    if not source.header and any(text[:1].isdigit() and not text[-1].isalpha() for text in body.headings.values()):
        return [_as_headless(body)]
    names = body.names()
    filled = [cell for cell in body.headings if body.rows[cell].count()]
    dates = sorted((cell for cell in filled if body.profile(cell).is_dated), key=lambda cell: _rank_as_date(body, cell))
    numbers = [cell for cell in filled if body.profile(cell).is_numeric and _could_be_time(body, cell)]
    numbers.sort(key=lambda cell: _rank_as_time(body, cell))
    meters = [cell for cell in filled if _means(body, cell, "meter") and not dates]
    event_dates = [cell for cell in dates if not words.IN_SERVICE.is_in(names[cell])]
    date = {"date": names[event_dates[0]]} if event_dates else {}

    def as_time(cell: str, **beside: str) -> Choice:
        return Choice(f'"{names[cell]}" is the time at each failure', {"columns": {"time": names[cell], **beside}})

    def as_date(cell: str) -> Choice:
        return Choice(f'"{names[cell]}" is the date of each failure', {"columns": {"date": names[cell]}})

    if source.table == "usage":
        return [
            Choice(f'"{names[cell]}" is the meter', {"columns": {"meter": names[cell], **date}}) for cell in numbers
        ]
    uses = [cell for cell in numbers if words.USE.is_in(names[cell]) and _mostly_rises(body, cell)]
    others = [cell for cell in numbers if cell not in uses]
    plausible = [
        cell for cell in others if _mostly_rises(body, cell) or words.USE.is_in(names[cell]) or len(others) == 1
    ]
    units = [cell for cell in filled if _means(body, cell, "unit")]
    register = as_register(body, dates, {"unit": units[:1]} if units else {})
    has_failure_date = any(not words.CLOSING.is_in(names[cell]) for cell in event_dates)
    return [
        *([] if dates else as_trials(body)),
        *([] if has_failure_date else register),
        *_as_spans(body, numbers),
        *_as_numbered_periods(body, filled),
        *_as_units_side_by_side(body, [names[cell] for cell in numbers if _mostly_rises(body, cell)]),
        *(as_time(cell, **date) for cell in uses),
        *map(as_time, meters),
        *map(as_date, event_dates),
        *map(as_time, plausible),
        *(register if has_failure_date else []),
        *(as_trials(body) if dates else []),
        SKIP,
        *(as_date(cell) for cell in dates if cell not in event_dates),
        *(as_time(cell) for cell in others if cell not in plausible),
    ]


def numbered_periods(body: Body) -> list[str]:
    """Headings such as T1, T2 and T3, which may be months that `first_month` would place."""
    numbered = [
        heading for heading in body.headings.values() if re.fullmatch(r"(?i)(t|m|p|month|period) ?\d+", heading)
    ]
    return numbered if len(numbered) >= _FEWEST_NUMBERED_HEADINGS else []


def _means(body: Body, cell: str, column: str) -> bool:
    return any(meaning.column == column for meaning in meanings(body.names()[cell]))


def _could_be_time(body: Body, cell: str) -> bool:
    heading = body.headings[cell]
    is_another = bool(meanings(heading)) or words.DURATION.is_in(heading) or heading in numbered_periods(body)
    is_described = words.DESCRIPTIVE.is_in(heading) and not words.USE.is_in(heading)
    return not (is_another or is_described or (body.profile(cell).is_row_counter and len(body.headings) > 1))


def _mostly_rises(body: Body, cell: str) -> bool:
    steps = body.profile(cell).numbers.drop_nulls().diff()
    return bool((steps > 0).sum() >= 2 * (steps <= 0).sum())


def _rank_as_time(body: Body, cell: str) -> tuple[bool, bool, int]:
    return not words.USE.is_in(body.headings[cell]), not _mostly_rises(body, cell), -body.rows[cell].n_unique()


def _rank_as_date(body: Body, cell: str) -> tuple[bool, bool]:
    """A failure's date comes before its repair's, and varies more than any date that belongs to its unit."""
    most_distinct = max(body.rows[other].n_unique() for other in body.headings if body.profile(other).is_dated)
    return 2 * body.rows[cell].n_unique() < most_distinct, words.CLOSING.is_in(body.headings[cell])


def _as_spans(body: Body, numbers: list[str]) -> list[Choice]:
    """Two columns are a start and a stop if the one never passes the other, and often takes up from the row above's."""
    names = body.names()
    for first, last in permutations(numbers[:_MOST_TRIED_AS_SPANS], 2):
        start, stop = body.profile(first).numbers, body.profile(last).numbers
        if (start < stop).any() and (start <= stop).all() and 3 * (start == stop.shift(1)).sum() >= len(start):
            meaning = f'each row runs from "{names[first]}" to "{names[last]}"'
            return [Choice(meaning, {"columns": {"time_from": names[first], "time": names[last]}})]
    return []


def _as_numbered_periods(body: Body, filled: list[str]) -> list[Choice]:
    """For counts beside a column such as the year."""
    names = body.names()
    counts = [cell for cell in filled if _means(body, cell, "count")]
    periods = [cell for cell in filled if cell not in counts and words.PERIOD.is_in(names[cell])] if counts else []
    return [as_periods(names[cell]) for cell in periods if numbers_periods(body.profile(cell).numbers)][:1]


def _as_units_side_by_side(body: Body, rising: list[str]) -> list[Choice]:
    """For rising columns whose headings differ only in a number or a letter, such as "Rig 1" and "Rig 2"."""
    patterns = {re.sub(r"\d+|\b[A-Z]\b", "", name) for name in rising}
    if len(rising) < 2 or len(patterns) > 1:
        return []
    unit, quoted = unit_of(rising[0]) or "time", list(map(sql_name, rising))
    ages = " + ".join(f"{name}::DOUBLE" for name in quoted)
    total = f"{unit} of all"
    added = {"query": f"SELECT *, {ages} AS {sql_name(total)} FROM file", "columns": {"time": total}}
    one_clock = Choice("each row gives every unit's age at one failure", added | {"time_basis": "cumulative"})
    unpivoted = f"UNPIVOT file ON {', '.join(quoted)} INTO NAME unit VALUE {sql_name(unit)}"
    query = f"SELECT {line_column(body)}, unit, {sql_name(unit)} FROM ({unpivoted})"
    listed = Choice("each column lists the failures of one unit", {"query": query})
    if any(body.rows[body.cell_headed(name)].has_nulls() for name in rising):
        return [listed]
    return [one_clock, listed] if words.USE.is_in(rising[0]) else [listed, one_clock]


def _as_headless(body: Body) -> Choice:
    """Headings for a file whose first row is data: its first date, or else its likeliest number."""
    header = {cell: f"column {int(cell) + 1}" for cell in body.headings}
    dates = [cell for cell, text in body.headings.items() if looks_like_date(text)]
    numbers = [cell for cell, text in body.headings.items() if text[:1].isdigit()]
    numbers.sort(key=lambda cell: (body.profile(cell).is_row_counter, _rank_as_time(body, cell)))
    header[(dates or numbers)[0]] = "date" if dates else "time"
    return Choice("the file has no header", {"header": list(header.values())})
