"""A doubt about how a file was read, and the settings that would settle it."""

import datetime as dt
import glob
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from relgrowth.contracts.notes.code import Note

# Keys of a [[source]] or of a program, with their values.
Setting = Mapping[str, object]
# What TOML forbids within a string or a comment, and what a terminal would obey.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Choice:
    """One way to read a file. `meaning` finishes the sentence "Use this if ..."."""

    meaning: str
    setting: Setting


SKIP = Choice("it is not to be read", {"skip": True})


@dataclass(frozen=True)
class Question:
    """`choices` has the likeliest first. `samples` are some cells of the column under `heading`, if there is one."""

    note: Note
    choices: Sequence[Choice]
    heading: str | None = None
    samples: Sequence[str] = ()


@dataclass(frozen=True)
class Scope:
    """The file that a setting is for, and the sheet where it is for one alone. `pattern` widens it to others."""

    file: str
    sheet: str | None = None
    pattern: str | None = None

    def entry(self, choices: Sequence[Choice]) -> str:
        """A [[source]] that makes the first choice, with the others as comments."""
        lines = ["[[source]]", f"files = {toml_value(self.pattern or glob.escape(self.file))}"]
        if self.sheet is not None:
            lines.append(f"sheets = {toml_value(glob.escape(self.sheet))}")
        return "\n".join([*lines, *_chosen(choices)])


@dataclass(frozen=True)
class Asked:
    """A question, with the `sheet` that it is about and what its settings are for."""

    question: Question
    scope: Scope
    sheet: str | None = None

    @property
    def setting(self) -> str:
        """TOML that gives the likeliest answer, with the others as comments."""
        return self.scope.entry(self.question.choices)


def program_entry(program: str, choices: Sequence[Choice]) -> str:
    """A [program.NAME] that makes the first choice, with the others as comments."""
    # TOML allows a section only once.
    where = toml_comment("If relgrowth.toml has this section already, put the setting there, and leave this line out:")
    return "\n".join([where, f"[program.{toml_value(program)}]", *_chosen(choices)])


def _chosen(choices: Sequence[Choice]) -> list[str]:
    first, *others = choices
    lines = [toml_comment(f"If {first.meaning}:"), *toml_lines(first.setting)]
    for other in others:
        lines += [toml_comment(f"Or, if {other.meaning}:"), *(f"# {line}" for line in toml_lines(other.setting))]
    return lines


def toml_lines(setting: Setting) -> list[str]:
    """A line of TOML for each key."""
    return [f"{key} = {toml_value(value)}" for key, value in setting.items()]


def toml_value(value: object) -> str:
    """Text, a number, a date, a list or a table as TOML, on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_lines(value)) + " }"
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, str) and '"' in value and "'''" not in value and not _CONTROL.search(value):
        # SQL is full of quotes, and reads better without a backslash before each.
        return f"'''{value}'''"
    text = json.dumps(value, ensure_ascii=False)
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def toml_comment(text: str) -> str:
    """`text` as one line of comment, whatever it holds."""
    return "# " + " ".join(_CONTROL.sub(" ", text).split())
