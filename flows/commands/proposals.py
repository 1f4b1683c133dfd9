"""Settings that `init` proposes besides the answers to its questions. They are written as comments."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Setting
from relgrowth.contracts.views.reading import QUESTIONS
from relgrowth.flows.reading import vocabulary as words
from relgrowth.flows.reading.reader import Reading
from relgrowth.flows.reading.rows import Table
from relgrowth.flows.settings.model import Settings

# A date in a file's name, as a scheduled export has.
_STAMP = re.compile(r"(19|20)\d\d[-_.]?\d\d([-_.]?\d\d)?")
# Our own choice: more values than this would be too many programs to read.
_MOST_GROUPS = 12
_OF_A_PROGRAM = (Doubt.RECORDS_BEGIN, Doubt.LATE_ENTRY, Doubt.NOT_IN_REGISTER)
_SUGGESTED_BY = {
    "event_id": words.ORDER,
    "cost": words.COST,
    "mode": words.MODE,
    "subsystem": words.SUBSYSTEM,
    "restored": words.RESTORED,
}


def pattern_of(name: str) -> str:
    """A file's name with * for its date, if it has one."""
    return _STAMP.sub("*", name, count=1)


def series_setting(pattern: str, tables: Sequence[Table]) -> Setting:
    """For dated exports of one log: one program, and the window if they overlap without each holding the last."""
    stem = pattern.rpartition("/")[2].partition(".")[0].replace("*", "").strip("-_ ")
    setting: dict[str, object] = {"program": stem or "log"} if tables[0].program else {}
    firsts = [table.rows["date"].min() for table in tables if "date" in table.rows.columns]
    if len(set(firsts)) > 1:
        setting["delivery"] = "window"
    return setting


def further_columns(table: Table) -> dict[str, str]:
    """The kept columns of a log that their headings suggest for one of ours."""
    if table.kind != "failures":
        return {}
    taken = {heading for headings in table.mapped.values() for heading in headings}
    found: dict[str, str] = {}
    for column, vocabulary in _SUGGESTED_BY.items():
        fitting = [name for name in table.kept_columns if name not in taken and vocabulary.is_in(name)]
        fitting = [name for name in fitting if column == "cost" or not words.COST.is_in(name)]
        if fitting and column not in table.mapped:
            found[column] = fitting[0]
            taken.add(fitting[0])
    return found


def program_settings(tables: Sequence[Table]) -> list[tuple[Setting, str]]:
    """Lines for a program that rests on these tables, each with its remark."""
    lines: list[tuple[Setting, str]] = []
    dates = [table.rows["date"].max() for table in tables if table.kind == "failures" and "date" in table.rows.columns]
    is_by_calendar = dates and not any("time" in table.mapped or table.kind == "usage" for table in tables)
    last = pl.Series(dates, dtype=pl.Datetime).dt.date().max() if is_by_calendar else None
    lines.append(({"end": last or 1000}, "an example: give the time or date at which the records end"))
    lines.append(({"goal_mtbf": 100}, "an example: give the MTBF that is required"))
    if any("time" in table.mapped for table in tables) and not any(table.time_unit for table in tables):
        lines.append(({"time_unit": "hours"}, "an example: the file does not say what its times are in"))
    if any(table.kind == "returns" or any(map(words.CLAIM.is_in, table.spelling.headings)) for table in tables):
        lines.append(({"warranty_days": 730}, "an example: give the days for which each unit is covered"))
    if group := next((name for table in tables for name in _groups(table)), None):
        lines.append(({"by": [group]}, "also assess each of its values"))
    return lines


def _groups(table: Table) -> list[str]:
    if table.kind == "failures":
        return ["subsystem"] if "subsystem" in table.mapped else []
    if table.kind != "units" or "kept" not in table.rows.columns:
        return []
    kept = table.rows["kept"].str.json_decode(pl.Struct(dict.fromkeys(table.kept_columns, pl.String))).struct.unnest()
    return [name for name in kept.columns if 1 < kept[name].n_unique() <= min(_MOST_GROUPS, kept.height / 2)]


def program_questions(readings: Mapping[str, Reading]) -> dict[str, list[tuple[str, list[str]]]]:
    """By program, each question that a setting of the program answers, with the lines of its answers."""
    if not any("date" in table.mapped for reading in readings.values() for table in reading.tables):
        return {}
    # The statistics are slow to load, and only dated logs raise such questions.
    from relgrowth.flows.stages.in_memory import assess_readings

    questions = assess_readings(readings, Settings()).get("questions", QUESTIONS.stored.empty())
    found: dict[str, list[tuple[str, list[str]]]] = {}
    for row in questions.filter(pl.col("question_code").is_in([code.key for code in _OF_A_PROGRAM])).to_dicts():
        _, *answers = row["setting"].split("\n")
        found.setdefault(row["program"], []).append((row["question"], answers))
    return found
