"""Text for a page that no browser lays out: its width, its lines, and its SVG.

vl-convert brings Liberation Sans, which has the Latin, Greek and Cyrillic letters. For other scripts it takes one of
the machine's own fonts. So widths are measured by vl-convert itself, and never assumed.
"""

import re
import string
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, takewhile
from xml.sax.saxutils import escape

FONT = "Liberation Sans"
# The distance between lines, as a multiple of the letters' size.
_LEADING = 1.27
_MEASURED_AT = 1000
_USUAL = f"{string.ascii_letters}{string.digits}{string.punctuation} ·…"
# A character that is reserved never to stand for anything, and that no font has.
_IN_NO_FONT = "\ufdd0"
# Unicode's categories of control characters, halves of characters, and numbers that stand for none.
_NO_CHARACTERS = ("Cc", "Cs", "Cn")
# A stretch of other scripts, with the spaces and digits that belong to it. Each is set by itself, since a change of
# font or of direction would otherwise spread to the whole line.
_OTHER = r"[^\x00-\u052f\u2010-\u2027]"
_OTHER_SCRIPT = re.compile(rf"({_OTHER}(?:[ 0-9]*{_OTHER})*(?: ?[0-9]+\b)?)")
# In another font, a space or a digit may be this much wider. DejaVu Sans Bold's are 1.25 times ours.
_WIDER_ELSEWHERE = 1.3


@dataclass(frozen=True)
class Style:
    """How a paragraph is set. `size` is in points."""

    size: float
    bold: bool = False
    colour: str = "#1c2430"

    @property
    def line_height(self) -> float:
        """From one line to the next, in points."""
        return self.size * _LEADING


class Lettering:
    """Sets the text of one page. `spelled` has the characters that no font could draw."""

    def __init__(self) -> None:
        self.spelled: set[str] = set()

    def drawable(self, text: str) -> str:
        """The text on one line, with Unicode's number, as in [U+53D8], for each character that cannot be drawn.

        Left alone, all such characters would print as one empty box, and be copied as one and the same wrong letter.
        """
        text = " ".join(unicodedata.normalize("NFC", text).split())
        missing = {sign for sign in set(text) if not _can_be_drawn(sign)}
        self.spelled |= missing
        return text.translate({ord(sign): f"[U+{ord(sign):04X}]" for sign in missing})

    def lines(self, text: str, style: Style, width: float, most: int, ending: str) -> list[str]:
        """The text broken into at most `most` lines. If that cuts it, the last line closes with `ending`."""
        # No letter is narrower than a tenth of its size, so whatever lies beyond this is cut in any case.
        longest = int(most * 10 * width / style.size)
        rest = self.drawable(text[:longest])
        lines: list[str] = []
        _measure(rest + ending)
        while rest and len(lines) < most - 1:
            line = _first_line(rest, style, width)
            lines.append(line)
            rest = rest[len(line) :].lstrip()
        if len(text) > longest or _first_line(rest, style, width) != rest:
            rest = _first_line(rest, style, width - width_of(ending, style)) + ending
        return [*lines, rest] if rest else lines


def text_svg(line: str, style: Style, x: float, top: float) -> str:
    """One of `Lettering.lines`, with its upper left corner at this point."""
    look = f'font-size="{style.size:g}" font-weight="{_weight(style.bold)}" fill="{style.colour}"'
    pieces = []
    for stretch in _OTHER_SCRIPT.split(line):
        if stretch.strip():
            place = f'x="{x:.2f}" y="{top + style.size:.2f}"'
            pieces.append(f'<text {place} {look} xml:space="preserve">{escape(stretch)}</text>')
        x += width_of(stretch, style)
    return "".join(pieces)


def width_of(text: str, style: Style) -> float:
    """In points. Letters that join or tuck under one another come out a little narrower."""
    _measure(text)
    return sum(_advances(text, style))


def _first_line(text: str, style: Style, width: float) -> str:
    """As many words as fit, or as much of a word that is longer than a line."""
    ends = accumulate(_advances(text, style))
    length = max(1, sum(1 for _ in takewhile(lambda end: end <= width, ends)))
    if length >= len(text):
        return text
    last_space = text.rfind(" ", 0, length + 1)
    return text[:last_space] if last_space > 0 else text[:length]


def _advances(text: str, style: Style) -> Iterator[float]:
    for number, stretch in enumerate(_OTHER_SCRIPT.split(text)):
        is_other_script = number % 2 == 1
        for sign in stretch:
            allowance = _WIDER_ELSEWHERE if is_other_script and sign.isascii() else 1
            yield _WIDTHS[sign, style.bold] * style.size * allowance


# Each character's width at size 1, by the character and whether it is bold.
_WIDTHS: dict[tuple[str, bool], float] = {}


def _measure(text: str) -> None:
    """Add the text's new characters to `_WIDTHS`."""
    import vl_convert

    # Each call of Vega is slow, so the first takes in the usual characters.
    wanted = set(text) if _WIDTHS else {*text, *_USUAL}
    new = sorted(sign for sign in wanted if (sign, False) not in _WIDTHS)
    if not new:
        return
    # Vega trims a text, so a space is measured between two bars, and the bars by themselves.
    texts = {sign: sign for sign in new} | {" ": "| |", "": "||"}
    keys = [(sign, bold) for sign in texts for bold in (False, True)]
    look = {"text": {"field": "text"}, "fontWeight": {"field": "weight"}}
    look |= {"font": {"signal": f"'{FONT}'"}, "fontSize": {"signal": f"{_MEASURED_AT}"}}
    as_wide = {"width": {"signal": "datum.bounds.x2 - datum.bounds.x1"}}
    spec = {
        "data": [{"name": "signs", "values": [{"text": texts[sign], "weight": _weight(bold)} for sign, bold in keys]}],
        "marks": [
            {"type": "text", "name": "texts", "from": {"data": "signs"}, "encode": {"enter": look}},
            {"type": "rect", "from": {"data": "texts"}, "encode": {"enter": as_wide}},
        ],
    }
    (frame,) = vl_convert.vega_to_scenegraph(spec, allowed_base_urls=[])["scenegraph"]["items"]
    _, boxes = frame["items"]
    widths = dict(zip(keys, (box["width"] for box in boxes["items"]), strict=True))
    for bold in (False, True):
        widths[" ", bold] -= widths.pop(("", bold))
    _WIDTHS.update({key: width / _MEASURED_AT for key, width in widths.items()})


def _weight(bold: bool) -> str:
    return "bold" if bold else "normal"


@cache
def _can_be_drawn(sign: str) -> bool:
    if unicodedata.category(sign) in _NO_CHARACTERS:
        return False
    return sign.isascii() or _picture_of(sign) != _picture_of(_IN_NO_FONT)


@cache
def _picture_of(sign: str) -> bytes:
    import vl_convert

    text = f'<text x="8" y="20" font-size="16" font-family="{FONT}">{sign}</text>'
    return vl_convert.svg_to_png(f'<svg xmlns="http://www.w3.org/2000/svg" width="32" height="28">{text}</svg>')
