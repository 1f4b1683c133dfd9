"""The overview: what needs attention today, and a row for each program."""

from collections.abc import Mapping

import polars as pl

from relgrowth.contracts.states import PUBLISHED_STATUSES, AlertState, Direction, FileStatus, Flag
from relgrowth.contracts.wording import counted, nearest, supported_digits
from relgrowth.dashboards.excerpts import Row
from relgrowth.dashboards.families import distinct_questions
from relgrowth.dashboards.overview import ranked
from relgrowth.dashboards.problems import counts_by_label, programs_not_ok
from relgrowth.dashboards.program_table import program_table
from relgrowth.dashboards.rendering import Shortlist, render
from relgrowth.dashboards.sections.plan_words import standing
from relgrowth.dashboards.stories import as_stories, by_urgency, story_levels

c = pl.col
# The lists stop here, so that all above the table of programs fits on a screen. Our own choices.
_MOST_STORIES = 4
_MOST_BESIDE = 3
_MOST_QUESTIONS = 3
# The data problems are of several sorts, and share a box that scrolls.
_MOST_LISTED = 8
# The warning about undelivered alerts stands above everything else, so its lists are shorter still.
_MOST_UNDELIVERED = 3
_OFF_PLAN = (Flag.RED, Flag.YELLOW)
# It heads the column of bounds where no program has any.
_USUAL_CONFIDENCE = 0.9


def overview_page(
    views: Mapping[str, pl.DataFrame], observed: pl.DataFrame, moved: pl.DataFrame, tables: list[str]
) -> str:
    """The report's first page.

    views     the summary views, with `runs` and `notices`
    observed  each program's cumulative MTBF at its failures
    moved     the programs that this run changed
    tables    the names of the CSV files to link to
    """
    programs = ranked(views)
    alerts = by_urgency(views["alerts"])
    stories = story_levels(alerts)
    first_stories = as_stories(
        alerts.join(stories.head(_MOST_STORIES), on="story_id", how="semi", maintain_order="left")
    )
    undelivered = _undelivered(views["alerts"])
    not_ok = programs_not_ok(views["assessments"], views["accelerated"])
    faulty, thin = not_ok.filter("is_fault"), not_ok.filter(~c("is_fault"))
    children = views["assessments"]["parent"].count()
    confidence = views["assessments"].select(c("confidence").max()).item() or _USUAL_CONFIDENCE
    published_runs = views["runs"].filter(c("status").is_in(PUBLISHED_STATUSES))
    return render(
        "overview.html",
        run=views["runs"].row(-1, named=True),
        program_count=programs.height - children,
        child_count=children,
        undelivered=Shortlist.of(undelivered, _MOST_UNDELIVERED),
        delivery_faults=Shortlist.of(_delivery_faults(undelivered), _MOST_UNDELIVERED),
        stories=Shortlist(first_stories.to_dicts(), stories.height),
        to_act_on=stories["calls"].sum(),
        stories_left_out=_counts_by_level(stories.slice(_MOST_STORIES)),
        new_alerts=alerts.filter(c("state") == AlertState.NEW).height,
        behind=_behind(programs, views["plans"]),
        moved=_moved(moved, programs),
        is_first_run=published_runs.height == 1,
        files=Shortlist.of(_files_not_loaded(views["files"]), _MOST_LISTED),
        faulty=Shortlist.of(faulty, _MOST_LISTED),
        faults_left_out=counts_by_label(faulty.slice(_MOST_LISTED)),
        thin=Shortlist.of(thin, _MOST_BESIDE),
        thin_left_out=counts_by_label(thin.slice(_MOST_BESIDE)),
        notices=Shortlist.of(views["notices"], _MOST_LISTED),
        questions=Shortlist.of(distinct_questions(views["questions"]), _MOST_QUESTIONS),
        set_aside=views["quarantine"].height,
        maybe_lost=views["quarantine"]["maybe_lost"].sum(),
        confidence=f"{100 * confidence:g}%",
        table=program_table(programs, observed),
        tables=tables,
        root="",
        inline=None,
    )


def _counts_by_level(stories: pl.DataFrame) -> list[str]:
    """How many of these stories are to be acted on, are notes, and have been acknowledged."""
    calls, quiet = int(stories["calls"].sum()), int(stories["quiet"].sum())
    notes = stories.height - calls - quiet
    counts = ((calls, f"{calls:,} to act on"), (notes, counted(notes, "note")), (quiet, f"{quiet:,} acknowledged"))
    return [text for number, text in counts if number]


def _undelivered(alerts: pl.DataFrame) -> pl.DataFrame:
    """The alerts that are still owed to a channel, the most pressing first. Null is for those never to be sent."""
    owed = alerts.filter(~c("delivered"))
    if owed.is_empty():
        return owed
    return pl.concat([by_urgency(owed), owed.filter(c("state") == AlertState.RESOLVED)])


def _delivery_faults(undelivered: pl.DataFrame) -> pl.DataFrame:
    """Each `delivery_fault` with the number of `alerts` that it holds back. It is null where none has been tried."""
    faults = undelivered.group_by("delivery_fault").len("alerts")
    return faults.sort(c("delivery_fault").is_null(), -c("alerts").cast(pl.Int64), "delivery_fault")


def _behind(programs: pl.DataFrame, plans: pl.DataFrame) -> Shortlist:
    """The programs that are off plan or worsening, those with a red flag first, and the `why` of each."""
    behind = programs.filter("is_behind").sort(c("flag") != Flag.RED, maintain_order=True)
    shown = behind.head(_MOST_BESIDE)
    plan_of = {plan["program"]: plan for plan in plans.join(shown, on="program", how="semi").to_dicts()}
    return Shortlist([row | {"why": _why_behind(row, plan_of)} for row in shown.to_dicts()], behind.height)


def _why_behind(row: Row, plan_of: Mapping[str, Row]) -> str:
    if row["flag"] in _OFF_PLAN:
        return standing(plan_of[row["program"]], row["time_unit"])
    mtbf = _in_unit(row["shown"], row)
    if row["trend"] == Direction.WORSENING:
        now = "chance of success is now " + row["shown"] if row["figure"] == "reliability" else f"MTBF is now {mtbf}"
        return f"Reliability is falling, and the {now}."
    return "Failures are coming faster than its history predicts."


def _in_unit(number: str, row: Row) -> str:
    return f"{number} {row['unit']}".strip()


def _moved(moved: pl.DataFrame, programs: pl.DataFrame) -> Shortlist:
    """The programs that this run changed, the furthest first, each with the `move` of its MTBF in words."""
    factor = (c("current_mtbf") / c("previous_mtbf")).log().abs()
    furthest = moved.sort(factor, descending=True, nulls_last=True, maintain_order=True).head(_MOST_BESIDE)
    if furthest.height:
        figures = programs.select("program", "figure", "shown", "unit", "goal", "value_low", "value_high")
        furthest = furthest.join(figures, on="program", how="left", maintain_order="left")
    return Shortlist([row | {"move": _move(row)} for row in furthest.to_dicts()], moved.height)


def _move(row: Row) -> str:
    """It ends on the table's own figure. Where that is another MTBF, as a fleet's is, the two are not compared."""
    if row["figure"] != "current_mtbf" or not row["current_mtbf"] or not row["previous_mtbf"]:
        return ""
    digits = supported_digits(row["current_mtbf"], row["value_low"], row["value_high"])
    if nearest(row["previous_mtbf"], digits) == nearest(row["current_mtbf"], digits):
        return ""
    # Where the goal has earned today's figure more digits, fewer in the old one could turn a rise into a fall.
    before = nearest(row["previous_mtbf"], digits, against=row["current_mtbf"])
    return f"MTBF {before} → {_in_unit(row['shown'], row)}; "


def _files_not_loaded(files: pl.DataFrame) -> pl.DataFrame:
    """The refused files, and then those that are still being written."""
    not_loaded = files.filter("current", c("status").is_in([FileStatus.REFUSED, FileStatus.WAITING]))
    return not_loaded.sort(c("status") != FileStatus.REFUSED, maintain_order=True)
