"""Put a file's questions to the person at the terminal, and read the file again under each answer."""

import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from relgrowth.contracts.errors import RefusedError
from relgrowth.contracts.notes.code import Code
from relgrowth.contracts.notes.questions import Doubt
from relgrowth.contracts.questions import SKIP, Choice, Scope, toml_comment
from relgrowth.flows.reading.reader import Reading, read_file
from relgrowth.flows.reading.rows import Table
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.workspace.progress import tell

# An answer may bring on another question, but not without end.
_MOST_QUESTIONS_A_FILE = 12


class _Open(NamedTuple):
    """A refusal or a question that a setting would settle."""

    text: str
    choices: Sequence[Choice]
    scope: Scope


@dataclass
class Interview:
    """One file, as it reads under the answers so far. `outcome` is its reading or its refusal.

    pattern  takes in the other exports of the same log, for which the answers then hold too
    answers  the settings that the user chose
    guesses  those that would settle the rest, each with its likeliest answer
    """

    file: str
    data: bytes
    pattern: str | None = None
    answers: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    outcome: Reading | RefusedError = field(init=False)

    def __post_init__(self) -> None:
        self._read()

    def _read(self) -> None:
        sources = parse_settings("\n".join([*self.answers, *self.guesses])).sources_for(self.file)
        try:
            self.outcome = read_file(self.data, self.file, sources)
        except RefusedError as error:
            self.outcome = error

    @property
    def tables(self) -> list[Table]:
        """None, while the file is refused."""
        return self.outcome.tables if isinstance(self.outcome, Reading) else []

    def _open(self, settled: Collection[Code]) -> list[_Open]:
        if isinstance(refusal := self.outcome, RefusedError):
            return (
                [_Open(refusal.described(), refusal.choices, refusal.scope)]
                if refusal.scope and refusal.choices
                else []
            )
        asked = [asked for table in self.tables for asked in table.questions if asked.question.note.code not in settled]
        # Which rows are failures comes first, since the answer often settles the rest.
        asked.sort(key=lambda own: own.question.note.code is not Doubt.OUTCOME)
        return [_Open(str(own.question.note), own.question.choices, own.scope) for own in asked]

    def conduct(self, settled: Collection[Code]) -> None:
        """Ask until nothing is open, or the rest is put off. `settled` are the doubts that other files answer."""
        put_off: list[_Open] = []
        for _ in range(_MOST_QUESTIONS_A_FILE):
            waiting = [own for own in self._open(settled) if own not in put_off]
            if not waiting:
                return
            tell(f"\n{self.file}: {waiting[0].text}")
            if choice := _ask(waiting[0].choices):
                self.answers.append(self._entry(waiting[0], [choice]))
                self._read()
            else:
                put_off.append(waiting[0])

    def rehearse(self, settled: Collection[Code]) -> None:
        """Settle what is still open by its likeliest answer, to find the questions that would follow."""
        for _ in range(_MOST_QUESTIONS_A_FILE):
            waiting = self._open(settled)
            is_refused = isinstance(self.outcome, RefusedError)
            if not waiting or (is_refused and waiting[0].choices[0] == SKIP):
                return
            lead = "needs a [[source]]" if is_refused else "raises a question"
            tell(f"{self.file} {lead}: {waiting[0].text}")
            self.guesses.append(self._entry(waiting[0], waiting[0].choices))
            # A file that is skipped would leave nothing to show.
            if waiting[0].choices[0] == SKIP:
                return
            self._read()

    def offer(self, text: str, choice: Choice, may_ask: bool) -> None:
        """Put forward a setting that the file does not need in order to be read."""
        about = _Open(text, [choice], Scope(self.file))
        tell(f"{self.file}: {text}")
        is_chosen = may_ask and _ask(about.choices) is not None
        (self.answers if is_chosen else self.guesses).append(self._entry(about, about.choices))
        self._read()

    def of_another(self, file: str, data: bytes) -> "Interview":
        """Another file, under the same settings."""
        return Interview(file, data, self.pattern, list(self.answers), list(self.guesses))

    def _entry(self, about: _Open, choices: Sequence[Choice]) -> str:
        entry = replace(about.scope, pattern=self.pattern).entry(choices)
        lead = f"{self.file} needs explaining" if isinstance(self.outcome, RefusedError) else f"Question on {self.file}"
        return f"{toml_comment(f'{lead}: {about.text}')}\n{entry}\n"


def _ask(choices: Sequence[Choice]) -> Choice | None:
    """List the choices, and return the one that is picked."""
    for number, choice in enumerate(choices, 1):
        tell(f"  {number}. {choice.meaning[:1].upper()}{choice.meaning[1:]}")
    picked = _pick(len(choices))
    return None if picked is None else choices[picked]


def is_at_terminal() -> bool:
    """Whether there is a person to see a question and to answer it."""
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def _pick(choices: int) -> int | None:
    """There is no default answer, since a guess that was waved through would pass for knowledge."""
    numbers = [str(number) for number in range(1, choices + 1)]
    while True:
        print(
            f"Which is so? Give {' or '.join(numbers)}, or Enter to decide later: ", end="", file=sys.stderr, flush=True
        )
        reply = sys.stdin.readline().strip()
        if not reply:
            return None
        if reply in numbers:
            return numbers.index(reply)
