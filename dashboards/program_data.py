"""Gather what the sections read, for many programs at once, and name each program's page."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache

import polars as pl

from relgrowth.dashboards.curve_text import curves_as_json
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row
from relgrowth.dashboards.sections import SECTIONS
from relgrowth.dashboards.sections.history import HISTORY

__all__ = ["PAGE_VIEWS", "ProgramData", "curves_as_json", "gather", "page_name"]

_EXCERPTS = tuple(dict.fromkeys(excerpt for section in SECTIONS for excerpt in section.reads))
# The result views that pages read. A program's history is not among them: it comes from a query of its own.
PAGE_VIEWS = ("assessments", *sorted({excerpt.view for excerpt in _EXCERPTS} - {"assessments", HISTORY.view}))


def gather(views: Mapping[str, pl.DataFrame]) -> Iterator[ProgramData]:
    """The data of each program's page. `views` has the PAGE_VIEWS and `history`, each in its own order."""
    gathered = {excerpt: _by_program(excerpt, views[excerpt.view]) for excerpt in _EXCERPTS}
    for assessment in views["assessments"].to_dicts():
        yield ProgramData(assessment, gathered)


def _by_program(excerpt: Excerpt, frame: pl.DataFrame) -> dict[str, list[Row]]:
    if excerpt.thin and frame.height:
        frame = excerpt.thin(frame)
    rows: dict[str, list[Row]] = {}
    for row in frame.to_dicts():
        rows.setdefault(row["program"], []).append(row)
    return rows


@lru_cache(maxsize=200_000)
def page_name(program: str) -> str:
    """A name that is safe for a file and for an artifact's key on any system, whatever the program is called."""
    letters = unicodedata.normalize("NFKD", program).encode("ascii", "ignore").decode()
    words = re.sub(r"[^a-z0-9]+", "-", letters.lower())
    slug = words[:50].strip("-") or "program"
    digest = hashlib.sha256(program.encode()).hexdigest()
    return f"{slug}-{digest[:10]}"
