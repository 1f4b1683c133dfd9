"""The page on data quality: open questions, rows set aside, files, the fate of every row, and expectations."""

from collections.abc import Mapping

import polars as pl

from relgrowth.contracts.states import FileStatus, RowFate
from relgrowth.dashboards.families import distinct_questions
from relgrowth.dashboards.rendering import Shortlist, render

c = pl.col
# Longer lists are for a spreadsheet, and the page links to them. Our own choice.
_MOST_ROWS = 500
_MOST_QUESTIONS = 50
_FATES_IN_ORDER = sorted(RowFate, key=lambda fate: fate == RowFate.SET_ASIDE)
_MEANINGS: dict[str, str] = {
    RowFate.SET_ASIDE: "could not be used",
    RowFate.COUNTED: "is in the estimates",
    RowFate.NOT_RELEVANT: "is a failure that is kept, but does not count",
    RowFate.READING: "is no failure, and gives a time or a meter's reading",
    RowFate.START_OR_END: "says when observation began or ended",
    RowFate.MERGED: "is a further line of one event",
    RowFate.IGNORED: "has an event that is to be ignored",
    RowFate.SUPERSEDED: "gives way to a row of another file",
    RowFate.HELD_BACK: "is later than the day that the run was asked for",
    RowFate.INCOMPLETE: "is so recent that the records of its days may be incomplete",
    RowFate.LEFT_OUT: "is excluded by the settings",
    RowFate.LAYOUT: "is a header, a title or a total",
}
# Great Expectations' severities, the gravest first, and the colour of a failure at each.
_TONES_OF_FAILURE = {"critical": "red", "warning": "yellow", "info": ""}


def quality_page(views: Mapping[str, pl.DataFrame]) -> str:
    """The page, from the views `runs`, `notices`, `questions`, `quarantine`, `files`, `row_accounts` and `checks`."""
    accounts = views["row_accounts"]
    files = _files(views["files"], views["quarantine"])
    checks = _checks(views["checks"])
    has_failed = c("failed") > 0
    fates = [fate.value for fate in _FATES_IN_ORDER if fate in accounts["fate"]]
    # Several programs may rest on one file, and its question is asked once.
    questions = distinct_questions(views["questions"])
    return render(
        "quality.html",
        run=views["runs"].row(-1, named=True),
        notices=views["notices"]["notice"].to_list(),
        questions=Shortlist.of(questions, _MOST_QUESTIONS),
        fates={fate: _MEANINGS[fate] for fate in fates},
        accounts=Shortlist.of(_accounts(accounts, fates), _MOST_ROWS),
        quarantine=Shortlist.of(views["quarantine"], _MOST_ROWS),
        files=Shortlist.of(files, _MOST_ROWS),
        file_counts=dict(files.group_by("status", maintain_order=True).len().iter_rows()),
        failed_checks=checks.filter(has_failed).to_dicts(),
        passed_checks=checks.filter(~has_failed).to_dicts(),
        root="",
        inline=None,
    )


def _files(files: pl.DataFrame, quarantine: pl.DataFrame) -> pl.DataFrame:
    """Each file as it stands today, with its count of rows `set_aside`. Those that need a look come first."""
    is_loaded = c("status") == FileStatus.LOADED
    today = files.filter(c("current") | (c("status") == FileStatus.RETRACTED))
    counted = today.join(quarantine.group_by("file").len("set_aside"), on="file", how="left")
    shown = counted.with_columns(
        set_aside=pl.when(is_loaded).then(c("set_aside").fill_null(0)),
        has_left_inbox=is_loaded & ~c("in_inbox").fill_null(False),
    )
    is_refused = c("status") == FileStatus.REFUSED
    return shown.sort(~is_refused, is_loaded, c("set_aside") == 0, c("notices").is_null(), "file")


def _accounts(accounts: pl.DataFrame, fates: list[str]) -> pl.DataFrame:
    """A row for each file, with a column for each fate and the `details` of its lines that were not read."""
    sheet = pl.format("sheet {}, ", "sheet").fill_null("")
    detail = pl.format("{}line {}: {}", sheet, "lines", "detail")
    return accounts.group_by("file", maintain_order=True).agg(
        c("rows").sum(),
        *(c("rows").filter(c("fate") == fate).sum().alias(fate) for fate in fates),
        details=detail.drop_nulls(),
    )


def _checks(checks: pl.DataFrame) -> pl.DataFrame:
    """Each rule over all the files, with its tag's `tone`. Those that failed come first, and of them the gravest."""
    rules = checks.group_by("suite", "rule", "severity").agg(c("rows", "failed").sum())
    has_failed = c("failed") > 0
    ranks = {severity: rank for rank, severity in enumerate(_TONES_OF_FAILURE)}
    gravity = pl.when(has_failed).then(c("severity").replace_strict(ranks, default=0))
    tone = pl.when(has_failed).then(c("severity").replace_strict(_TONES_OF_FAILURE, default="red"))
    toned = rules.with_columns(tone=tone.otherwise(pl.lit("green")))
    return toned.sort(gravity, "suite", "rule", "severity", nulls_last=True)
