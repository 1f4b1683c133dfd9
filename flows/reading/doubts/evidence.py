"""What every check of a reading starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from relgrowth.contracts.columns import TimeBasis
from relgrowth.contracts.notes.code import Code
from relgrowth.contracts.questions import Choice, Question
from relgrowth.flows.reading.findings import Findings
from relgrowth.flows.reading.layout import Layout
from relgrowth.flows.reading.profile import Profile
from relgrowth.flows.reading.selection import is_named_in_sql
from relgrowth.flows.settings.sources import Source, as_list

c = pl.col
# Our own choice: rows are evenly spaced if this share of their steps are of one size, and there are this many.
_EVEN_SHARE = 0.9
_FEWEST_EVEN_STEPS = 3


@dataclass(frozen=True)
class Unread:
    """A column of the file that feeds none of ours, and that the settings do not speak of."""

    cell: str
    name: str
    profile: Profile


@dataclass(frozen=True)
class Evidence:
    """In a failure log, `rows` has a typed row for each row of the layout's body, in the same order."""

    layout: Layout
    rows: pl.DataFrame
    source: Source
    basis: TimeBasis | None
    findings: Findings

    def has(self, column: str) -> bool:
        """Whether the file feeds one of our columns."""
        return column in self.layout.cells

    @property
    def has_counts(self) -> bool:
        """Whether the file gives counts of failures, each row's own or so far."""
        return self.has("count") or self.has("cumulative_count")

    @cached_property
    def unused_cells(self) -> set[str]:
        """The file's columns that the settings list under `unused`."""
        return {cell for name in as_list(self.source.unused) for cell in self.layout.body.cells_headed(name)}

    @cached_property
    def unread(self) -> list[Unread]:
        """The columns that a question may be about."""
        body = self.layout.body
        names = body.names()
        return [
            Unread(cell, names[cell], body.profile(cell))
            for cell in self.layout.unread()
            if cell not in self.unused_cells | body.derived
            and body.rows[cell].count()
            and not is_named_in_sql(names[cell], self.source)
        ]

    @cached_property
    def clock_keys(self) -> list[str]:
        """The typed columns that tell one clock from another."""
        keys = ["program_key", "temperature_c"] + ([] if self.basis == "cumulative" else ["unit"])
        return [key for key in keys if key in self.rows.columns]

    @property
    def unit_keys(self) -> list[str]:
        """The typed columns that tell one unit from another."""
        return ["program_key", *(["unit"] if "unit" in self.rows.columns else [])]

    def sound_failures(self, **beside: pl.Series) -> pl.DataFrame:
        """The failure rows that could be read, each with its `index`, and with its cell of each series given."""
        wanted = ("line", "time", "date", "count", "unit", "mode", *self.clock_keys)
        rows = self.rows.select("event", "unreadable", *{name for name in wanted if name in self.rows.columns})
        return rows.with_row_index().with_columns(**beside).filter(c("event") == "failure", c("unreadable").is_null())

    @cached_property
    def is_periodic(self) -> bool:
        """Whether the rows come at even steps, as checks and tallies do and failures do not."""
        if self.has("date") and self.has_even_dates(0):
            return True
        steps = c("time").diff().over(self.clock_keys)
        return self.has("time") and _even_step(self.sound_failures().select(steps).to_series()) is not None

    def has_even_dates(self, least_days: float) -> bool:
        """Whether the rows' dates come at even steps of at least so many days."""
        return self.days_between_rows is not None and self.days_between_rows >= least_days

    @cached_property
    def days_between_rows(self) -> float | None:
        """The step at which the rows' dates come, if it is even. A month counts as 30 days."""
        steps = (c("date").diff().over(self.clock_keys).dt.total_seconds() / 86_400).abs()
        days = pl.when(steps.is_between(28, 31)).then(30).otherwise(steps)
        return _even_step(self.sound_failures().select(days).to_series())

    def ask(self, code: Code, column: Unread, choices: Sequence[Choice]) -> None:
        """Ask about an unread column, showing some of its cells."""
        samples = column.profile.shown
        note = code(heading=column.name, samples=", ".join(samples))
        self.findings.questions.append(Question(note, choices, column.name, samples))

    def is_asked_about(self, column: Unread) -> bool:
        """Whether an earlier check has a question on the column."""
        return self.has_question_on(column.name)

    def has_question_on(self, heading: str) -> bool:
        """Whether an earlier check has a question on the column with this heading, read or not."""
        return any(question.heading == heading for question in self.findings.questions)

    def ask_about_read(self, code: Code, column: str, choices: Sequence[Choice]) -> None:
        """Ask about the file's column that feeds one of ours, showing some of its cells."""
        cell = self.layout.cells[column][0]
        self.ask(code, Unread(cell, self.layout.heading_of(column), self.layout.body.profile(cell)), choices)

    @property
    def is_basis_assumed(self) -> bool:
        """Whether the times were taken for running totals only because nothing says otherwise."""
        return not self.source.time_basis and self.basis in ("cumulative", "age")


def does_not_matter(column: Unread, meaning: str) -> Choice:
    """The answer that a column is rightly left unread."""
    return Choice(meaning, {"unused": [column.name]})


def _even_step(steps: pl.Series) -> float | None:
    steps = steps.drop_nulls().round(6).abs().sort()
    if len(steps) < _FEWEST_EVEN_STEPS:
        return None
    usual: float = steps[len(steps) // 2]
    return usual if usual > 0 and (steps == usual).sum() >= _EVEN_SHARE * len(steps) else None
