"""What a fleet's page leads with: its MTBF today, whether that is getting better, and why."""

import calendar
import datetime as dt
import math

from relgrowth.contracts.notes.fleets import AgeShape, BuildOrder, Tangle
from relgrowth.contracts.states import Direction, ProgramKind
from relgrowth.contracts.views.fleets import Axis
from relgrowth.contracts.wording import amount, counted, quantity, sentence, significant
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, is_fleet
from relgrowth.dashboards.phrases import MTBF, ratio_text, stated, time_unit
from relgrowth.dashboards.section import Caution, Finding, Section, TablePanel
from relgrowth.dashboards.sections.fleet import MCF_CHART
from relgrowth.dashboards.sections.fleet_chart import MTBF_CHART
from relgrowth.dashboards.sections.fleet_effects import CHARTS, EFFECTS, TRENDS
from relgrowth.dashboards.sections.monthly import MONTHS
from relgrowth.dashboards.sections.warranty import BUILDS, builds_that_differ, later_builds
from relgrowth.dashboards.tables import Column, Table, pairs, table_of

_CHANGES = Excerpt("fleet_changes")
# All are our own choices. The verdict tells so many of the last changes on each axis.
_MOST_TOLD = 2
# A cause that moves the rate by less than this factor is not named, however sure it is.
_LEAST_CAUSE = 1.03
# The table of causes leaves out one whose bounds are both this close to 1.
_LEAST_LISTED = 0.005
# Bunches are mentioned from this dispersion on.
_BUNCHED = 1.5


def _headline(data: ProgramData) -> str | None:
    assessment, story = data.assessment, data.one(TRENDS)
    if story and assessment["fleet_mtbf"] is not None:
        units = "one unit" if story["units"] == 1 else counted(story["units"], "unit")
        return f"For the {units} in service, today's {MTBF} is {stated(data, assessment, 'fleet_mtbf')}."
    if assessment["kind"] != ProgramKind.FLEET or assessment["current_mtbf"] is None:
        return None
    oldest = amount(assessment["end_time"], time_unit(data))
    return f"A unit at the oldest age, {oldest}, has a {MTBF} of {stated(data, assessment, 'current_mtbf')}."


_DIRECTIONS = {
    Direction.IMPROVING: "The fleet is getting better",
    Direction.WORSENING: "The fleet is getting worse",
    Direction.UNCLEAR: "The fleet is not clearly getting better or worse",
}


def _trend(data: ProgramData) -> str | None:
    story = data.one(TRENDS)
    if not story:
        return None
    going = _DIRECTIONS[data.assessment["trend"]]
    if story["since"] is None:
        return f"{going} as its units grow older."
    seasons = ", seasons aside" if story["worst_month"] else ""
    ratio = f"it fails {ratio_text(story, 'ratio')} times as often as {_on(story['since'], story)}{seasons}"
    return f"{going}: {ratio}{_why(story, data.assessment['trend'])}."


def _on(day: dt.date, story: Row) -> str:
    return f"on {_day(day)}" if story["by_days"] else f"in {day:%B %Y}"


def _day(day: dt.date) -> str:
    return f"{day.day} {day:%B %Y}"


# What each cause is called where it lowers the fleet's rate, and where it raises it.
_CAUSES = {
    "by_age": ("the units' ages", "the units' ages"),
    "by_build": ("a better mix of builds", "a worse mix of builds"),
    "by_attributes": ("a better mix of units", "a worse mix of units"),
    "by_calendar": ("a change that helped all units alike", "a change that hit all units alike"),
}


def _why(story: Row, trend: str) -> str:
    """The clause on the causes, if there is one."""
    causes = [
        name for name in _CAUSES if _is_clear(story, name) and abs(math.log(story[name])) > math.log(_LEAST_CAUSE)
    ]
    if story["ageing_code"] == AgeShape.UNCLEAR.key and "by_age" in causes:
        causes.remove("by_age")
    if not causes:
        return "" if trend == Direction.UNCLEAR else ", for no cause that the data can single out"
    if _is_of_one_age(story) and {"by_age", "by_calendar"} >= set(causes):
        return "" if trend == Direction.UNCLEAR else ", because of the units' ages or of the calendar"
    causes.sort(key=lambda name: -abs(math.log(story[name])))
    named = " and of ".join(_CAUSES[name][story[name] > 1] for name in causes)
    return f", despite the effect of {named}" if trend == Direction.UNCLEAR else f", because of {named}"


def _is_of_one_age(story: Row) -> bool:
    return bool(story["cannot_tell_code"] == Tangle.ONE_AGE.key)


def _is_clear(row: Row, ratio: str) -> bool:
    return row[ratio] is not None and not row[f"{ratio}_low"] <= 1 <= row[f"{ratio}_high"]


def _ageing(data: ProgramData) -> str | None:
    story = data.one(TRENDS)
    if not story:
        return None
    young, middle, old = (significant(story[f"{name}_age"], 2) for name in ("young", "middle", "old"))
    unit = time_unit(data)
    when_young = (
        f"at the age of {young} {unit}, {ratio_text(story, 'young_ratio')} times as often as at {middle} {unit}"
    )
    when_old = f"at the age of {old} {unit}, {ratio_text(story, 'old_ratio')} times as often as at {middle} {unit}"
    with_age = "as they age, or as time passes" if _is_of_one_age(story) else "as they age"
    unclear = (
        "The data cannot show whether units age"
        if _is_of_one_age(story)
        else "Age has no clear effect on how often units fail"
    )
    return {
        AgeShape.WEARS.key: f"Units fail more often {with_age}: {when_old}.",
        AgeShape.SETTLES.key: f"Units fail less often {with_age}: {when_young}.",
        AgeShape.BATHTUB.key: f"Units fail often when new, settle, and then wear out: {when_young}; and {when_old}.",
        AgeShape.PEAKS.key: f"New units fail least, but the rise does not clearly go on: {when_young}; and {when_old}.",
        AgeShape.UNCLEAR.key: f"{unclear}.",
    }[story["ageing_code"]]


_UNITS_FROM = {BuildOrder.BUILT.key: "built", BuildOrder.ENTERED.key: "that entered service"}


def _changes(data: ProgramData) -> list[str]:
    """The last changes, the latest first on each axis."""
    story = data.one(TRENDS)
    if not story:
        return list(filter(None, [later_builds(data)]))
    on_days, in_builds = (
        [change for change in data.all(_CHANGES) if change["effect"] == axis][::-1][:_MOST_TOLD]
        for axis in (Axis.CALENDAR, Axis.BUILD)
    )
    told = [_calendar_change(change, story) for change in on_days]
    told += [_build_change(data, change, story) for change in in_builds]
    if not in_builds and (gradual := _later_builds(data, story)):
        told.append(gradual)
    return told


def _span(change: Row, by_days: bool) -> str:
    """When a change held: "since March 2025", or "from March 2025 to May 2025"."""
    show = _day if by_days else "{:%B %Y}".format
    if change["until_date"] is None:
        return f"since {show(change['date'])}"
    first, last = show(change["date"]), show(change["until_date"] - dt.timedelta(1))
    return f"in {first}" if first == last and not by_days else f"from {first} to {last}"


def _calendar_change(change: Row, story: Row) -> str:
    verb = "have failed" if change["until"] is None else "failed"
    ratio = ratio_text(change, "ratio")
    units = "units" if _is_of_one_age(story) else "units of all ages"
    return sentence(f"{_span(change, story['by_days'])}, {units} {verb} {ratio} times as often as before")


def _build_change(data: ProgramData, change: Row, story: Row) -> str:
    if change["date"]:
        units = f"Units {_UNITS_FROM[story['builds_by_code']]} {_span(change, story['builds_by_days'])}"
    else:
        oldest = data.assessment["end_time"]
        ages = "at most" if change["until"] is None else f"between {significant(oldest - change['until'], 2)} and"
        units = f"The newer units, whose age is {ages} {quantity(oldest - change['position'], time_unit(data), 2)},"
    return f"{units} fail {ratio_text(change, 'ratio')} times as often as earlier ones did at the same age."


def _later_builds(data: ProgramData, story: Row) -> str | None:
    """A fleet under warranty has a test of its own, which speaks unless the model alone sees a difference."""
    if builds_that_differ(data) or not _is_clear(story, "later_builds"):
        return later_builds(data)
    ratio = ratio_text(story, "later_builds")
    verdict = "better" if story["later_builds"] < 1 else "worse"
    return f"Later builds are {verdict}: at the same age, the later half of the units fail {ratio} times as often."


def _seasons(data: ProgramData) -> str | None:
    story = data.one(TRENDS)
    if not story or not story["worst_month"]:
        return None
    month, ratio = calendar.month_name[story["worst_month"]], significant(story["season_ratio"], 2)
    return f"Failures follow the seasons: about {month} they come {ratio} times as often as in the best month."


def _cautions(data: ProgramData) -> list[str]:
    story = data.one(TRENDS)
    if not story:
        return []
    cautions = [sentence(story["cannot_tell"])] if story["cannot_tell"] else []
    # A warning about the curve's fit says as much.
    if not story["one_power_law"] and not data.assessment["fit_warning"]:
        cautions.append("These figures allow for age, build and calendar, which the classical growth curve does not.")
    if story["dispersion"] >= _BUNCHED:
        cautions.append("A unit's failures come in bunches, so the bounds are wider than their count would suggest.")
    return cautions


_CAUSE_TITLES = {
    "ratio": "In all",
    "by_age": "From the units' ages",
    "by_build": "From the mix of builds",
    "by_attributes": "From the mix of groups",
    "by_calendar": "From what moved all units alike",
}


def _causes_table(data: ProgramData) -> Table | None:
    story = data.one(TRENDS)
    if not story or story["since"] is None:
        return None
    # An effect that the model does not have has a ratio of one, with no doubt.
    reach = {name: max(story[f"{name}_high"] - 1, 1 - story[f"{name}_low"]) for name in _CAUSE_TITLES}
    present = [name for name in _CAUSE_TITLES if reach[name] > _LEAST_LISTED]
    figures = {_CAUSE_TITLES[name]: f"{ratio_text(story, name)} times" for name in present}
    note = f"The fleet's failure rate now, over that {_on(story['since'], story)}. Seasons and bursts are left out."
    return pairs(figures, note)


_CHANGE_COLUMNS: dict[str, Column] = {
    "Effect of": "effect",
    "From": lambda change: change["date"] or change["position"],
    "Plausibly": lambda change: change["date"] and f"{change['date_low']} to {change['date_high']}",
    "Until": lambda change: change["until_date"] or change["until"],
    "Times the rate before": lambda change: ratio_text(change, "ratio"),
}


def _changes_table(data: ProgramData) -> Table | None:
    return table_of(data.all(_CHANGES), _CHANGE_COLUMNS)


SECTION = Section(
    "Age, build and calendar",
    reads=[TRENDS, EFFECTS, _CHANGES, BUILDS, MONTHS],
    applies=is_fleet,
    panels=[
        MTBF_CHART,
        MCF_CHART,
        *CHARTS,
        TablePanel("Why the rate has moved", _causes_table),
        TablePanel(
            "Steps in the failure rate",
            _changes_table,
            note="A step in build is placed by when the units were new: a date, or how much younger than the oldest.",
            specialist=True,
        ),
    ],
    headline=_headline,
    trend=_trend,
    findings=[
        (Finding.CHANGE, lambda data: _changes(data)[:1]),
        (Finding.MINOR, _ageing),
        (Finding.DETAIL, lambda data: _changes(data)[1:]),
        (Finding.DETAIL, _seasons),
    ],
    cautions=[(Caution.MODEL, _cautions)],
)
