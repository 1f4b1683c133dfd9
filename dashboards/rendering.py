"""What the pages share in being rendered. Everything that came from a user's file is escaped on its way in."""

from dataclasses import dataclass
from functools import cache

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from relgrowth.contracts.notes.code import RowReason, all_codes
from relgrowth.contracts.states import AlertState, FileStatus, Flag, ProgramKind
from relgrowth.contracts.wording import counted, sentence, significant
from relgrowth.dashboards.excerpts import Row
from relgrowth.dashboards.program_data import page_name

_DEFAULT_REMEDY = "Correct the row in the file and run again."
# The class in assets/style.css that colours each word's tag. Any other word's tag is grey.
_TONES = {
    AlertState.NEW: "red",
    AlertState.ONGOING: "yellow",
    FileStatus.REFUSED: "red",
    FileStatus.WAITING: "yellow",
    FileStatus.LOADED: "green",
    Flag.RED: "red",
    Flag.YELLOW: "yellow",
    Flag.GREEN: "green",
}
_KIND_NAMES = {
    ProgramKind.GROWTH: "Growth program",
    ProgramKind.FLEET: "Fleet",
    ProgramKind.ONE_SHOT: "One-shot program",
}


@dataclass(frozen=True)
class Shortlist:
    """The first rows of a list that may be long, and how many it has in all."""

    rows: list[Row]
    total: int

    @classmethod
    def of(cls, frame: pl.DataFrame, most: int) -> "Shortlist":
        """The first `most` rows of a frame."""
        return cls(frame.head(most).to_dicts(), frame.height)

    @property
    def left_out(self) -> int:
        """How many rows are not shown."""
        return self.total - len(self.rows)


def render(template: str, /, **values: object) -> str:
    """A page from its template. Each is told `root`, the way to the report's folder, and its `inline` assets."""
    return _environment().get_template(template).render(values)


def in_script(json_text: str) -> Markup:
    """JSON that no name in it can use to close the script element."""
    return Markup(json_text.replace("<", "\\u003c"))


def kind_name(kind: ProgramKind | None) -> str:
    """What a program of this kind is called."""
    return _KIND_NAMES[kind] if kind else "Program"


def remedy_for(reason_code: str) -> str:
    """What to do about a row that was set aside for this reason."""
    reason = all_codes().get(reason_code)
    if isinstance(reason, RowReason) and reason.remedy:
        return reason.remedy
    return _DEFAULT_REMEDY


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("relgrowth.dashboards"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        "counted": counted,
        "kind_name": kind_name,
        "page": page_name,
        "remedy": remedy_for,
        "sentence": sentence,
        "significant": significant,
        "thousands": lambda number: "" if number is None else f"{number:,}",
        "tone": lambda word: _TONES.get(word, ""),
    }
    return environment
