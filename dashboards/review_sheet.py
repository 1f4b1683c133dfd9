"""A program on one sheet of A4, for a review board. It is laid out as SVG, which vl-convert turns into a PDF."""

import xml.etree.ElementTree as ET
from dataclasses import dataclass

from relgrowth.dashboards.charts import picture
from relgrowth.dashboards.excerpts import ProgramData
from relgrowth.dashboards.figures import Figures, figures_for
from relgrowth.dashboards.fitting import (
    QUIET,
    Block,
    Paragraph,
    SetBlock,
    column_svg,
    cut_to,
    drop_an_entry,
    height_of,
    in_two_columns,
    set_block,
)
from relgrowth.dashboards.lettering import FONT, Lettering
from relgrowth.dashboards.outline import outline_for
from relgrowth.dashboards.review_text import Review, foot, heading, key_figures, lists, verdict
from relgrowth.dashboards.section import Chart

# All lengths are in points, and all but the paper's are our own choice.
PAPER_WIDTH, PAPER_HEIGHT = 595, 842
MARGIN = 36
_WIDTH = PAPER_WIDTH - 2 * MARGIN
_GUTTER = 16
_PADDING = 9
_TALLEST_VERDICT = 190
_FIGURES_WIDTH = 118
_CHART_HEIGHT = 215
# The lists are set in the first of these sizes at which they fit, and at the last they are cut.
_LIST_SIZES = (9, 8.3, 7.6, 7)
_SVG = "http://www.w3.org/2000/svg"


@dataclass(frozen=True)
class Sheet:
    """The page as SVG, and the characters for which it had to give Unicode's numbers."""

    svg: str
    spelled: set[str]

    def as_pdf(self) -> bytes:
        """One page, with its fonts within it and its text as text."""
        import vl_convert

        return vl_convert.svg_to_pdf(self.svg)


def review_sheet(review: Review) -> Sheet:
    """The sheet, filled from the top. Each part has a greatest height, and the lists share what is left."""
    page = _Page()
    page.add_heading(heading(review))
    page.add_verdict(verdict(review))
    page.add_chart_and_figures(review)
    blocks = lists(review)
    # The foot explains any character that could not be drawn, so all text must have been seen before it is worded.
    page.set(blocks, _LIST_SIZES[-1], _WIDTH)
    bottom = page.add_foot(foot(review, has_spelled=bool(page.lettering.spelled)))
    page.add_lists(blocks, bottom)
    frame = f'<svg xmlns="{_SVG}" width="{PAPER_WIDTH}" height="{PAPER_HEIGHT}" font-family="{FONT}">'
    return Sheet(f"{frame}{''.join(page.pieces)}</svg>", page.lettering.spelled)


def lead_chart(data: ProgramData, figures: Figures) -> Chart | None:
    """The chart that stands under the verdict on the program's page: the first that is not the specialist's."""
    panels = (panel for part in outline_for(data).body for panel in part.panels)
    return next((panel for panel in panels if isinstance(panel, Chart) and panel.name in figures.charts), None)


class _Page:
    """The `pieces` of SVG so far, and the `top` of the space that is still free."""

    def __init__(self) -> None:
        self.lettering = Lettering()
        self.pieces: list[str] = []
        self.top: float = MARGIN

    def set(self, blocks: list[Block], size: float, width: float) -> list[SetBlock]:
        return [set_block(block, self.lettering, size, width) for block in blocks]

    def add_heading(self, block: Block) -> None:
        lines = self.set([block], 8.5, _WIDTH)
        self.pieces.append(column_svg(lines, MARGIN, self.top, _WIDTH))
        self.top += height_of(lines) - 4

    def add_verdict(self, block: Block) -> None:
        width = _WIDTH - 2 * _PADDING - 3
        lines = self.set([block], 9.5, width)
        cut_to(lines, _TALLEST_VERDICT)
        height = height_of(lines) + 3
        for box_width, colour in ((_WIDTH, "#f3f7fa"), (3, "#005f96")):
            box = f'x="{MARGIN}" y="{self.top:.2f}" width="{box_width}" height="{height:.2f}"'
            self.pieces.append(f'<rect {box} fill="{colour}"/>')
        self.pieces.append(column_svg(lines, MARGIN + 3 + _PADDING, self.top + 7, width))
        self.top += height + 10

    def add_chart_and_figures(self, review: Review) -> None:
        chart_width = _WIDTH - _FIGURES_WIDTH - _GUTTER
        chart_height = self._add_chart(review, chart_width)
        x, width = (MARGIN + chart_width + _GUTTER, _FIGURES_WIDTH) if chart_height else (MARGIN, _WIDTH)
        figures = self.set([key_figures(review)], 7.5, width)
        cut_to(figures, _CHART_HEIGHT + 20)
        self.pieces.append(column_svg(figures, x, self.top, width))
        self.top += max(chart_height, height_of(figures))

    def _add_chart(self, review: Review, width: float) -> float:
        """The first chart of the program's page, if it has any, and its note. Returns their height."""
        figures = figures_for(review.data)
        lead = lead_chart(review.data, figures)
        if lead is None:
            return 0
        blanks = figures.charts[lead.name]
        title = self.set([Block(str(blanks["title"]), [], "")], 7.5, width)
        self.pieces.append(column_svg(title, MARGIN, self.top, width))
        below_title = title[0].title[0].height

        chart = ET.fromstring(picture(lead.name, {**blanks, "title": ""}, figures.datasets))
        for element in chart.iter():
            element.tag = element.tag.removeprefix(f"{{{_SVG}}}")
            element.text = element.text and self.lettering.drawable(element.text)
            element.attrib.pop("font-family", None)
        own_width, own_height = float(chart.attrib["width"]), float(chart.attrib["height"])
        scale = min(width / own_width, _CHART_HEIGHT / own_height)
        place = f"translate({MARGIN} {self.top + below_title:.2f}) scale({scale:.4f})"
        self.pieces.append(f'<g transform="{place}">{ET.tostring(chart, encoding="unicode")}</g>')
        height = below_title + scale * own_height

        note = self.set([Block("", [[Paragraph(lead.note or "", colour=QUIET)]], "")], 6.5, width)
        self.pieces.append(column_svg(note, MARGIN, self.top + height, width))
        return height + height_of(note)

    def add_foot(self, texts: list[str]) -> float:
        """Returns the bottom of the space above it."""
        lines = self.set([Block("", [[Paragraph(text, colour=QUIET) for text in texts]], "")], 6.5, _WIDTH)
        top = PAPER_HEIGHT - MARGIN + 8 - height_of(lines)
        self.pieces.append(column_svg(lines, MARGIN, top, _WIDTH))
        return top

    def add_lists(self, blocks: list[Block], bottom: float) -> None:
        width = (_WIDTH - _GUTTER) / 2

        def overflows(lines: list[SetBlock]) -> bool:
            return max(map(height_of, in_two_columns(lines))) > bottom - self.top

        for size in _LIST_SIZES:
            lines = self.set(blocks, size, width)
            if not overflows(lines):
                break
        while overflows(lines):
            drop_an_entry(max(in_two_columns(lines), key=height_of))
        for number, column in enumerate(in_two_columns(lines)):
            self.pieces.append(column_svg(column, MARGIN + number * (width + _GUTTER), self.top, width))
