"""Programs in order of urgency, as the overview, the terminal and Prefect's artifacts all give them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import polars as pl

from relgrowth.contracts.notes.statuses import FAULT_KEYS, Status
from relgrowth.contracts.states import AlertKind, AlertState, Direction, Flag, ProgramKind
from relgrowth.contracts.wording import significant
from relgrowth.dashboards.excerpts import Row
from relgrowth.dashboards.phrases import status_label
from relgrowth.dashboards.stories import IS_ACKNOWLEDGED, IS_CALL, IS_STANDING, stake
from relgrowth.dashboards.worded_columns import estimates_in_words, worded

c = pl.col
# The views that `ranked` reads.
HEADLINE_VIEWS = ("assessments", "accelerated", "plans", "alerts")
# A goal was given, and so is not rounded as an estimate is.
_GOAL_DIGITS = 6
# Numbers within names are compared at this width, so that "rig 2" comes before "rig 10".
_NUMBER_WIDTH = 12
_IS_OK = c("status_code") == Status.OK.key


@dataclass(frozen=True)
class Headline:
    """A program in one line. `value` is the figure that stands for it, and `shown` the same in words."""

    program: str
    parent: str | None
    failures: int | None
    value: float | None
    shown: str
    bounds: str
    unit: str
    trend: str
    flag: str
    quarantined: int
    provisional: bool
    alerts: int
    note: str

    def cells(self) -> dict[str, str | int]:
        """The line as a row of a plain table."""
        return {
            "program": self.program,
            "failures": "" if self.failures is None else self.failures,
            "MTBF": f"{self.shown} {self.unit}".strip(),
            "bounds": self.bounds,
            "set aside": self.quarantined,
            "trend": self.trend,
            "plan": self.flag,
            "alerts": self.alerts or "",
            "note": ", ".join(filter(None, ["provisional" if self.provisional else "", self.note])),
        }


def headlines(views: Mapping[str, pl.DataFrame]) -> list[Headline]:
    """A line for each program, the most pressing first. `views` has the HEADLINE_VIEWS."""
    return as_headlines(ranked(views))


def as_headlines(programs: pl.DataFrame) -> list[Headline]:
    """Some rows of `ranked`, as lines."""
    return [Headline(*row) for row in programs.select(field.name for field in fields(Headline)).iter_rows()]


def ranked(views: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A row for each program, the most pressing first, with the fields of a `Headline` and these:

    kind, goal, shown_goal
    figure            the name of the column that `value` is from
    calls_for_action  whether an alert asks someone to act
    alert_kinds       those of its alerts that stand
    is_behind         whether it is off plan or worsening
    """
    programs = _with_figure(_joined(views))
    labels = worded(programs.select("status_code", "status"), _label)
    temperatures = worded(programs.select("use_temperature_c"), lambda degrees: f"at {significant(degrees, 6)} °C")
    is_worsening = c("has_risen") | (c("trend") == Direction.WORSENING)
    programs = programs.with_columns(
        *_in_words(programs),
        shown_goal=worded(programs.select("goal"), lambda goal: significant(goal, _GOAL_DIGITS)),
        value=pl.coalesce("value", "value_low"),
        unit=_unit(),
        note=_note(pl.lit(labels), pl.lit(temperatures)),
        is_behind=is_worsening | c("flag").is_in([Flag.RED.value, Flag.YELLOW.value]),
        natural_name=_natural(programs["program"]),
    )
    return programs.sort(*_urgency(), c("parent").is_not_null(), "natural_name", "program")


def has_only_average(assessment: Row) -> bool:
    """Whether the average stands in for today's MTBF. One over several test temperatures stands for nothing."""
    is_pooled = assessment["status_code"] == Status.SEVERAL_TEMPERATURES.key
    has_figure = assessment["current_mtbf"] is not None or assessment["current_mtbf_low"] is not None
    return assessment["average_mtbf"] is not None and not has_figure and not is_pooled


# The same, for a frame of assessments.
_HAS_ONLY_AVERAGE = (
    c("average_mtbf").is_not_null()
    & pl.coalesce("current_mtbf", "current_mtbf_low").is_null()
    & (c("status_code") != Status.SEVERAL_TEMPERATURES.key)
)
# The first of these that holds names the figure that stands for a program.
_FIGURES = {
    "demonstrated_mtbf": c("demonstrated_mtbf_low").is_not_null(),
    "reliability": c("kind") == ProgramKind.ONE_SHOT,
    "fleet_mtbf": c("fleet_mtbf").is_not_null(),
    "average_mtbf": _HAS_ONLY_AVERAGE,
    "current_mtbf": pl.lit(True),
}


def _joined(views: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Each assessment with its MTBF in use, its plan and its alerts."""
    programs = views["assessments"].select(
        *("program", "kind", "status", "status_code", "failures", "quarantined", "time_unit", "goal_mtbf"),
        *("parent", "provisional", "trend", "fit_warning"),
        c("^(current_mtbf|average_mtbf|fleet_mtbf|reliability)(_low|_high)?$"),
    )
    at_use = views["accelerated"].select("program", "use_temperature_c", c("^demonstrated_mtbf(_low|_high)?$"))
    plans = views["plans"].select("program", "flag", plan_goal="goal_mtbf")
    standing = views["alerts"].with_columns(stake=stake()).filter(IS_STANDING)
    marked = standing.select(
        "program",
        "kind",
        stake=pl.when(IS_CALL).then("stake"),
        calls_for_action=IS_CALL,
        has_new_alert=(c("state") == AlertState.NEW) & ~IS_ACKNOWLEDGED,
        has_open_alert=~IS_ACKNOWLEDGED,
        has_risen=c("kind") == AlertKind.DETERIORATION,
    )
    marks = c("calls_for_action", "has_new_alert", "has_open_alert", "has_risen")
    alerts = marked.group_by("program").agg(marks.any(), c("stake").max(), alerts=pl.len(), alert_kinds="kind")
    for more in (at_use, plans, alerts):
        programs = programs.join(more, on="program", how="left")
    return programs.with_columns(
        marks.fill_null(False),
        c("provisional").fill_null(False),
        c("alerts", "stake", "quarantined").fill_null(0),
        c("kind", "trend", "flag").fill_null(""),
        goal=pl.coalesce("goal_mtbf", "plan_goal"),
    )


def _with_figure(programs: pl.DataFrame) -> pl.DataFrame:
    """Adds the `figure` that stands for each program, and its `value`, `value_low` and `value_high`."""
    figure = pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in _FIGURES.items())
    return programs.with_columns(figure=figure).with_columns(
        pl.coalesce(pl.when(c("figure") == name).then(name + end) for name in _FIGURES).alias(f"value{end}")
        for end in ("", "_low", "_high")
    )


def _in_words(programs: pl.DataFrame) -> pl.DataFrame:
    """The `shown` figure and its `bounds`. A chance of success is a percentage, which is never 100 unless it is."""
    is_chance = programs["figure"] == "reliability"
    figures = programs.select(
        c("value", "value_low", "value_high") * pl.when(is_chance).then(100).otherwise(1),
        goal=pl.when(is_chance).then(100).otherwise("goal"),
    )
    texts = estimates_in_words(figures)
    if not is_chance.any():
        return texts
    return texts.select(
        pl.when(is_chance).then(text.str.replace_all("[0-9.e-]*[0-9]", "$0%")).otherwise(text) for text in texts
    )


def _label(status_code: str, status: str) -> str:
    return status_label({"status_code": status_code, "status": status})


def _unit() -> pl.Expr:
    """The word that follows the figure."""
    word = pl.when(c("figure") == "reliability").then(pl.lit("success")).otherwise("time_unit")
    return pl.when(c("value_low").is_not_null()).then(word).fill_null("")


def _note(label: pl.Expr, temperature: pl.Expr) -> pl.Expr:
    # The single curve's poor fit says nothing of `fleet_mtbf`, which is the fleet model's.
    fits_poorly = c("fit_warning").is_not_null() & (c("figure") != "fleet_mtbf")
    return pl.coalesce(
        pl.when(c("figure") == "demonstrated_mtbf").then(temperature),
        pl.when(c("figure") == "average_mtbf").then("average; " + label),
        pl.when(~_IS_OK).then(label),
        pl.when(fits_poorly).then(pl.lit("poor fit")),
        pl.lit(""),
    )


def _natural(names: pl.Series) -> pl.Series:
    """Each name in lower case, with zeros before its numbers."""
    padded = names.str.to_lowercase().str.replace_all("[0-9]+", "0" * _NUMBER_WIDTH + "$0")
    return padded.str.replace_all(f"0+([0-9]{{{_NUMBER_WIDTH}}})", "$1")


def _urgency() -> list[pl.Expr]:
    """The keys that sort the most pressing program first."""
    is_worsening = c("trend") == Direction.WORSENING
    gravest_first = (
        c("flag") == Flag.RED,
        c("has_new_alert"),
        (c("has_risen") | is_worsening) & c("has_open_alert"),
        c("has_open_alert"),
        c("status_code").is_in(FAULT_KEYS),
        is_worsening,
        c("flag") == Flag.YELLOW,
        c("provisional"),
        c("quarantined") > 0,
    )
    return [~c("calls_for_action"), -c("stake"), *(~applies for applies in gravest_first)]
