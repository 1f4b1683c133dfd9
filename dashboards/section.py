"""How a section of a program's page is declared. The package `sections` holds them all, and lists them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto

from relgrowth.dashboards.drawing import Layers
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row
from relgrowth.dashboards.tables import Table

# Gives a sentence about a program, or None where it has nothing to say.
Sentence = Callable[[ProgramData], str | None]
# The same, or gives a list of sentences that are each to stand by themselves.
Sentences = Callable[[ProgramData], str | list[str] | None]


class Finding(IntEnum):
    """The subjects of the findings, in the order in which they follow the trend. Each finding is one sentence.

    The first few complete the verdict, and the rest are listed under "Also found". One that is said `IF_ROOM` is
    dropped instead, and a `DETAIL` is never in the verdict.
    """

    PROJECTION = auto()
    GOAL = auto()
    PLAN = auto()
    CHANGE = auto()
    FORECAST = auto()
    OTHER = auto()
    MINOR = auto()
    IF_ROOM = auto()
    DETAIL = auto()


class Caution(IntEnum):
    """The subjects under "How far to trust this", in their order."""

    POOR_FIT = auto()
    MODEL = auto()
    THIN_EVIDENCE = auto()
    RECENT_FAILURES = auto()
    ROWS = auto()


@dataclass(slots=True)
class Figure:
    """What one program puts into a chart.

    datasets  the rows, or their JSON text, of each dataset that the layers name; charts may share a dataset
    x, y      the titles of the axes
    series    the entries of the legend
    blanks    the values of any further blanks in the layers
    """

    title: str
    datasets: Mapping[str, list[Row] | str]
    x: str
    y: str = ""
    series: Sequence[str] = ()
    blanks: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Chart:
    """A chart, drawn for each program that has a figure for it.

    name        names it on the page and in exported files; no two charts share one
    layers      builds it in Altair, once for all programs
    figure      gives a program's data and titles, or None where the chart does not apply
    note        stands below it, and explains its terms; all pages share one copy
    colours     of its series, beyond those in `drawing.SHARED_COLOURS`
    switches    the blanks that its filters use as variables; one that a figure leaves out is false
    specialist  folds it away at the foot of the page, under its section's heading
    """

    name: str
    layers: Callable[[], Layers]
    figure: Callable[[ProgramData], Figure | None]
    note: str | None = None
    colours: Mapping[str, str] = field(default_factory=dict)
    switches: Sequence[str] = ()
    height: int = 300
    specialist: bool = False


@dataclass(frozen=True)
class TablePanel:
    """A table under its title, shown for each program for which `table` gives one.

    note        stands below it, and explains its terms; all pages share one copy, found by the title
    specialist  folds it away at the foot of the page, under its section's heading
    """

    title: str
    table: Callable[[ProgramData], Table | None]
    note: str | None = None
    specialist: bool = False


@dataclass(frozen=True)
class Listing:
    """Rows that a template in templates/sections/ lays out across the page, where there are any.

    The template sees them as `rows`, beside `assessment`, and `root`: the way to the report's folder, which is none
    in a page that stands alone.
    """

    template: str
    rows: Callable[[ProgramData], list[Row]]


@dataclass(frozen=True)
class Section:
    """One subject of a program's page: what it reads, what it shows, and what it adds to the verdict.

    heading      sections that have the same heading stand together under it, at the place of the first
    reads        every excerpt that its functions ask for; the program's assessment is always there
    applies      spares all its work for a program for which this gives nothing true
    panels       its charts and tables, in order; with nothing to show, the section is left out. The first chart of
                 the page that is not the specialist's leads it, right under the verdict
    listing      shown above the panels
    anchor       lets a link lead to the heading
    opens_page   puts it above the verdict
    specialist   folds all its panels away at the foot of the page

    The verdict has one each of the next three, from the first section in the list that gives one:

    headline     states the estimate
    no_estimate  says why there is none, where it knows better than the program's status
    trend        follows the headline

    It has the `findings` and `cautions` of every section, by subject and then in the order of the list.
    """

    heading: str
    reads: Sequence[Excerpt] = ()
    applies: Callable[[ProgramData], object] | None = None
    panels: Sequence[Chart | TablePanel] = ()
    listing: Listing | None = None
    anchor: str | None = None
    opens_page: bool = False
    specialist: bool = False
    headline: Sentence | None = None
    no_estimate: Sentence | None = None
    trend: Sentence | None = None
    findings: Sequence[tuple[Finding, Sentences]] = ()
    cautions: Sequence[tuple[Caution, Sentences]] = ()

    @property
    def charts(self) -> list[Chart]:
        """The charts among its panels."""
        return [panel for panel in self.panels if isinstance(panel, Chart)]
