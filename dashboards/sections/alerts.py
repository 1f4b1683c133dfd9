"""A program's alerts."""

import polars as pl

from relgrowth.contracts.states import AlertKind, AlertLevel
from relgrowth.dashboards.excerpts import POSITION, SIZE, Excerpt, ProgramData, has_rows
from relgrowth.dashboards.section import Caution, Listing, Section
from relgrowth.dashboards.stories import IS_STANDING, as_stories, by_urgency

# How many stories are listed, and the length up to which resolved ones fill out the list. Our own choices.
_MOST_STANDING = 12
_MOST_WITH_RESOLVED = 4


def _most_pressing(alerts: pl.DataFrame) -> pl.DataFrame:
    """Each program's first few stories, those that stand before the resolved, and how many alerts are `left_out`."""
    is_note = pl.col("level").ne_missing(AlertLevel.ACT.value)
    # Every alert that is over is listed by itself, those that called for action first.
    resolved = alerts.filter(~IS_STANDING).sort(is_note, -pl.col("raised_time"), maintain_order=True)
    ordered = pl.concat([by_urgency(alerts), resolved.with_columns(story_id="alert_id")])
    stories = as_stories(ordered.with_columns(total=SIZE), "program")
    shown = stories.filter(POSITION.lt(pl.when(IS_STANDING).then(_MOST_STANDING).otherwise(_MOST_WITH_RESOLVED)))
    listed = (pl.col("others").list.len() + 1).sum().over("program")
    return shown.with_columns(left_out=pl.col("total") - listed)


def _standing_rises(alerts: pl.DataFrame) -> pl.DataFrame:
    return alerts.filter(IS_STANDING, pl.col("kind") == AlertKind.DETERIORATION).select("program")


_ALERTS = Excerpt("alerts", _most_pressing)
_RISES = Excerpt("alerts", _standing_rises)


def _deteriorating(data: ProgramData) -> str | None:
    # After a change of slope, the estimate already follows the recent failures.
    if data.assessment["changes"] or not data.one(_RISES):
        return None
    return "Failures have lately come faster than the earlier record predicts, so today's MTBF may be too hopeful."


SECTION = Section(
    "Alerts",
    reads=[_ALERTS, _RISES],
    applies=has_rows(_ALERTS),
    listing=Listing("alerts.html", lambda data: data.all(_ALERTS)),
    cautions=[(Caution.RECENT_FAILURES, _deteriorating)],
)
