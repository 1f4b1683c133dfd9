"""A one-shot program: its chance of success, stage by stage."""

from collections.abc import Callable
from functools import partial

from relgrowth.contracts.notes.one_shot import OneShotNote
from relgrowth.contracts.states import Direction, ProgramKind
from relgrowth.contracts.wording import counted, lower, nearest, supported_digits, upper
from relgrowth.dashboards.drawing import (
    BLUE,
    BOUNDS_TIPS,
    GREEN,
    ORANGE,
    PURPLE,
    Layers,
    alt,
    coloured,
    counting_axis,
    interval_of,
    layer,
    series_of,
    share_axis,
    tips,
)
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, is_ok
from relgrowth.dashboards.phrases import confidence_level
from relgrowth.dashboards.section import Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.tables import Column, Table, table_of

_MODELS = Excerpt("one_shot_models")
_STAGES = Excerpt("one_shot_stages")
# The models that are drawn. The table has them all.
_SERIES_OF_MODEL = {
    "crow_amsaa": "Crow-AMSAA",
    "lloyd_lipow": "Lloyd-Lipow",
    "gompertz": "Gompertz",
    "barlow_scheuer": "Barlow-Scheuer",
}
_COLOURS = {"Crow-AMSAA": BLUE, "Lloyd-Lipow": ORANGE, "Gompertz": GREEN, "Barlow-Scheuer": PURPLE}


def _stage_layers(dataset: str) -> Layers:
    base = coloured(layer(dataset)).encode(
        x=counting_axis("stage", "~r"),
        y=share_axis("value"),
        tooltip=tips("series", stage="Stage", value="Reliability", trials="Trials"),
    )
    fitted = base.transform_filter("datum.series != 'Observed' && datum.series != 'Today'")
    observed = base.transform_filter("datum.series == 'Observed'")
    today = base.transform_filter("datum.series == 'Today'").encode(tooltip=tips(value="Today", **BOUNDS_TIPS))
    return [
        today.mark_rule(strokeWidth=2).encode(y=share_axis("low"), y2="high:Q"),
        today.mark_point(shape="diamond", size=130, strokeWidth=2, opacity=1),
        fitted.mark_line().encode(strokeDash=alt.StrokeDash("series:N", legend=None)),
        observed.mark_line(strokeWidth=1, opacity=0.5),
        observed.mark_circle(size=60, opacity=1),
    ]


def _point(series: str, stage: Row, column: str) -> Row:
    return {"series": series, "stage": stage["stage"], "trials": stage["trials"], "value": stage[column]}


def _observed(data: ProgramData) -> list[Row]:
    """Each stage once. Every model's rows repeat what was observed."""
    stages = data.all(_STAGES)
    return [stage for stage in stages if stage["model"] == stages[0]["model"]]


def _observed_points(data: ProgramData) -> list[Row]:
    stages = _observed(data)
    today = {"series": "Today", "stage": stages[-1]["stage"], **interval_of(data.assessment, "reliability")}
    return [*(_point("Observed", stage, "observed") for stage in stages), today]


def _stage_figure(data: ProgramData) -> Figure | None:
    if not data.all(_STAGES):
        return None
    rows = _observed_points(data)
    return Figure("Success by stage", {"stages": rows}, x="Stage", y="Chance of success", series=series_of(rows))


def _models_figure(data: ProgramData) -> Figure | None:
    drawn = [stage for stage in data.all(_STAGES) if stage["model"] in _SERIES_OF_MODEL]
    if not drawn:
        return None
    rows = [_point(_SERIES_OF_MODEL[stage["model"]], stage, "reliability") for stage in drawn]
    rows += _observed_points(data)
    return Figure("The models", {"stage_models": rows}, x="Stage", y="Chance of success", series=series_of(rows))


def _as_percent(data: ProgramData, rounded: Callable[[float, int, float], str], chance: float | None) -> str:
    """A chance of success, to the digits that today's bounds support, and never 100% unless it is."""
    assessment = data.assessment
    digits = supported_digits(assessment["reliability"], assessment["reliability_low"], assessment["reliability_high"])
    return "" if chance is None else f"{rounded(100 * chance, digits, 100)}%"


def _models_table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        "Model": lambda model: _SERIES_OF_MODEL.get(model["model"], model["model"].replace("_", " ").capitalize()),
        "Success at the last stage": lambda model: _as_percent(data, nearest, model["reliability"]),
        "Squared error": "squared_error",
        "Log likelihood": "log_likelihood",
        "Note": lambda model: "" if is_ok(model) else model["status"],
    }
    return table_of(data.all(_MODELS), columns)


def _headline(data: ProgramData) -> str | None:
    assessment = data.assessment
    if assessment["reliability"] is None:
        return None
    chance = _as_percent(data, nearest, assessment["reliability"])
    least = _as_percent(data, lower, assessment["reliability_low"])
    most = _as_percent(data, upper, assessment["reliability_high"])
    limits = f"with {confidence_level(data)} confidence between {least} and {most}"
    return f"The chance that a trial succeeds is now {chance}, and {limits}."


def _record(data: ProgramData) -> list[str]:
    stages = _observed(data)
    if not stages:
        return []
    trials, successes = (sum(stage[name] for stage in stages) for name in ("trials", "successes"))
    in_all = f"In all, {successes:,} of {counted(trials, 'trial')} succeeded."
    # A log of single trials has a stage for each.
    if len(stages) == 1 or stages[-1]["trials"] == 1:
        return [in_all]
    return [f"In the latest stage, {stages[-1]['successes']:,} of {stages[-1]['trials']:,} trials succeeded.", in_all]


_MOVES = {
    Direction.IMPROVING: "has fallen",
    Direction.WORSENING: "has risen",
    Direction.UNCLEAR: "shows no clear trend",
}


def _trend(data: ProgramData) -> str | None:
    assessment = data.assessment
    # With one stage, or with one outcome throughout, there is nothing to test.
    if assessment["kind"] != ProgramKind.ONE_SHOT or assessment["trend_p"] is None:
        return None
    move = _MOVES[assessment["trend"]]
    if assessment["fit_warning_code"] == OneShotNote.STAGES_DIFFER.key:
        return f"Against the earlier stages, the chance of failure {move}."
    return f"From stage to stage, the chance of failure {move}."


SECTION = Section(
    "Growth by stage",
    reads=[_MODELS, _STAGES],
    applies=lambda data: data.assessment["kind"] == ProgramKind.ONE_SHOT,
    panels=[
        Chart(
            "one_shot",
            partial(_stage_layers, "stages"),
            _stage_figure,
            note="A point is the share of a stage's trials that succeeded. The diamond is today's estimate, with its "
            "bounds.",
        ),
        Chart(
            "one_shot_models",
            partial(_stage_layers, "stage_models"),
            _models_figure,
            colours=_COLOURS,
            specialist=True,
        ),
        TablePanel(
            "Models of growth by stage",
            _models_table,
            note="Each is fitted to all the stages, for comparison with the estimate. A smaller squared error and a "
            "higher log likelihood mean a closer fit.",
            specialist=True,
        ),
    ],
    headline=_headline,
    trend=_trend,
    findings=[(Finding.OTHER, _record)],
)
