"""Whether the column that was read as a running time behaves like one, and whether an unread one does."""

import polars as pl

from relgrowth.contracts.errors import RefusedError
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, Question
from relgrowth.contracts.wording import significant
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.date_spelling import is_date_in_digits
from relgrowth.flows.reading.doubts.counts import unread_counts
from relgrowth.flows.reading.doubts.evidence import Evidence, Unread, does_not_matter
from relgrowth.flows.reading.doubts.steps import Steps, by_date, steps_of
from relgrowth.flows.reading.doubts.tallies import AS_LENGTHS, is_tally
from relgrowth.flows.reading.headers import meanings, unit_of
from relgrowth.flows.reading.selection import line_column, sql_name

c = pl.col
# All our own choices. Hours that add up to less than this share of the calendar are more likely repair times than gaps.
_LEAST_DUTY = 0.05
# A meter was far from new when records began if its first reading is this many times the use seen since.
_FAR_FROM_ZERO = 2
_FEWEST_TO_BE_SURE_OF_ORDER = 5
_FEWEST_DATES = 3


def check_clock(evidence: Evidence) -> None:
    """Refuse a running time that the dates contradict, and ask about one that is in doubt."""
    if not evidence.is_basis_assumed or not evidence.has("time") or evidence.has("time_from"):
        return
    if _ask_if_dates(evidence):
        return
    rows = evidence.sound_failures().drop_nulls("time")
    # Times that run on one clock through all units also rise within each.
    keys = evidence.clock_keys
    in_file = steps_of(rows, "time", keys)
    if evidence.has("date") and rows["date"].count():
        _check_against_dates(evidence, rows, in_file, None)
        _check_first_readings(evidence, rows)
    elif in_file.falls and not is_tally(evidence):
        _check_order(evidence, rows, in_file)


def _ask_if_dates(evidence: Evidence) -> bool:
    """Ask if every time is a Unix time, or a day in eight digits."""
    heading = evidence.layout.heading_of("time")
    cells = evidence.layout.body.profile(evidence.layout.cells["time"][0]).sample
    if evidence.has("date") or len(cells) < _FEWEST_DATES or not all(map(is_date_in_digits, cells)):
        return False
    dates = Choice("they are dates", {"columns": {"date": heading, "time": ""}})
    evidence.ask_about_read(Doubt.DATES_AS_TIMES, "time", [dates, _as_it_was(evidence)])
    return True


def _check_against_dates(evidence: Evidence, rows: pl.DataFrame, in_file: Steps, unread: Unread | None) -> None:
    keys, heading = evidence.clock_keys, evidence.layout.heading_of("time")
    dated = by_date(rows, "time")
    in_time = steps_of(dated, "time", keys)
    if not in_time.falls or _ask_for_unit(evidence, dated):
        return
    choices = _other_readings(evidence, dated, in_time, unread)
    # Where the times are in order and the dates are not, the dates may be those of something else.
    is_in_order = not in_file.falls and in_file.rises >= _FEWEST_TO_BE_SURE_OF_ORDER
    before, after, line = _greatest_fall(dated, keys)
    if in_time.is_disorder and not is_in_order:
        cause = (
            f'"{heading}" falls {in_time.falls:,} times as the date rises, as here from {before} to {after}, so it is '
            "no running total"
        )
        raise RefusedError(cause, line, choices=[*choices, _as_it_was(evidence)])
    choices.insert(0 if is_in_order or not _restarts(dated, keys) else 1, _as_it_was(evidence))
    note = Doubt.FALLS(heading=heading, before=before, after=after, line=line)
    evidence.findings.questions.append(Question(note, choices, heading))


def _greatest_fall(rows: pl.DataFrame, keys: list[str]) -> tuple[str, str, int]:
    steps = rows.with_columns(before=c("time").shift(1).over(keys)).drop_nulls("before")
    row = steps.sort(c("time") - c("before")).row(0, named=True)
    return significant(row["before"], 7), significant(row["time"], 7), row["line"]


def _restarts(rows: pl.DataFrame, keys: list[str]) -> bool:
    """Whether each fall is to half or less, or the next value goes on from it, as when a counter is reset."""
    before, after = c("time").shift(1).over(keys), c("time").shift(-1).over(keys)
    falls = rows.with_columns(before=before, after=after).filter(c("time") < c("before"))
    return bool(
        falls.select(((2 * c("time") <= c("before")) | (c("after") < c("before")).fill_null(False)).all()).item()
    )


def _as_it_was(evidence: Evidence) -> Choice:
    return Choice("it is a running total all the same", {"time_basis": evidence.basis})


def _other_readings(evidence: Evidence, dated: pl.DataFrame, steps: Steps, unread: Unread | None) -> list[Choice]:
    """What else the time column may be, the likeliest first."""
    heading = evidence.layout.heading_of("time")
    date = {"date": unread.name} if unread else {}
    since = "row" if (evidence.rows["event"] == "reading").any() else "failure"
    gaps = Choice(f"it is the time since the {since} before", {"time_basis": "between"})
    duration = Choice(
        "it is how long each stop lasted, and time goes by the calendar",
        {"columns": {"time": "", **date}, "unused": [heading]},
    )
    usage = Choice("the rows are no failures, but the usage in each period", {"columns": {"usage": heading, **date}})
    counter = Choice("it is a counter that restarts", {"time_basis": "counter"})
    if is_tally(evidence):
        return [AS_LENGTHS, duration]
    if not steps.is_disorder:
        return [counter, gaps]
    if evidence.is_periodic:
        counts = [
            Choice(
                f'"{column.name}" counts the failures in each period',
                {**AS_LENGTHS.setting, "columns": {"count": column.name}},
            )
            for column in unread_counts(evidence)[:1]
        ]
        return [*counts, usage, gaps, duration]
    span = (c("date").max() - c("date").min()).dt.total_seconds() / 3600
    totals = dated.group_by(evidence.clock_keys).agg(time=c("time").sum(), hours=span).select(c("time", "hours").sum())
    time, hours = totals.row(0)
    unit = unit_of(heading)
    is_short = unit in ("minutes", "seconds") or (unit in (None, "hours") and time < _LEAST_DUTY * hours)
    return [duration, gaps, usage] if is_short else [gaps, duration, counter]


def _check_order(evidence: Evidence, rows: pl.DataFrame, in_file: Steps) -> None:
    """With no date column, the order of the rows is the only witness, beside any dates that were left unread."""
    keys = evidence.clock_keys
    if _ask_for_unit(evidence, rows) or not in_file.is_shuffled:
        return
    for column in evidence.unread:
        if column.profile.is_dated:
            dated = rows.with_columns(date=column.profile.dates(evidence.source).gather(rows["index"]))
            in_time = steps_of(by_date(dated, "time"), "time", keys)
            if in_time.rises and not in_time.falls:
                return
            if in_time.is_disorder and not steps_of(dated.with_columns(c("date").cast(pl.Int64)), "date", keys).falls:
                _check_against_dates(evidence, dated, in_file, column)
                return
    if _is_borne_out(evidence, rows):
        return
    heading = evidence.layout.heading_of("time")
    samples = evidence.layout.body.profile(evidence.layout.cells["time"][0]).shown
    choices = [Choice("it is the time since the failure before", {"time_basis": "between"}), _as_it_was(evidence)]
    note = Doubt.UNORDERED(heading=heading, samples=", ".join(samples))
    evidence.findings.questions.append(Question(note, choices, heading, samples))


def _is_borne_out(evidence: Evidence, rows: pl.DataFrame) -> bool:
    """Whether times in no order are running totals even so: by their heading, their grouping or their end rows."""
    if words.CUMULATIVE.is_in(evidence.layout.heading_of("time")):
        return True
    keys = evidence.clock_keys
    for name in ("mode", "subsystem", "class"):
        if evidence.has(name):
            grouped = rows.with_columns(group=evidence.rows[name].gather(rows["index"]))
            steps = steps_of(grouped, "time", [*keys, "group"])
            if not steps.falls and 2 * steps.rises >= rows.height:
                return True
    ends = evidence.rows.filter(c("event") == "end").group_by(keys).agg(end=c("time").max())
    reach = rows.group_by(keys).agg(c("time").max()).join(ends, on=keys, nulls_equal=True)
    return bool(reach.height) and bool((reach["time"] <= reach["end"]).all())


def _ask_for_unit(evidence: Evidence, rows: pl.DataFrame) -> bool:
    """Ask if the times fall only between the groups of an unread column, which may then name units."""
    if evidence.has("unit") or evidence.source.unit or evidence.source.leaves_unread("unit"):
        return False
    for column in evidence.unread:
        if column.profile.is_dated or words.DESCRIBES_FAILURE.is_in(column.name):
            continue
        if evidence.is_asked_about(column):
            continue
        grouped = rows.with_columns(group=column.profile.cells.gather(rows["index"]))
        steps = steps_of(grouped, "time", [*evidence.clock_keys, "group"])
        if not steps.falls and 2 * steps.rises >= rows.height:
            choices = [
                Choice("each is a unit with its own age", {"columns": {"unit": column.name}}),
                Choice("it is a counter that restarts with each", {"time_basis": "counter"}),
                Choice("they are all on one clock", {"time_basis": evidence.basis}),
            ]
            if words.RUN.is_all_of(column.name):
                choices[:2] = choices[1], choices[0]
            evidence.ask(Doubt.UNIT, column, choices)
            return True
    return False


def _check_first_readings(evidence: Evidence, rows: pl.DataFrame) -> None:
    """Ask if the time is a meter that had run long before the first record, with no start row to say so."""
    layout = evidence.layout
    heading = layout.heading_of("time")
    is_meter = any(meaning.column == "meter" for meaning in meanings(heading))
    if not is_meter or evidence.rows["event"].is_in(["start", "reading"]).any():
        return
    spans = rows.group_by(evidence.clock_keys).agg(first=c("time").min(), seen=c("time").max() - c("time").min())
    spans = spans.filter(c("seen") > 0)
    if 2 * (spans["first"] > _FAR_FROM_ZERO * spans["seen"]).sum() <= spans.height:
        return
    choices = [Choice("failures were recorded from new", {"time_basis": evidence.basis})]
    if evidence.has("unit") and not evidence.has("event"):
        order = f"PARTITION BY {sql_name(layout.heading_of('unit'))} ORDER BY TRY_CAST({sql_name(heading)} AS DOUBLE)"
        event = f"CASE row_number() OVER ({order}, {line_column(layout.body)}) WHEN 1 THEN 'start' ELSE 'failure' END"
        query = f"SELECT *, {event} AS event FROM file"
        choices.append(Choice("each unit is watched from its first row, which then does not count", {"query": query}))
    note = Doubt.FAR_FROM_ZERO(heading=heading, first=significant(spans["first"].sort()[0], 7))
    evidence.findings.questions.append(Question(note, choices, heading))


def check_unread_clock(evidence: Evidence) -> None:
    """Ask if a log that goes by the calendar has an unread column of use that rises with the date."""
    if evidence.has("time") or evidence.source.leaves_unread("time"):
        return
    for column in evidence.unread:
        if not words.USE.is_in(column.name) or not column.profile.is_numeric or evidence.is_asked_about(column):
            continue
        rows = by_date(evidence.sound_failures(time=column.profile.numbers), "time")
        keys = evidence.clock_keys
        steps = steps_of(rows, "time", keys)
        if steps.rises < 2 or steps.is_disorder or (steps.falls and not _restarts(rows, keys)):
            continue
        setting: dict[str, object] = {"columns": {"time": column.name}}
        if steps.falls:
            setting["time_basis"] = "counter"
        choices = [
            Choice("it is the clock", setting),
            Choice("the rows are no failures, but readings of it", {"columns": {"meter": column.name}}),
            does_not_matter(column, "time goes by the calendar, or by a usage table"),
        ]
        evidence.ask(Doubt.CLOCK, column, choices)
        return
