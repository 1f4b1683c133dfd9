"""Programs whose rows have only moved up or down their file, as lines came or went above them.

Such a program need not be assessed again if its results cite lines in the `failures` view alone, where they can be
renumbered.
"""

import polars as pl

from relgrowth.contracts.notes.code import all_codes
from relgrowth.contracts.views import views
from relgrowth.contracts.views.rows import FAILURES
from relgrowth.contracts.views.view import Type
from relgrowth.flows.analysis.context import Tables, c
from relgrowth.flows.settings.families import has_children
from relgrowth.flows.settings.model import Settings

# The kinds of table whose rows are never in the `failures` view.
_NOT_LOGS = ["modes", "units", "usage"]


def placings(members: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """For each `family`: where its rows begin in every table, as text, and their `first_line` if they can be moved."""
    is_log = ~c("kind").is_in(_NOT_LOGS)
    placed = members.group_by(family="program").agg(
        placing=c("first_line").cast(pl.String).str.join(","),
        first_line=pl.when(is_log.sum() == 1).then(c("first_line").filter(is_log).first()),
    )
    # A condition may ask about `line`.
    selecting = [name for name in placed["family"] if (own := settings.of(name)).where or has_children(own)]
    return placed.with_columns(first_line=pl.when(~c("family").is_in(selecting)).then("first_line"))


def programs_citing_lines(results: Tables) -> pl.Series:
    """The programs that have a line's number anywhere in their results, but for the `failures` view."""
    citing = [key for key, code in all_codes().items() if code.cites_a_line]
    found = [pl.Series("program", [], pl.String)]
    for name, rows in results.items():
        for field in views()[name].fields:
            if field.name == "line" and name != FAILURES.name:
                found.append(rows["program"])
            elif field.type in (Type.NOTE, Type.NOTES):
                codes = field.as_stored()[1].name
                notes = rows.select("program", codes)
                notes = notes.explode(codes) if field.type == Type.NOTES else notes
                found.append(notes.filter(c(codes).is_in(citing))["program"])
    return pl.concat(found).unique()
