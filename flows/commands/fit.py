"""`relgrowth fit`: one file through the same readers and estimators, with no workspace."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from relgrowth.contracts.errors import PUBLISHED_WITH_FAULTS, RefusedError, RelgrowthError, UsageError, place
from relgrowth.contracts.notes.statuses import FAULT_KEYS, Status
from relgrowth.contracts.views import views
from relgrowth.contracts.views.assessments import ASSESSMENTS
from relgrowth.contracts.views.rows import each_row_once
from relgrowth.contracts.wording import counted, lower, upper
from relgrowth.flows.commands.printing import TABLE_DIGITS, Format, print_rows
from relgrowth.flows.reading.limits import size_fault
from relgrowth.flows.reading.reader import read_file
from relgrowth.flows.reading.settings_text import settings_text
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.settings.parsing import parse_settings, validated
from relgrowth.flows.settings.programs import ProgramSettings
from relgrowth.flows.settings.sources import Source
from relgrowth.flows.stages.in_memory import assess_readings
from relgrowth.flows.workspace.progress import harmless, tell

c = pl.col
_SETTINGS_HINT = " (with `fit`, give such settings as flags or in a file named by --settings)"
_MOST_LISTED = 20
_MOST_SIDE_BY_SIDE = 3
_SHORT_COLUMNS = (
    "program",
    "status",
    "failures",
    "exposure",
    "beta",
    "mtbf",
    "current_mtbf",
    "current_mtbf_low",
    "current_mtbf_high",
    "average_mtbf",
)
# Each of these sets follows where any program has its first column.
_FURTHER_COLUMNS = (
    ("fleet_mtbf", "fleet_mtbf_low", "fleet_mtbf_high", "trend"),
    ("reliability", "reliability_low", "reliability_high"),
    ("time_unit",),
)
# It fits the usual terminal of 80 columns.
_PROSE_WIDTH = 79


def fit_file(path: Path, settings_path: Path | None, flags: dict[str, Any], style: Format) -> int:
    try:
        if fault := size_fault(path.stat().st_size):
            raise RelgrowthError(f"{path}: {fault}")
        data = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}") from None
    results = _assess(data, path, _settings(settings_path, flags))
    assessments = results["assessments"]
    if style == Format.TABLE:
        _print_for_a_reader(results)
    else:
        print_rows(ASSESSMENTS.public, assessments.select(ASSESSMENTS.public).iter_rows(), style)
    return PUBLISHED_WITH_FAULTS if assessments["status_code"].is_in(FAULT_KEYS).any() else 0


def _print_for_a_reader(results: dict[str, pl.DataFrame]) -> None:
    """The figures and what they rest on. A few programs get every column, and last their verdicts."""
    assessments = _rounded_outward(results["assessments"].select(ASSESSMENTS.public))
    are_few = assessments.height <= _MOST_SIDE_BY_SIDE
    if are_few:
        filled = [column for column in assessments.drop("program", "assumptions") if column.null_count() < len(column)]
        print_rows(["program", *assessments["program"]], [[column.name, *column] for column in filled])
    else:
        further = [name for names in _FURTHER_COLUMNS if assessments[names[0]].count() for name in names]
        columns = [*_SHORT_COLUMNS, *further]
        print_rows(columns, assessments.select(columns).iter_rows())
    for program, notes in _own_notes(results["assessments"]).items():
        if notes:
            print_rows([f"assumptions for {program}"], [[note] for note in notes])
    if are_few:
        _print_verdicts(results)


def _rounded_outward(assessments: pl.DataFrame) -> pl.DataFrame:
    """Each bound at the digits that a table shows, so that printing it does not round it inward."""

    def rounded(column: pl.Series, word: Callable[[float, int], str]) -> pl.Series:
        texts = [bound if bound is None else word(bound, TABLE_DIGITS) for bound in column]
        numbers = [float(text.replace(",", "")) if text else bound for text, bound in zip(texts, column, strict=True)]
        return pl.Series(column.name, numbers, pl.Float64)

    lows = [rounded(column, lower) for column in assessments.select("^.*_low$")]
    highs = [rounded(column, upper) for column in assessments.select("^.*_high$")]
    return assessments.with_columns(*lows, *highs)


def _print_verdicts(results: dict[str, pl.DataFrame]) -> None:
    """What each program's page would open with."""
    # The report's modules are slow to import, and CSV and JSON do not need them.
    from relgrowth.dashboards.program_data import gather
    from relgrowth.dashboards.verdict import verdict_for

    empty = {name: view.stored.empty() for name, view in views().items()}
    for data in gather(empty | {"history": pl.DataFrame()} | results):
        verdict = verdict_for(data)
        print(f"\n{harmless(data.assessment['program'])}")
        for text in (verdict.headline, *verdict.findings, *verdict.details, *verdict.cautions):
            print(textwrap.fill(harmless(text), _PROSE_WIDTH, initial_indent="  - ", subsequent_indent="    "))


def _own_notes(assessments: pl.DataFrame) -> dict[str, list[str]]:
    """Each program's notes, without those that its parent has too."""
    notes = {program: texts or [] for program, texts in assessments.select("program", "assumptions_texts").iter_rows()}
    return {
        program: [note for note in notes[program] if note not in notes.get(parent, ())]
        for program, parent in assessments.select("program", "parent").iter_rows()
    }


def _settings(path: Path | None, flags: dict[str, Any]) -> Settings:
    """The flags override whatever a settings file says."""
    if path and not path.is_file():
        raise UsageError(f"{path} is not a file")
    settings = parse_settings(settings_text(path)) if path else Settings()
    given = {name: value for name, value in flags.items() if value is not None}
    if "confidence" in given:
        settings = settings.model_copy(
            update={"confidence": validated(Settings, {"confidence": given.pop("confidence")}, "--").confidence}
        )
    source = validated(
        Source, {"files": "*"} | {name: given.pop(name) for name in list(given) if name in Source.model_fields}, "--"
    )
    checked = validated(ProgramSettings, given, "--")
    override = {name: getattr(checked, name) for name in given}
    programs = {name: _overridden(own, override) for name, own in settings.program.items()}
    return settings.model_copy(
        update={
            "source": [*settings.source, source],
            "defaults": _overridden(settings.defaults, override),
            "program": programs,
        }
    )


def _overridden(section: ProgramSettings, override: dict[str, Any]) -> ProgramSettings:
    """A measure takes a flag from its parent, unless it has a setting of its own for the flag to override."""
    measures = {
        name: _overridden(own, {key: value for key, value in override.items() if key in own.model_fields_set})
        for name, own in section.measures.items()
    }
    return section.model_copy(update=override | ({"measures": measures} if measures else {}))


def _assess(data: bytes, path: Path, settings: Settings) -> dict[str, pl.DataFrame]:
    name = f"inbox/{path.name}"
    try:
        reading = read_file(data, name, settings.sources_for(name))
    except RefusedError as error:
        hint = _SETTINGS_HINT if error.advice or error.choices else ""
        joiner = ": " if error.line is None and error.sheet is None else " "
        raise RelgrowthError(f"{path}{joiner}{error}{hint}") from None
    for notice in reading.notices():
        tell(f"{path} {notice}.")
    results = assess_readings({str(path): reading}, settings)
    if "quarantine" in results:
        _refuse(each_row_once(results["quarantine"]))
    _tell_questions(results.get("questions", pl.DataFrame()))
    if "assessments" not in results:
        raise RelgrowthError(f"{path} has a header but no rows")
    return results | {"assessments": results["assessments"].filter(c("status_code") != Status.NO_DATA.key)}


def _tell_questions(questions: pl.DataFrame) -> None:
    if questions.height:
        for row in questions.unique(["sheet", "question"], maintain_order=True).iter_rows(named=True):
            tell(f"Question on {place(row['file'], row['sheet'])}: {row['question']}\n{row['setting']}")
        tell("The result is provisional until a file named by --settings answers each question.")


def _refuse(bad: pl.DataFrame) -> None:
    if bad.height:
        rows = bad.sort("sheet", "line").head(_MOST_LISTED).iter_rows(named=True)
        lines = [f"{place(row['file'], row['sheet'], row['line'])}: {row['reason']}" for row in rows]
        closing = (
            f"Nothing was fitted, for {counted(bad.height, 'bad row')}. `relgrowth run` sets such rows aside and "
            "fits the rest"
        )
        raise RelgrowthError("\n".join([*lines, closing]))
