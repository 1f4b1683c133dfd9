"""Numbers as people read them.

Two rules hold wherever a figure is put into words. A bound is rounded outward, so that it never claims more than was
found. And a figure that is judged `against` a mark, such as a goal, gets the digits that it needs to stay on its own
side of that mark.
"""

import math
from collections.abc import Mapping
from typing import Any

# A value within this many decimals of a round one is that one, and differs only by the rounding of doubles.
_DECIMALS_OF_A_STEP = 9
# All the digits that a double is sure to hold.
_MOST_DIGITS = 15


def significant(value: float | None, digits: int = 3, up: bool = False, down: bool = False) -> str:
    """A number to so many significant digits: the nearest, unless `up` or `down`. Empty for none, or for infinity."""
    if value is None or not math.isfinite(value):
        return ""
    if (up or down) and value:
        step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
        steps = round(value / step, _DECIMALS_OF_A_STEP)
        value = (math.ceil(steps) if up else math.floor(steps)) * step
    text = f"{value:#,.{digits}g}"
    if "e" in text:
        return f"{float(text):,.0f}" if 1 < abs(value) < 1e10 else text
    # Many digits are asked for where a number was given or observed, and there a trailing zero says nothing.
    if digits > 3 or not value or text[-1] == ".":
        return text.rstrip("0").rstrip(".")
    return text


def nearest(value: float | None, digits: int = 2, against: float | None = None) -> str:
    """An estimate. Against a goal of 150, 149.6 is "149.6" and not "150"."""
    return _on_its_side(value, digits, against, up=False, down=False)


def lower(value: float | None, digits: int = 2, against: float | None = None) -> str:
    """A lower bound, rounded down: 145.5 is "140". Against a goal of 145 it is "145.5"."""
    return _on_its_side(value, digits, against, up=False, down=True)


def upper(value: float | None, digits: int = 2, against: float | None = None) -> str:
    """An upper bound, rounded up: 141.2 is "150". Against a goal of 150 it is "142"."""
    return _on_its_side(value, digits, against, up=True, down=False)


def _on_its_side(value: float | None, digits: int, against: float | None, up: bool, down: bool) -> str:
    text = significant(value, digits, up, down)
    if against is None or value is None or not text:
        return text
    side = _side(value, against)
    while digits < _MOST_DIGITS and _side(as_number(text), against) != side:
        digits += 1
        text = significant(value, digits, up, down)
    return text


def as_number(text: str) -> float:
    """The value that a rounded figure shows."""
    return float(text.replace(",", ""))


def _side(value: float, mark: float) -> int:
    return int(value > mark) - int(value < mark)


def interval(low: float | None, high: float | None, digits: int = 2, against: float | None = None) -> str:
    """Two bounds, rounded outward: "11 to 22", or "11 or more" where there is no upper one."""
    if low is None:
        return ""
    start, end = lower(low, digits, against), upper(high, digits, against)
    return f"{start} to {end}" if end else f"{start} or more"


def quantity(value: float | None, unit: str | None, digits: int = 3) -> str:
    """A number that is no bound, with its unit."""
    return f"{significant(value, digits)} {unit or ''}".strip()


def amount(value: float | None, unit: str | None = None) -> str:
    """A time that was observed or given, with its unit: whole from 100 on, and to three digits below that."""
    if value is None:
        return ""
    text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{text} {unit}" if unit else text


def supported_digits(value: float | None, low: float | None, high: float | None) -> int:
    """Two digits, and one more for each tenfold narrowing of the bounds."""
    if not value or low is None or high is None or not low < high < math.inf:
        return 2
    return min(max(2, 2 + math.floor(math.log10(1.5 * abs(value) / (high - low)))), 6)


def estimate(row: Mapping[str, Any], name: str, against: float | None = None) -> str:
    """The column `name`, to the digits that its bounds support; the lower bound where there is no estimate."""
    value, low = row[name], row[f"{name}_low"]
    if value is None:
        return "" if low is None else f"at least {lower(low, 2, against)}"
    return nearest(value, supported_digits(value, low, row[f"{name}_high"]), against)


def bounds(row: Mapping[str, Any], name: str, against: float | None = None) -> str:
    """The columns `name_low` and `name_high`, rounded outward. Empty where there is no estimate."""
    value, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    if value is None:
        return ""
    return interval(low, high, supported_digits(value, low, high), against)


def with_bounds(row: Mapping[str, Any], name: str, unit: str | None = None, against: float | None = None) -> str:
    """An estimate with its unit and its bounds: "15 hours (11 to 22)"."""
    shown, limits = estimate(row, name, against), bounds(row, name, against)
    return f"{shown}{f' {unit}' if unit and shown else ''}{f' ({limits})' if limits else ''}"


def predicted(row: Mapping[str, Any], name: str, noun: str = "") -> str:
    """A count to come, with its prediction bounds, which are whole: "17 failures (8 to 29)"."""
    expected, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    if expected < 1:
        shown = significant(expected, 1)
    else:
        shown = significant(float(round(expected)), supported_digits(expected, low, high)).partition(".")[0]
    if noun:
        shown += f" {noun}{'' if shown == '1' else 's'}"
    return shown if high is None else f"{shown} ({low:,} to {high:,})"


def percent(share: float | None) -> str:
    """Never 0% or 100% for what is merely unlikely or likely."""
    if share is None:
        return ""
    return "under 1%" if share < 0.005 else "over 99%" if share > 0.995 else f"{share:.0%}"


def p_value(p: float | None) -> str:
    return "" if p is None else "< 0.001" if p < 0.001 else significant(p, 2)


def p_statement(p: float | None) -> str:
    return "p not defined" if p is None else f"p {'' if p < 0.001 else '= '}{p_value(p)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def sentence(text: str) -> str:
    """The text with a capital and a full stop. A file's path at its start keeps its spelling."""
    text = text.replace("`", "")
    opening = text[:1] if "/" in text.partition(" ")[0] else text[:1].upper()
    return f"{opening}{text[1:]}{'' if text.endswith('.') else '.'}"
