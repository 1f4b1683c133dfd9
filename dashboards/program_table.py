"""The overview's table of programs, and its filters.

There may be a hundred thousand programs. So the page holds their cells as JSON, with one row of HTML that has blanks
for them, and assets/programs.js fills that row for those in view. The first rows are filled here too, for a reader
whose viewer runs no script.
"""

from dataclasses import dataclass

import polars as pl
from markupsafe import Markup

from relgrowth.contracts.states import AlertKind, Direction, Flag, ProgramKind
from relgrowth.dashboards.families import rows_under_parents
from relgrowth.dashboards.program_data import page_name
from relgrowth.dashboards.rendering import in_script
from relgrowth.dashboards.sparklines import sparklines
from relgrowth.dashboards.worded_columns import worded

c = pl.col
# Both are our own choice. A program's further children wait behind a button, so that one `by` cannot fill the table.
_ROWS_AT_ONCE = 100
_CHILDREN_AT_FIRST = 8
_FLAG_RANKS = {Flag.GREEN.value: 1, Flag.YELLOW.value: 2, Flag.RED.value: 3}


@dataclass(frozen=True)
class Column:
    """A column of the table.

    cell      its HTML, with a blank such as {shown} for each value; assets/overview.css hides a tag that stays empty
    style     its class
    sort_by   the value by which its heading sorts the table
    needs     leaves it out where no program has this value
    """

    heading: str
    cell: str
    style: str
    sort_by: str | None = None
    needs: str | None = None


_COLUMNS = (
    Column("Program", '<a href="programs/{page}.html">{label}</a>', "name", "program"),
    Column(
        "MTBF today",
        '<b>{shown}</b> {unit} <span class="tag yellow">{provisional}</span> <small>{note}</small>',
        "figure",
        "value",
    ),
    Column("{confidence} bounds", "{bounds}", "bounds"),
    Column("Goal", "{shown_goal}", "goal n", "goal", needs="shown_goal"),
    Column("Plan", '<span class="tag {flag}">{flag}</span>', "plan", "flag_rank", needs="flag"),
    Column(
        "Alerts",
        '<span class="tag red" data-count="{alerts}">{act}</span>{alerts}',
        "alerts n",
        "alert_count",
        needs="alerts",
    ),
    Column("Trend", "{trend}", "trend", "trend", needs="trend"),
    Column("History", '<span data-spark="{spark}"></span>', "history", needs="spark"),
    Column("Failures", "{failures}", "failures n", "failure_count"),
    Column("Set aside", '<span class="tag yellow">{set_aside}</span>', "aside n", "quarantined"),
    Column("Kind", "{kind}", "kind", "kind"),
)


def _of_kind(kind: AlertKind) -> pl.Expr:
    return c("alert_kinds").list.contains(kind.value)


# Each filter's choices, with the programs that each lets through.
_FILTERS: dict[str, dict[str, pl.Expr]] = {
    "Kind": {kind.replace("_", "-"): c("kind") == kind for kind in ProgramKind},
    "Flag": {
        "off plan or worsening": c("is_behind"),
        **{flag.value: c("flag") == flag for flag in reversed(Flag)},
        "worsening": c("trend") == Direction.WORSENING,
        "provisional": c("provisional"),
        "rows set aside": c("quarantined") > 0,
    },
    "Alert": {
        "to act on": c("calls_for_action"),
        "any alert": c("alerts") > 0,
        **{kind.replace("_", " "): _of_kind(kind) for kind in AlertKind},
        "no alert": c("alerts") == 0,
    },
}
# A program's `marks` has this bit set for each choice that lets it through.
_BITS = {choice: 1 << place for place, choice in enumerate(name for choices in _FILTERS.values() for name in choices)}


@dataclass(frozen=True)
class Choice:
    """An entry in a filter's list, its bit in the programs' `marks`, and the number of programs that have it."""

    name: str
    bit: int
    programs: int


@dataclass(frozen=True)
class ProgramTable:
    """The columns, the filters with the choices that find anything, the first rows, and the script's data."""

    columns: list[Column]
    filters: dict[str, list[Choice]]
    first_rows: Markup
    data: Markup


def program_table(programs: pl.DataFrame, observed: pl.DataFrame) -> ProgramTable:
    """The table of the rows of `overview.ranked`. `observed` has their cumulative MTBF at each failure."""
    programs = rows_under_parents(programs).join(sparklines(observed), on="program", how="left", maintain_order="left")
    cells = _cells(programs)
    columns = [column for column in _COLUMNS if not column.needs or (cells[column.needs] != "").any()]
    row_html = "".join(f'<td class="{column.style}">{column.cell}</td>' for column in columns)
    row_html = f'<tr class="depth-{{depth}}">{row_html}</tr>'
    fill = Markup(row_html).format_map
    first_rows = Markup("\n").join(map(fill, cells.head(_ROWS_AT_ONCE).iter_rows(named=True)))
    data = cells.select(
        cells=pl.struct(pl.all().implode()),
        rowHtml=pl.lit(row_html),
        rowsAtOnce=_ROWS_AT_ONCE,
        childrenAtFirst=_CHILDREN_AT_FIRST,
    )
    return ProgramTable(columns, _filters(cells["marks"]), first_rows, in_script(data.write_ndjson()))


def _cells(programs: pl.DataFrame) -> pl.DataFrame:
    """The text for each blank of a row, and the values by which rows are sorted, filtered and grouped."""
    places = programs.select(parent="program", parent_place=pl.int_range(pl.len()))
    programs = programs.join(places, on="parent", how="left", maintain_order="left")
    holds = {choice: holds for choices in _FILTERS.values() for choice, holds in choices.items()}
    marks = pl.sum_horizontal(holds[choice].cast(pl.Int64) * bit for choice, bit in _BITS.items())
    goal_unit = pl.when(c("goal").is_not_null()).then("time_unit")
    return programs.select(
        *("program", "parent_place", "shown", "bounds", "unit", "note", "flag", "trend", "goal", "quarantined"),
        c("value").round_sig_figs(6),
        c("spark").fill_null(""),
        c("kind").str.replace("_", "-", literal=True),
        page=pl.Series([page_name(program) for program in programs["program"].to_list()], dtype=pl.String),
        label=pl.coalesce(c("program").str.strip_prefix(c("parent") + "/"), "program"),
        depth=_depths(programs["parent_place"]),
        shown_goal=pl.concat_str("shown_goal", goal_unit, separator=" ", ignore_nulls=True),
        provisional=_word_if("provisional", "provisional"),
        act=_word_if("calls_for_action", "act"),
        alerts=worded(programs.select("alerts"), _unless_zero),
        set_aside=worded(programs.select("quarantined"), _unless_zero),
        failures=worded(programs.select("failures"), lambda number: "" if number is None else f"{number:,}"),
        flag_rank=c("flag").replace_strict(_FLAG_RANKS, default=None),
        alert_count="alerts",
        failure_count="failures",
        marks=marks,
    )


def _depths(parent_places: pl.Series) -> pl.Series:
    """How many programs stand above each."""
    above = parent_places
    depths = above.is_not_null().cast(pl.Int64)
    while above.count():
        above = parent_places.gather(above)
        depths += above.is_not_null()
    return depths


def _word_if(condition: str, word: str) -> pl.Expr:
    return pl.when(condition).then(pl.lit(word)).otherwise(pl.lit(""))


def _unless_zero(number: int) -> str:
    return f"{number:,}" if number else ""


def _filters(marks: pl.Series) -> dict[str, list[Choice]]:
    tallies = marks.value_counts().rows()
    counts = {choice: sum(count for marked, count in tallies if marked & bit) for choice, bit in _BITS.items()}
    filters = {
        name: [Choice(choice, _BITS[choice], counts[choice]) for choice in choices if counts[choice]]
        for name, choices in _FILTERS.items()
    }
    return {name: choices for name, choices in filters.items() if choices}
