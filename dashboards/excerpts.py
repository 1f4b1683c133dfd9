"""What a program's page takes from the result views."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from relgrowth.contracts.notes.statuses import Status
from relgrowth.contracts.states import ProgramKind

Row = dict[str, Any]
Thinning = Callable[[pl.DataFrame], pl.DataFrame]

# More points than this cannot be told apart on a chart 560 pixels wide. Our own choice.
MOST_DRAWN = 250
# A row's place among its program's rows, from 0, and how many of them there are.
POSITION = pl.int_range(pl.len()).over("program")
SIZE = pl.len().over("program")


class Excerpt(NamedTuple):
    """A view as a section reads it: whole, or cut down by `thin`.

    `thin` gets the rows of many programs at once, in the view's order. Each excerpt of a view is cut by itself, so
    one section's thinning never hides rows from another.
    """

    view: str
    thin: Thinning | None = None


def first(most: int) -> Thinning:
    """The thinning that keeps each program's first rows."""
    return lambda frame: frame.filter(POSITION.lt(most))


def evenly_spaced(most: int = MOST_DRAWN) -> pl.Expr:
    """True in at most `most` evenly spaced rows of each program, its last row among them."""
    rows_from_last = SIZE - 1 - POSITION
    step = SIZE // most + 1
    return rows_from_last % step == 0


def evenly(frame: pl.DataFrame) -> pl.DataFrame:
    """The thinning for a curve."""
    return frame.filter(evenly_spaced())


def is_ok(row: Row) -> bool:
    """Whether the status of an assessment or of a model says that it has its estimate."""
    return bool(row["status_code"] == Status.OK.key)


@dataclass(frozen=True)
class ProgramData:
    """One program's row of `assessments`, and its rows of each excerpt.

    `gathered` holds each excerpt's rows by program, and is shared by all the programs that were gathered together.
    """

    assessment: Row
    gathered: Mapping[Excerpt, Mapping[str, list[Row]]]

    def all(self, excerpt: Excerpt) -> list[Row]:
        """The program's rows. It is a KeyError to ask for an excerpt that no section lists under `reads`."""
        return self.gathered[excerpt].get(self.assessment["program"], [])

    def one(self, excerpt: Excerpt) -> Row | None:
        """The program's first row, if it has any."""
        rows = self.gathered[excerpt].get(self.assessment["program"])
        return rows[0] if rows else None

    @property
    def unit(self) -> str | None:
        """The unit of every time and MTBF, where known."""
        return self.assessment["time_unit"] or None


def has_rows(*excerpts: Excerpt) -> Callable[[ProgramData], bool]:
    """The condition that a program has rows in any of these excerpts."""

    def holds(data: ProgramData) -> bool:
        for excerpt in excerpts:  # noqa: SIM110 (a generator takes twice as long, and this is asked of every page)
            if data.one(excerpt):
                return True
        return False

    return holds


def is_fleet(data: ProgramData) -> bool:
    """The condition that a program is a fleet."""
    return bool(data.assessment["kind"] == ProgramKind.FLEET)
