"""Each failure mode with its class, its fix, and whether the fix has held."""

import polars as pl

from relgrowth.contracts.notes.in_frames import noted
from relgrowth.contracts.notes.modes import ModeNote
from relgrowth.flows.analysis.context import Context, c, shared
from relgrowth.flows.analysis.timeline import Timeline, build_timeline
from relgrowth_core.projection import DEFAULT_EFFECTIVENESS, ModeClass, class_in_name, judge_fixes

_MODE = ["program_id", "mode"]
_IS_BD = c("class") == ModeClass.BD
_NAMES_MODE_OR_CLASS = c("mode").is_not_null() | c("class").is_not_null()
# A modes table says when a fix went in by a time in `fixed_at`, or by a date, whose last instant is `latest`.
_FIX_IS_TIMED = c("fixed_at").is_not_null() | c("latest").is_not_null()


def names_modes(context: Context) -> bool:
    """Whether any counted failure names its mode or its class."""
    return bool(context.counted.select(_NAMES_MODE_OR_CLASS.any()).item())


@shared
def describe_modes(context: Context) -> pl.DataFrame:
    """A row for each mode, and for each class of the failures that name no mode, in programs that have either.

    `claimed` is the effectiveness as stated, and `at` is where the fix stands on the timeline.
    """
    timeline = build_timeline(context)
    failures = context.counted.select(*_MODE, "class", "time", "since", "count")
    failures = failures.filter(_NAMES_MODE_OR_CLASS.any().over("program_id")).sort("time")
    stated = context.within(context.exposure.table("modes"))
    _note_odd_rows(context, failures, stated)
    modes = _with_fix_times(context, timeline, _classified(context, failures, stated))

    modes = modes.with_columns(c("effectiveness").fill_null(DEFAULT_EFFECTIVENESS), claimed="effectiveness")
    assumed = modes.filter(_IS_BD | c("at").is_not_null(), c("claimed").is_null()).group_by("program_id").len()
    note = noted(ModeNote.EFFECTIVENESS_ASSUMED, count="len", effectiveness=pl.lit(DEFAULT_EFFECTIVENESS))
    context.ledger.assume(assumed, note)
    return judge_fixes(_with_fix_record(context, timeline, modes), context.confidence)


def _note_odd_rows(context: Context, failures: pl.DataFrame, stated: pl.DataFrame) -> None:
    ledger = context.ledger
    words = pl.concat([failures.select("program_id", "class"), stated.select("program_id", "class")]).drop_nulls()
    ledger.assume_counted(words.filter(class_in_name(c("class")).is_null()), ModeNote.UNKNOWN_CLASS)
    unseen = stated.join(failures, on=_MODE, how="anti").join(failures, on="program_id", how="semi")
    # A mode need not show at every temperature.
    unseen = unseen.join(context.programs.filter("split"), on="program_id", how="anti")
    ledger.assume_counted(unseen.unique(_MODE), ModeNote.NEVER_FAILED)
    differing = stated.group_by(_MODE).agg(c("effectiveness").drop_nulls().n_unique()).filter(c("effectiveness") > 1)
    ledger.assume_counted(differing, ModeNote.SEVERAL_EFFECTIVENESSES)


def _classified(context: Context, failures: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """The modes with their failures and their class.

    The class is that in the modes table, or else in the log, or else in the mode's name. Failing all those, a mode that
    has a fix is BD.
    """
    written_class = class_in_name(c("class"))
    stated = stated.group_by(_MODE).agg(
        c("effectiveness", "fixed_at", "latest").drop_nulls().last(), stated_class=written_class.drop_nulls().last()
    )
    class_if_unnamed = pl.when(c("mode").is_null()).then(written_class).alias("unnamed")
    modes = failures.group_by(*_MODE, class_if_unnamed, maintain_order=True).agg(
        written_class.drop_nulls().last(),
        failures=c("count").sum(),
        first_time=c("time").first(),
        first_since=c("since").first(),
        classes=written_class.drop_nulls().n_unique(),
    )
    context.ledger.assume_counted(modes.filter(c("classes") > 1), ModeNote.SEVERAL_CLASSES)

    modes = modes.join(stated, on=_MODE, how="left", maintain_order="left")
    by_its_fix = pl.when(c("effectiveness").is_not_null() | _FIX_IS_TIMED).then(pl.lit(ModeClass.BD.value))
    # Beside a mode C or D2, the modes A and B are only the first of the alphabet.
    is_lettered = c("mode").str.contains(r"^(?i)[CD][ _-]?\d*$").any().over("program_id")
    has_classes = c("mode").str.contains(r"^(?i)B[CD][ _-]?\d*$").any().over("program_id")
    by_name = pl.when(has_classes | ~is_lettered).then(class_in_name(c("mode")))
    modes = modes.with_columns(pl.coalesce("stated_class", "class", by_name, by_its_fix).alias("class"))
    # Without a name, BD failures cannot be told apart as modes, so they cannot be projected.
    return modes.with_columns(pl.when(c("mode").is_not_null() | ~_IS_BD).then("class").alias("class"))


def _with_fix_times(context: Context, timeline: Timeline, modes: pl.DataFrame) -> pl.DataFrame:
    """The modes with `at`, which is an instant for a dated fleet and otherwise a time on the program's clock."""
    time_of_date = pl.lit(context.time_at(modes.with_columns(at="latest")))
    at = pl.when(timeline.is_dated).then("latest").otherwise(pl.coalesce("fixed_at", time_of_date))
    modes = modes.with_columns(at=at)
    context.ledger.assume_counted(modes.filter(c("at").is_null(), _FIX_IS_TIMED), ModeNote.FIX_UNPLACED)
    return modes


def _with_fix_record(context: Context, timeline: Timeline, modes: pl.DataFrame) -> pl.DataFrame:
    """The modes with their failures and exposure up to the fix, and whether it is `deferred` to after the end."""
    fixes = modes.drop_nulls(["at", "mode"]).select(*_MODE, "at")
    earlier = timeline.failures.join(fixes, on=_MODE, suffix="_fix").filter(c("at") <= c("at_fix"))
    fixes = (
        fixes.select(*_MODE, fixed_exposure=timeline.exposure_at(fixes), fixed_time=timeline.clock_at(fixes))
        .join(earlier.group_by(_MODE).agg(before=c("count").sum()), on=_MODE, how="left")
        .with_columns(c("before").fill_null(0))
    )
    observed = context.windows.group_by("program_id").agg(
        exposure=((c("end") - c("start")) * c("quantity")).sum(), end=c("end").max()
    )
    return (
        modes.join(fixes, on=_MODE, how="left", maintain_order="left")
        .join(observed, on="program_id", maintain_order="left")
        .with_columns(deferred=(c("at") > c("end")).fill_null(False) & ~timeline.is_dated)
    )
