"""`relgrowth init`: a workspace, with settings written from what the files hold and what the user answers."""

import glob
import shutil
from pathlib import Path

import polars as pl

from relgrowth.contracts.columns import COLUMNS
from relgrowth.contracts.errors import RefusedError, UsageError, place
from relgrowth.contracts.notes.cells import CellNote
from relgrowth.contracts.notes.code import Code, Note
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import Choice, toml_comment, toml_lines, toml_value
from relgrowth.contracts.wording import counted
from relgrowth.flows.commands.interview import Interview, is_at_terminal
from relgrowth.flows.commands.printing import print_rows
from relgrowth.flows.commands.proposals import (
    further_columns,
    pattern_of,
    program_questions,
    program_settings,
    series_setting,
)
from relgrowth.flows.reading.limits import size_fault
from relgrowth.flows.reading.reader import Reading
from relgrowth.flows.reading.rows import Table
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.settings.sources import merge_sources
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.progress import tell

_MOST_PROGRAMS = 30
_ROWS_SHOWN = 5
_SIDE_TABLES = ("usage", "units")
_OPENING = """\
# Settings for relgrowth. Every line is optional: remove a "#" to use one, and that of the [heading] above it.
# To answer a question, do so for the [[source]] and `files` lines below it, and for the lines of the true answer.

# confidence = 0.90          # two-sided

# [defaults]                 # any program setting, for all programs
# time_unit = "hours"
"""
# This table comes last, so that no line above falls into it when its "#" is removed.
_CLOSING = """\
# Where alerts are sent, once a `webhook` or a `block` is given. "act" sends those worth acting on, and "all" notes too.
[notify]
level = "act"
"""


def init_workspace(folder: Path, files: list[Path]) -> None:
    """Make the workspace and copy the files in. Settings that are there already are left alone."""
    workspace = Workspace(folder.expanduser().resolve())
    taken = _copy_in(files, workspace)
    has_settings = workspace.settings.exists()
    in_inbox = {f"inbox/{name}": path for name, path in taken.items()}
    sections, open_questions = _sections(in_inbox, may_ask=is_at_terminal() and not has_settings)
    if has_settings:
        tell(f"{workspace.settings} is there already and was left as it is.")
    else:
        workspace.settings.write_text("\n".join([_OPENING, *sections, _CLOSING]), encoding="utf-8")

    print(f"Workspace: {workspace.root}")
    next_step = f"Check {folder / workspace.settings.name}" if files else "Put logs in inbox/"
    if open_questions and not has_settings:
        print(f"{counted(open_questions, 'question')} to answer. A run does not use the likeliest answers by itself.")
        next_step = f'Remove the "#" before the true answers in {folder / workspace.settings.name}'
    print(f"{next_step}, then: relgrowth run -w {folder}")


def _copy_in(files: list[Path], workspace: Workspace) -> dict[str, Path]:
    """Copy all the files or none. Returns them by their names in the inbox."""
    taken: dict[str, Path] = {}
    for path in files:
        target = workspace.inbox / path.name
        if not path.is_file():
            raise UsageError(f"{path} is not a file")
        if fault := size_fault(path.stat().st_size):
            raise UsageError(f"{path}: {fault}")
        rival = taken.setdefault(path.name, target if target.exists() else path)
        if rival.read_bytes() != path.read_bytes():
            raise UsageError(f"{path} would overwrite {rival}; rename one of them")
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    for name, path in taken.items():
        if not (workspace.inbox / name).exists():
            shutil.copyfile(path, workspace.inbox / name)
    return taken


def _sections(files: dict[str, Path], may_ask: bool) -> tuple[list[str], int]:
    """Say how each file was read. Returns the settings, and the number of questions that they leave open.

    The settings are live where the user chose them, and else comments.
    """
    series: dict[str, list[str]] = {}
    for file in sorted(files):
        series.setdefault(pattern_of(glob.escape(file)), []).append(file)
    interviews = [
        Interview(names[0], files[names[0]].read_bytes(), pattern if len(names) > 1 else None)
        for pattern, names in series.items()
    ]
    # Side tables go last, since whether they lack a log of failures depends on the other files' answers.
    interviews.sort(key=lambda own: bool(own.tables) and all(table.kind in _SIDE_TABLES for table in own.tables))
    sections: list[str] = []
    readings: dict[str, Reading] = {}
    for interview in interviews:
        if may_ask:
            interview.conduct(_settled(interviews))
        interview.rehearse(_settled(interviews))
        later = {name: files[name].read_bytes() for name in series.get(interview.pattern or "", [])[1:]}
        if later:
            _offer_as_one_log(interview, later, may_ask)
        every = [interview, *(interview.of_another(name, data) for name, data in later.items())]
        readings |= {own.file: own.outcome for own in every if isinstance(own.outcome, Reading)}
        sections.append(_describe(interview))
    program_sections, of_programs = _program_sections(readings)
    of_files = sum(len(interview.guesses) for interview in interviews)
    return sections + program_sections, of_files + of_programs


def _offer_as_one_log(interview: Interview, later: dict[str, bytes], may_ask: bool) -> None:
    others = [table for name, data in later.items() for table in interview.of_another(name, data).tables]
    if interview.tables and (setting := series_setting(interview.pattern or "", interview.tables + others)):
        text = f"{counted(len(later) + 1, 'file')} are named alike but for a date. Are they exports of one log?"
        interview.offer(text, Choice("they are", setting), may_ask)


def _settled(interviews: list[Interview]) -> set[Code]:
    """The doubts about one file that another of the files answers."""
    kinds = {table.kind for interview in interviews for table in interview.tables}
    settled: set[Code] = set()
    if "failures" in kinds:
        settled |= {Doubt.NO_FAILURE_LOG, Doubt.NO_LOG_OF_REGISTER}
    if kinds & set(_SIDE_TABLES):
        settled.add(Doubt.CLAIMANTS_ONLY)
    if "usage" in kinds:
        settled |= {Doubt.CLAIMANTS_MILES, Doubt.FAR_FROM_ZERO}
    return settled


def _program_sections(readings: dict[str, Reading]) -> tuple[list[str], int]:
    """A section for each program, with any question that only its files together raise; and how many those are."""
    tables = [table for reading in readings.values() for table in reading.tables]
    logs = [table for table in tables if table.kind in ("failures", "returns", "trials")]
    names = dict.fromkeys(
        name for table in logs for name in table.rows["program"].drop_nulls().unique(maintain_order=True)
    )
    asked = program_questions(readings) if 0 < len(names) <= _MOST_PROGRAMS else {}
    sections = []
    for name in list(names)[:_MOST_PROGRAMS]:
        own = [table for table in logs if name in table.rows["program"]]
        sides = [table for table in tables if table.kind in _SIDE_TABLES and own[0].kind == "failures"]
        lines = [f"[program.{toml_value(name)}]"]
        for setting, remark in program_settings(own + sides):
            lines += [f"{line:<26} # {remark}" if remark else line for line in toml_lines(setting)]
        for question, answers in asked.get(name, []):
            tell(f"{name} raises a question: {question}")
            lines += [toml_comment(question), *answers]
        sections.append("\n".join([*_commented("\n".join(lines)), ""]))
    return sections, sum(len(asked.get(name, [])) for name in names)


def _describe(interview: Interview) -> str:
    if interview.guesses:
        tell(f"With the likeliest answers, which are comments in the settings, {interview.file} reads as follows.")
    if isinstance(interview.outcome, RefusedError):
        parts = [_refused(interview.file, interview.outcome)]
    else:
        parts = [_table_section(interview, table) for table in interview.tables]
    guesses = [guess.partition("\n") for guess in interview.guesses]
    parts += ["\n".join([question, *_commented(entry.rstrip()), ""]) for question, _, entry in guesses]
    return "\n".join([*parts, *interview.answers])


def _commented(toml: str) -> list[str]:
    return [f"# {line}" for line in toml.split("\n")]


def _refused(file: str, error: RefusedError) -> str:
    tell(f"{file} needs a [[source]]: {error}.")
    entry = f"[[source]]\nfiles = {toml_value(glob.escape(file))}"
    if error.scope and error.choices:
        entry = error.scope.entry(error.choices)
    return "\n".join(
        [toml_comment(f"{file} needs explaining: {error.described(error.advice)}."), *_commented(entry), ""]
    )


def _table_section(interview: Interview, table: Table) -> str:
    file = interview.file
    found = f"{place(file, table.sheet)}: a {table.kind} table of {counted(table.rows.height, 'row')}"
    said = [f"{found}{_unreadable(table)}.", *(f"Note: {note}." for note in _notes(table))]
    tell("\n".join(said))
    first = table.rows.head(_ROWS_SHOWN)
    shown = first.select("line", *(name for name in COLUMNS if name in first.columns and first[name].count()))
    print_rows(shown.columns, shown.iter_rows())

    read = {heading for headings in table.mapped.values() for heading in headings}
    if unread := [heading for heading in table.kept_columns if heading not in read]:
        said.append(f"Not read, but kept as text: {', '.join(unread)}.")
    return "\n".join([*map(toml_comment, said), *_commented(_source_entry(interview, table)), ""])


def _source_entry(interview: Interview, table: Table) -> str:
    """A [[source]] that states how the table is read, with the further columns that its headings suggest.

    What only a guess supplied is left to that guess's own entry. Half of an answer, such as an `event` column without
    its words, would make the file unreadable, and would contradict the question's other answers.
    """
    guessed = merge_sources(parse_settings("\n".join(interview.guesses)).sources_for(interview.file), table.sheet)
    entry = ["[[source]]", f"files = {toml_value(interview.pattern or glob.escape(interview.file))}"]
    if table.sheet:
        entry.append(f"sheets = {toml_value(glob.escape(table.sheet))}")
    # A side table that names no program finds its log by itself, and a series of exports gets one program below.
    if table.program and table.kind not in _SIDE_TABLES and not interview.pattern:
        entry.append(f"program = {toml_value(table.program)}")
    if "time" in table.mapped and "time" not in guessed.columns and not guessed.time_basis:
        entry.append(f'time_basis = "{table.time_basis}"   # cumulative, age, between, counter or interval_end')
    mapped = {name: headings[0] if len(headings) == 1 else headings for name, headings in table.mapped.items()}
    columns = {name: own for name, own in (mapped | further_columns(table)).items() if name not in guessed.columns}
    if columns:
        entry.append(f"columns = {toml_value(columns)}")
    return "\n".join(entry)


def _unreadable(table: Table) -> str:
    """How many rows cannot be read, with one example of each kind of fault."""
    bad = table.rows.select("line", "unreadable").drop_nulls()
    examples: dict[object, str] = {}
    for line, packed in bad.filter(pl.col("unreadable").is_first_distinct()).iter_rows():
        note = Note.unpack(packed)
        examples.setdefault((note.code, note.value("column")), f"line {line}: {note}")
    return f", {bad.height:,} of them unreadable ({'; '.join(examples.values())})" if bad.height else ""


def _notes(table: Table) -> list[Note]:
    may_be_gaps = table.time_basis == "cumulative" and "time" in table.mapped and "time_from" not in table.mapped
    return [*table.notes, CellNote.RUNNING_TOTALS()] if may_be_gaps else table.notes
