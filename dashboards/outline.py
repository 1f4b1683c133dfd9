"""The sections that apply to a program, sorted out for its page and for its verdict.

Most sections apply to few programs, and thousands of programs share one outline. So each outline is worked out once.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from operator import itemgetter

from relgrowth.dashboards.excerpts import ProgramData
from relgrowth.dashboards.section import Caution, Chart, Finding, Listing, Section, Sentence, Sentences, TablePanel
from relgrowth.dashboards.sections import SECTIONS

_CONDITIONS = [section.applies for section in SECTIONS if section.applies]


@dataclass
class Part:
    """All that may stand under one heading."""

    heading: str
    anchor: str | None = None
    listings: list[Listing] = field(default_factory=list)
    panels: list[Chart | TablePanel] = field(default_factory=list)


@dataclass(frozen=True)
class Outline:
    """The parts above the verdict, below it and in the specialist's folds, and all that may speak in the verdict."""

    opening: list[Part]
    body: list[Part]
    folds: list[Part]
    charts: list[Chart]
    headlines: list[Sentence]
    no_estimates: list[Sentence]
    trends: list[Sentence]
    findings: list[tuple[Finding, Sentences]]
    cautions: list[tuple[Caution, Sentences]]


def outline_for(data: ProgramData) -> Outline:
    """The outline of this program's page."""
    return _outline(tuple([not applies(data) for applies in _CONDITIONS]))


@cache
def _outline(left_out: tuple[bool, ...]) -> Outline:
    """`left_out` has an answer for each section that has a condition."""
    answers = iter(left_out)
    sections = [section for section in SECTIONS if not section.applies or not next(answers)]
    return Outline(
        opening=_parts((section for section in sections if section.opens_page), folded=False),
        body=_parts((section for section in sections if not section.opens_page), folded=False),
        folds=_parts(sections, folded=True),
        charts=[chart for section in sections for chart in section.charts],
        headlines=[section.headline for section in sections if section.headline],
        no_estimates=[section.no_estimate for section in sections if section.no_estimate],
        trends=[section.trend for section in sections if section.trend],
        findings=sorted((finding for section in sections for finding in section.findings), key=itemgetter(0)),
        cautions=sorted((caution for section in sections for caution in section.cautions), key=itemgetter(0)),
    )


def _parts(sections: Iterable[Section], folded: bool) -> list[Part]:
    parts: dict[str, Part] = {}
    for section in sections:
        panels = [panel for panel in section.panels if folded == (panel.specialist or section.specialist)]
        listings = [section.listing] if section.listing and not folded else []
        if panels or listings:
            part = parts.setdefault(section.heading, Part(section.heading))
            part.anchor = part.anchor or section.anchor
            part.listings += listings
            part.panels += panels
    return list(parts.values())
