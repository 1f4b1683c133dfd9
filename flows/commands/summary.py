"""What a run prints when it is done."""

import polars as pl

from relgrowth.contracts.states import AlertState
from relgrowth.contracts.wording import counted
from relgrowth.dashboards.families import rows_under_parents
from relgrowth.dashboards.overview import HEADLINE_VIEWS, Headline, as_headlines, ranked
from relgrowth.flows.commands.printing import print_rows
from relgrowth.flows.stages.cautions import cautions
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.progress import tell
from relgrowth.sql.queries import published
from relgrowth.sql.result_store import Results

c = pl.col
# Our own choice: about a screenful.
_MOST_PROGRAMS = 15


def print_summary(workspace: Workspace) -> None:
    """Print the most pressing programs and where the report is, after any cautions on standard error."""
    with published(workspace.results) as path, Results(path, read_only=True) as results:
        views = {name: results.view(name) for name in HEADLINE_VIEWS}
        for caution in cautions(results):
            tell(caution)

    programs = ranked(views)
    shown = as_headlines(rows_under_parents(programs, _MOST_PROGRAMS))
    _print_headlines(shown)
    if programs.height > len(shown):
        print(f"... and {counted(programs.height - len(shown), 'more program')}")
    if any(line.bounds for line in shown):
        confidence = views["assessments"]["confidence"].drop_nulls()[0]
        print(f"\nMTBF is the mean time between failures. The bounds are {100 * confidence:g}%, and rounded outward.")
    if new := views["alerts"].filter(c("state") == AlertState.NEW).height:
        print(f"\n{counted(new, 'new alert')}.")
    print(f"\nReport: {workspace.reports / 'index.html'}")


def _print_headlines(lines: list[Headline]) -> None:
    """A table, without the columns that are blank throughout."""
    rows = [line.cells() for line in lines]
    names = rows[0] if rows else ()
    columns = [name for name in names if any(row[name] != "" for row in rows)]
    print_rows(columns, [[row[name] for name in columns] for row in rows])
