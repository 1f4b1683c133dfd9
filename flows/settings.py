"""What relgrowth.toml may say."""

from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from relgrowth.flows.errors import nearest
from relgrowth.flows.ingest.columns import COLUMNS, TableKind, TimeBasis
from relgrowth.flows.names import name_key
from relgrowth.flows.plan_settings import PlanSettings
from relgrowth.flows.setting_types import Moment, Name, Positive, Section, Words, known_encoding, known_time_zone


class EventWords(Section):
    failure: Words = []
    start: Words = []
    end: Words = []
    ignore: Words = []


class Source(Section):
    """How to read the files that `files` matches. Later entries add to, and override, earlier ones."""

    files: str | list[str]
    sheets: str | list[str] | None = None
    skip: bool = False
    table: TableKind | None = None
    program: Name | None = None
    unit: Name | None = None
    time_basis: TimeBasis | None = None
    columns: dict[str, str | list[str]] = {}
    header: list[str] | None = None
    events: EventWords | None = None
    not_relevant: Words | None = None
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: Annotated[str, AfterValidator(known_time_zone)] | None = None
    first_month: Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")] | None = None
    month_columns: Literal["usage", "meter"] = "usage"

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, str | list[str]]) -> dict[str, str | list[str]]:
        for name, headers in columns.items():
            if name not in COLUMNS:
                raise ValueError(f"unknown column {name!r}; the nearest known one is {nearest(name, COLUMNS)!r}")
            if isinstance(headers, list) and len(headers) > 1 and COLUMNS[name].type not in ("text", "date"):
                raise ValueError(f"{name!r} takes one column, not several")
        return columns

    def matches(self, file: str) -> bool:
        """A pattern is a path from the workspace or from inbox/; a bare file name matches in any subfolder."""
        spellings = (file, file.removeprefix("inbox/"), PurePosixPath(file).name)
        return any(_glob_matches(pattern, spelling) for pattern in as_list(self.files) for spelling in spellings)

    def matches_sheet(self, sheet: str | None) -> bool:
        if self.sheets is None:
            return True
        return sheet is not None and any(_glob_matches(pattern, sheet) for pattern in as_list(self.sheets))


def _glob_matches(pattern: str, name: str) -> bool:
    pattern, name = pattern.replace("\\", "/").removeprefix("./").casefold(), name.casefold()
    return name == pattern or fnmatchcase(name, pattern.replace("**/", "*"))


def as_list(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value


def merge_sources(sources: list[Source], sheet: str | None) -> Source:
    merged: dict[str, Any] = {"files": "*"}
    for source in sources:
        if source.matches_sheet(sheet):
            given = {key: getattr(source, key) for key in source.model_fields_set}
            merged |= given | {"columns": merged.get("columns", {}) | source.columns}
    return Source.model_construct(**merged)


class ProgramSettings(Section):
    kind: Literal["growth", "fleet", "one_shot"] | None = None
    time_unit: Name | None = None
    start: Moment | None = None
    end: Moment | None = None
    gaps: list[tuple[Moment, Moment]] = []
    duty: Positive | None = None
    group_by: Literal["none", "day", "month"] | None = None
    bounds: Literal["auto", "fisher"] = "auto"
    goal_mtbf: Positive | None = None
    change_at: list[Moment] | Literal["phases"] = []
    change_level: Annotated[float, Field(ge=0, le=0.5)] = 0.05
    min_failures: Annotated[int, Field(ge=2, le=1000)] = 3
    phase_ends: list[Moment] = []
    moving_average: Annotated[int, Field(ge=1)] = 5
    bias_correction: bool = True
    use_temperature_c: Annotated[float, Field(gt=-273.15)] | None = None
    activation_energy_ev: Annotated[float, Field(ge=-5, le=5)] | None = None
    forecast_time: Positive | None = None
    cohorts: list[str] | None = None
    mission_time: Positive | None = None
    repair_cost: Positive | None = None
    overhaul_cost: Positive | None = None
    stale_after_days: Annotated[float, Field(gt=0, le=36500)] | None = None
    plan: PlanSettings | None = None

    @model_validator(mode="after")
    def _spans_run_forward(self) -> Self:
        for first, last in [(self.start, self.end), *self.gaps]:
            if first is not None and type(first) is type(last) and first > last:  # type: ignore[operator]
                raise ValueError(f"the span from {first} to {last} runs backwards")
        if self.end == 0:
            raise ValueError("end must be above zero")
        return self


class Notify(Section):
    """Where new alerts go. `block` is a Prefect notification block, as "type-slug/name"."""

    webhook: Annotated[str, Field(pattern=r"^https?://[^\s/]+\S*$")] | None = None
    block: Annotated[str, Field(pattern=r"^[\w-]+/[\w-]+$")] | None = None


class Settings(Section):
    confidence: Annotated[float, Field(gt=0, le=0.999999)] = 0.9
    settle_seconds: Annotated[float, Field(ge=0, le=3600)] = 1
    defaults: ProgramSettings = Field(default_factory=ProgramSettings)
    notify: Notify = Field(default_factory=Notify)
    source: list[Source] = []
    program: dict[str, ProgramSettings] = {}

    @field_validator("program")
    @classmethod
    def _one_section_a_program(cls, programs: dict[str, ProgramSettings]) -> dict[str, ProgramSettings]:
        seen: dict[str, str] = {}
        for name in programs:
            if (first := seen.setdefault(name_key(name), name)) != name:
                raise ValueError(f"{first!r} and {name!r} are the same program")
        return programs

    @model_validator(mode="after")
    def _plans_hold_together(self) -> Self:
        sections = {"defaults": self.defaults} | {f"program.{name}": self.of(name) for name in self.program}
        for label, section in sections.items():
            own = self.program.get(label.removeprefix("program."))
            # A default plan may leave the goal to each program.
            if section.plan and (section.goal_mtbf or section.plan.goal_mtbf or (own and own.plan)):
                try:
                    section.plan.build(section.goal_mtbf)
                except ValueError as error:
                    raise ValueError(f"{label}.plan: {error}") from None
        return self

    @cached_property
    def program_names(self) -> dict[str, str]:
        """Each [program.NAME] by its key."""
        return {name_key(name): name for name in self.program}

    def own(self, program: str) -> ProgramSettings | None:
        return self.program.get(self.program_names.get(name_key(program), ""))

    def of(self, program: str) -> ProgramSettings:
        """The program's own settings over the defaults."""
        own = self.own(program)
        if own is None:
            return self.defaults
        return self.defaults.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})

    def sources_for(self, file: str) -> list[Source]:
        return [source for source in self.source if source.matches(file)]
