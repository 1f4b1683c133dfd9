"""Today's findings across the whole workspace, each with its id, its level and its story.

A shard knows only its own programs, so it gives each finding's evidence, and they are weighed against one another here.
Nothing here depends on earlier runs.
"""

import datetime as dt
import hashlib

import polars as pl

from relgrowth.contracts.names import name_key
from relgrowth.contracts.notes.alerts import Silence
from relgrowth.contracts.notes.in_frames import noted, worded
from relgrowth.contracts.schema import TIMESTAMP
from relgrowth.contracts.states import AlertKind, AlertLevel
from relgrowth_core.monitoring import sure_among

c = pl.col
_SUBJECT = ["program", "kind", "unit", "mode"]
_ID_LENGTH = 16
# Our own choice. A silence is worth acting on once it has lasted for this many of the program's usual gaps.
_GAPS_OF_SILENCE = 20
# Our own choice too. After this many more days the program has evidently ended, and its silence is only a note.
_DAYS_UNTIL_ENDED = 365


def weigh_findings(
    findings: pl.DataFrame, assessments: pl.DataFrame, freshness: pl.DataFrame, as_of: dt.date | None
) -> pl.DataFrame:
    """The findings, with those of stale data, and with `alert_id`, `level`, `story_id` and `provisional`.

    The frames are the stored views of those names, whole and in their own order.
    """
    watched = assessments.filter(c("failures") > 0).height
    findings = findings.with_columns(
        # An alert is the nth of its kind on its subject, so that a late record which shifts its time does not make it
        # another.
        episode=pl.int_range(pl.len()).over(_SUBJECT).cast(pl.String),
        is_act=sure_among(findings["p_value"].to_numpy(), watched),
    )
    findings = _one_call_for_each_kind(findings)
    findings = pl.concat([findings, _stale_data(freshness, assessments, as_of)], how="diagonal_relaxed")
    findings = findings.join(
        assessments.select("program", "parent", "provisional"), on="program", maintain_order="left"
    )
    ids = [_alert_id(key) for key in findings.select(*_SUBJECT, "episode").iter_rows()]
    findings = findings.with_columns(
        alert_id=pl.Series(ids, dtype=pl.String),
        level=pl.when("is_act").then(pl.lit(AlertLevel.ACT.value)).otherwise(pl.lit(AlertLevel.NOTE.value)),
        story=c("story").replace("", None),
    )
    return _with_story_ids(findings)


def _one_call_for_each_kind(findings: pl.DataFrame) -> pl.DataFrame:
    """Several units or spikes of one story are one thing to act on. The first that is sure and stands is the call."""
    sure = findings.with_row_index().filter("is_act").sort(~c("active"), ~c("leads_story"), "raised_time", "index")
    calls = sure.unique(["program", "story_number", "kind"], keep="first")["index"]
    return findings.with_columns(is_act=pl.int_range(pl.len()).is_in(calls.cast(pl.Int64).implode()))


def _alert_id(key: tuple[str | None, ...]) -> str:
    text = "\0".join(name_key(part or "") for part in key)
    return hashlib.sha256(text.encode()).hexdigest()[:_ID_LENGTH]


def _with_story_ids(findings: pl.DataFrame) -> pl.DataFrame:
    """A story goes by the id of its gravest finding. One that stands in a program and in a part of it is one story."""
    leads = findings.filter("leads_story").select("program", "story_number", story_id="alert_id")
    findings = findings.join(leads, on=["program", "story_number"], how="left", maintain_order="left")
    findings = findings.with_columns(c("story_id").fill_null(c("alert_id")))

    standing = findings.filter("active")
    of_parents = standing.select(*_SUBJECT[1:], parent="program", parents_story="story_id")
    repeats = standing.filter(c("alert_id") == c("story_id"), c("parent").is_not_null())
    repeats = repeats.join(of_parents, on=["parent", *_SUBJECT[1:]], nulls_equal=True)
    part_of = dict(repeats.select("story_id", "parents_story").iter_rows())

    def widest(story: str) -> str:
        return widest(part_of[story]) if story in part_of else story

    return findings.with_columns(c("story_id").replace({story: widest(story) for story in part_of}))


def _stale_data(freshness: pl.DataFrame, assessments: pl.DataFrame, as_of: dt.date | None) -> pl.DataFrame:
    """A finding for each program whose records have stopped.

    That is judged on the as-of day. Without one it is judged against the workspace's latest record, or against today
    if `stale_after_days` is set.
    """
    programs = freshness.join(assessments.select("program", "end_time"), on="program")
    today = dt.datetime.now(dt.UTC).date()
    day = c("last_date").dt.date()
    newest = day.filter(day <= today).max()
    judged_on = pl.lit(as_of) if as_of else pl.when("against_today").then(pl.lit(today)).otherwise(newest)
    allowed = c("quiet_days_allowed").ceil().cast(pl.Int64)
    programs = programs.with_columns(quiet_days=(judged_on - day).dt.total_days())
    calls_from = (_GAPS_OF_SILENCE * c("days_a_record")).clip(lower_bound=allowed)
    stale = programs.filter(c("quiet_days") > allowed).select(
        "program",
        kind=pl.lit(AlertKind.STALE_DATA.value),
        raised_time="end_time",
        raised_date=(day + pl.duration(days=allowed + 1)).cast(TIMESTAMP),
        active=True,
        episode=day.cast(pl.String),
        message=noted(Silence.STALE_DATA, day=day, allowed=allowed),
        is_act=c("against_today") | c("quiet_days").is_between(calls_from, calls_from + _DAYS_UNTIL_ENDED),
    )
    return stale.with_columns(worded(stale["message"]))
