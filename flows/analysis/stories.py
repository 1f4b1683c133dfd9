"""Findings with one cause as one story: how much it comes to, and the mode, build or units behind it."""

from collections import defaultdict
from typing import Any

import polars as pl

from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.findings import Story
from relgrowth.contracts.states import AlertKind
from relgrowth.flows.analysis.context import c

Row = dict[str, Any]
_GRAVITY = {kind.value: rank for rank, kind in enumerate(AlertKind)}
# Our own choices. Bad units are found together if they are raised within this many days of the first, or with no
# dates, by this many times its age. A story names this many of the others.
_DAYS_TOGETHER = 90
_AGES_TOGETHER = 1.5
_MOST_NAMED = 5


def with_stories(findings: pl.DataFrame, causes: pl.DataFrame) -> pl.DataFrame:
    """The findings, each with its `story_number`. The one that `leads_story` has the sentences of the `story`.

    `findings` are numbered by `finding`, and `causes` is as from `find_causes`.
    """
    causes_of = defaultdict(list)
    for cause in causes.iter_rows(named=True):
        causes_of[cause["finding"]].append(cause)
    leads: list[Row] = []
    lead_of = {}
    members_of = defaultdict(list)
    in_order = findings.sort("program_id", c("kind").replace_strict(_GRAVITY), "at", "finding")
    for row in in_order.iter_rows(named=True):
        if leads and leads[0]["program_id"] != row["program_id"]:
            leads = []
        lead = next((lead for lead in leads if _belongs(row, lead, causes_of[lead["finding"]])), row)
        lead_of[row["finding"]] = lead["finding"]
        members_of[lead["finding"]].append(row)
        # New modes may be many, and nothing can belong to them.
        if lead is row and row["kind"] != AlertKind.NEW_MODE:
            leads.append(row)
    stories = {
        number: [note.pack() for note in _sentences(members, causes_of[number])]
        for number, members in members_of.items()
    }
    numbers = findings["finding"].to_list()
    its_lead = pl.lit(pl.Series([lead_of[number] for number in numbers], dtype=findings["finding"].dtype))
    return findings.with_columns(
        story_number=its_lead - c("finding").min().over("program_id"),
        leads_story=its_lead == c("finding"),
        story=pl.Series([stories.get(number, []) for number in numbers], dtype=pl.List(pl.String)),
    )


def _belongs(row: Row, lead: Row, causes: list[Row]) -> bool:
    """Whether a finding is part of a graver one's story. One that still stands is no part of a story that is over."""
    if row["active"] and not lead["active"]:
        return False
    if lead["kind"] == AlertKind.BAD_ACTOR:
        return bool(row["kind"] == AlertKind.BAD_ACTOR) and _found_together(lead, row)
    # A mode that stays high can spike again, but any other relapse is a story of its own.
    if row["kind"] == lead["kind"] != AlertKind.MODE_SPIKE:
        return False
    (first, last), (lead_first, lead_last) = _span(row), _span(lead)
    if first > lead_last or last < lead_first:
        return False
    if row["kind"] == AlertKind.OFF_PLAN:
        return bool(lead["kind"] == AlertKind.DETERIORATION and row["at"] >= lead_first)
    subject = "mode" if row["mode"] is not None else "unit"
    return any(row[subject] == named[subject] for named in (lead, *causes))


def _found_together(first: Row, later: Row) -> bool:
    if first["unit"] == later["unit"]:
        return False
    if first["raised_date"] and later["raised_date"]:
        return bool((later["raised_date"] - first["raised_date"]).days <= _DAYS_TOGETHER)
    return bool(later["raised_time"] <= _AGES_TOGETHER * first["raised_time"])


def _span(row: Row) -> tuple[float, float]:
    """The stretch of a finding's evidence, on its program's axis."""
    first = min(point for point in (row["since"], row["worst_since"], row["at"]) if point is not None)
    return first, float("inf") if row["active"] else row["worst_at"] or row["at"]


def _sentences(members: list[Row], causes: list[Row]) -> list[Note]:
    """The story of some findings, of which the first is the gravest."""
    row, *others = members
    if row["excess_failures"] is None:
        return []
    size = {"observed": row["worst_observed"], "excess": row["excess_failures"], "until": row["worst_until"]}
    if row["kind"] == AlertKind.OFF_PLAN:
        sentences = [Story.OVER_PLAN(**size)]
    elif row["kind"] == AlertKind.BAD_ACTOR:
        sentences = [Story.OF_UNIT(**size)]
    else:
        sentences = [Story.EXCESS(**size, opened=row["worst_opened"])]
    if row["excess_cost"]:
        sentences.append(Story.COST(cost=row["excess_cost"]))
    sentences += [Story.CAUSE(cause=Note.unpack(cause["cause"]), part=cause["part"]) for cause in causes]
    if row["kind"] == AlertKind.BAD_ACTOR and others:
        sentences.append(_fellow_units(others))
    if row["kind"] == AlertKind.DETERIORATION and row["doubt"]:
        sentences.append(Note.unpack(row["doubt"]))
    return sentences


def _fellow_units(others: list[Row]) -> Note:
    """The sentence on the bad units that were found with a story's first, the worst first."""
    others = sorted(others, key=lambda row: -row["excess_failures"])
    units = list(dict.fromkeys(row["unit"] for row in others))
    values = {"units": ", ".join(units[:_MOST_NAMED]), "excess": sum(row["excess_failures"] for row in others)}
    if len(units) > _MOST_NAMED:
        return Story.WITH_MANY_UNITS(**values, more=len(units) - _MOST_NAMED)
    return Story.WITH_UNITS(**values)
