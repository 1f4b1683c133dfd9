"""The pieces from which the sections build their tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter

from relgrowth.contracts.wording import amount, p_value, percent, significant, with_bounds
from relgrowth.dashboards.excerpts import Row

# A column of a table: the name of a view's column to show as it is, or a function of the row.
Column = str | Callable[[Row], object]


@dataclass(slots=True)
class Table:
    """Rows of text, and a note to stand below them. A table of names and their values has no headings."""

    headings: list[str]
    rows: Sequence[Sequence[str]]
    note: str | None = None

    def html(self) -> str:
        """The table, escaped. It leaves out the end tags that HTML makes optional, which would be a third of it."""
        body = "".join([_row_html(row, "<td>") for row in self.rows])
        if self.headings:
            return f"<table><thead>{_row_html(self.headings, '<th>')}<tbody>{body}</table>"
        return f'<table class="pairs">{body}</table>'


def escaped(text: str) -> str:
    """Text that is safe between tags, though not within an attribute."""
    return text.replace("&", "&amp;").replace("<", "&lt;")


def _row_html(cells: Sequence[str], tag: str) -> str:
    text = "".join(cells)
    # Most rows are numbers alone, and one look at the whole row is quicker than one at each cell.
    if "&" in text or "<" in text:
        cells = [escaped(cell) for cell in cells]
    return f"<tr>{tag}{tag.join(cells)}"


def table_of(rows: list[Row], columns: Mapping[str, Column], note: str | None = None) -> Table | None:
    """A table with these columns under their headings, less any that are empty. None if there are no rows."""
    if not rows:
        return None
    filled = {}
    for heading, column in columns.items():
        value_in = itemgetter(column) if isinstance(column, str) else column
        texts = [_text(value_in(row)) for row in rows]
        if any(texts):
            filled[heading] = texts
    cells = list(zip(*filled.values(), strict=True))
    return Table(list(filled), cells, note)


def pairs(figures: Mapping[str, object], note: str | None = None) -> Table | None:
    """A table of names and their values, less any that are empty. None if all are."""
    rows = [[name, text] for name, value in figures.items() if (text := _text(value))]
    return Table([], rows, note) if rows else None


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float):
        return significant(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else str(value)


def bounded(name: str, against: float | None = None) -> Column:
    """An estimate with its bounds, each kept on its own side of the mark that it is judged `against`."""
    return lambda row: with_bounds(row, name, against=against)


def exact(name: str) -> Column:
    """A number that was given or observed, and so is not rounded as an estimate is."""
    return lambda row: amount(row[name])


def p_of(name: str) -> Column:
    """A p-value."""
    return lambda row: p_value(row[name])


def share(name: str) -> Column:
    """A share, as a percentage."""
    return lambda row: percent(row[name])


def span(row: Row) -> str:
    """The column for a stretch from `start_time` to `end_time`."""
    return f"{amount(row['start_time'])} to {amount(row['end_time'])}"
