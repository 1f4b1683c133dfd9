"""Alerts in order of urgency, with those that have one cause together as a story."""

import polars as pl

from relgrowth.contracts.states import AlertKind, AlertLevel, AlertState

c = pl.col
IS_STANDING = c("state") != AlertState.RESOLVED
IS_ACKNOWLEDGED = c("acknowledged").fill_null(False)
# An alert that still asks someone to act.
IS_CALL = IS_STANDING & c("level").eq_missing(AlertLevel.ACT.value) & ~IS_ACKNOWLEDGED
_GRAVITY = c("kind").replace_strict({kind.value: rank for rank, kind in enumerate(AlertKind)}, default=len(AlertKind))
_STORY = pl.coalesce("story_id", "alert_id", "program")
# What a story's further alerts show of themselves.
_OF_OTHERS = ("alert_id", "program", "kind", "unit", "mode", "message", "state", "level")
_OF_ACKNOWLEDGEMENT = ("acknowledged", "acknowledged_at", "acknowledged_note")


def stake() -> pl.Expr:
    """What each alert's excess costs. Where its log has no costs, a failure costs the median of the others', or 1."""
    usual_cost = (c("excess_cost") / c("excess_failures")).median().fill_null(1)
    return pl.coalesce("excess_cost", c("excess_failures") * usual_cost, 0)


def by_urgency(alerts: pl.DataFrame) -> pl.DataFrame:
    """The alerts that stand, story by story, each story's gravest first.

    Stories to act on come first, by what is at stake. Then come the notes, the new before the ongoing, and last
    whatever has been acknowledged.
    """
    standing = alerts.with_columns(story_id=_STORY, stake=stake()).filter(IS_STANDING)
    calls = IS_CALL.any().over("story_id")
    has_news = (c("state") == AlertState.NEW).any().over("story_id")
    keys = [
        IS_ACKNOWLEDGED.all().over("story_id"),
        ~calls,
        ~calls & ~has_news,
        -c("stake").max().over("story_id"),
        _GRAVITY.min().over("story_id"),
        -c("raised_date").max().over("story_id").cast(pl.Int64),
        c("story_id"),
        c("alert_id").ne_missing(c("story_id")),
        _GRAVITY,
        c("program"),
    ]
    return standing.sort(keys, nulls_last=True, maintain_order=True).drop("stake")


def as_stories(ordered: pl.DataFrame, *apart_by: str) -> pl.DataFrame:
    """Each story's first alert, with the `others` as a list, and whether it `calls` for action or is `quiet`."""
    story = [*apart_by, "story_id"]
    return ordered.group_by(story, maintain_order=True).agg(
        pl.exclude(story).first(),
        others=pl.struct(*_OF_OTHERS, *_OF_ACKNOWLEDGEMENT).slice(1),
        calls=IS_CALL.any(),
        quiet=IS_ACKNOWLEDGED.all(),
    )


def story_levels(ordered: pl.DataFrame) -> pl.DataFrame:
    """The `story_id`, `calls` and `quiet` of `as_stories` alone, which is much quicker for thousands of stories."""
    marked = ordered.select("story_id", calls=IS_CALL, quiet=IS_ACKNOWLEDGED)
    return marked.group_by("story_id", maintain_order=True).agg(c("calls").any(), c("quiet").all())
