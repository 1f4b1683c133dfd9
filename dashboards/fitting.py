"""Fit lists of paragraphs into a box of fixed size. Whatever is left out is counted, with the place that has it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relgrowth.dashboards.lettering import Lettering, Style, text_svg

QUIET = "#596273"
# No page has room for more entries of one list, so the rest are not even measured.
_MOST_ENTRIES = 70
_CUT = " … (cut short)"


class Paragraph(NamedTuple):
    """Text in one style. `scale` multiplies the size of the box's letters, and it is cut after `most_lines`."""

    text: str
    scale: float = 1
    bold: bool = False
    colour: str = "#1c2430"
    most_lines: int = 7


@dataclass(frozen=True)
class Block:
    """A list under its title. Each entry is some paragraphs, and is shown whole or not at all.

    rest     says where the entries are that do not fit: "in the alerts view"
    spacing  after each entry, as a multiple of the letters' size
    """

    title: str
    entries: Sequence[Sequence[Paragraph]]
    rest: str
    spacing: float = 0.35


class Line(NamedTuple):
    """A line as it is set, and the height that it takes with the space below it."""

    text: str
    style: Style
    height: float
    is_ruled: bool = False


@dataclass
class SetBlock:
    """A block in lines, of which the first `shown` entries are kept."""

    block: Block
    title: list[Line]
    entries: list[list[Line]]
    shown: int
    size: float

    def lines(self) -> list[Line]:
        """The title, the entries that are kept, and a count of the others."""
        lines = [*self.title, *(line for entry in self.entries[: self.shown] for line in entry)]
        if left_out := len(self.block.entries) - self.shown:
            style = Style(self.size, bold=True, colour=QUIET)
            count = f"{left_out:,}{' more' if self.shown else ''} {'is' if left_out == 1 else 'are'}"
            lines.append(Line(f"{count} {self.block.rest}.", style, style.line_height))
        return lines

    @property
    def height(self) -> float:
        """In points, with the space before the next block."""
        return sum(line.height for line in self.lines()) + self.size


def set_block(block: Block, lettering: Lettering, size: float, width: float) -> SetBlock:
    """The block in lines of this width, with letters of this size."""

    def lines_of(entry: Sequence[Paragraph]) -> list[Line]:
        lines = []
        for paragraph in entry:
            style = Style(size * paragraph.scale, paragraph.bold, paragraph.colour)
            texts = lettering.lines(paragraph.text, style, width, paragraph.most_lines, _CUT)
            lines += [Line(text, style, style.line_height) for text in texts]
        return [*lines, Line("", Style(size), size * block.spacing)]

    heading = Style(size + 1, bold=True)
    title = [Line(block.title, heading, heading.line_height + 5, is_ruled=True)] if block.title else []
    entries = [lines_of(entry) for entry in block.entries[:_MOST_ENTRIES]]
    return SetBlock(block, title, entries, len(entries), size)


def height_of(blocks: Sequence[SetBlock]) -> float:
    """Of these blocks, one below another."""
    return sum(block.height for block in blocks)


def in_two_columns(blocks: Sequence[SetBlock]) -> list[Sequence[SetBlock]]:
    """The blocks in their order, parted where that makes the taller column shortest."""
    partings = [[blocks[:place], blocks[place:]] for place in range(len(blocks), 0, -1)]
    return min(partings, key=lambda columns: max(map(height_of, columns)))


def drop_an_entry(blocks: Sequence[SetBlock]) -> None:
    """Leave out the last entry of the tallest block."""
    max((block for block in blocks if block.shown), key=lambda block: block.height).shown -= 1


def cut_to(blocks: Sequence[SetBlock], height: float) -> None:
    """Leave out entries until the blocks fit."""
    while height_of(blocks) > height:
        drop_an_entry(blocks)


def column_svg(blocks: Sequence[SetBlock], x: float, top: float, width: float) -> str:
    """The blocks one below another, from this corner."""
    pieces = []
    for block in blocks:
        y = top
        for line in block.lines():
            pieces.append(text_svg(line.text, line.style, x, y))
            if line.is_ruled:
                rule = f"M{x:.2f} {y + line.style.line_height + 1.5:.2f}h{width:.2f}"
                pieces.append(f'<path d="{rule}" stroke="#c9cfd7" stroke-width="0.5"/>')
            y += line.height
        top += block.height
    return "".join(pieces)
