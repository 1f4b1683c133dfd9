"""Patterns must match alike on every supported Python."""

import re

from support import ROOT

_SOURCE = ("contracts", "dashboards", "expectations", "flows", "relgrowth_core", "sql")


def opening_of(line, closing):
    """The place of the bracket that the one at `closing` closes."""
    depth = 0
    for place in range(closing, -1, -1):
        depth += {")": 1, "(": -1}.get(line[place], 0)
        if depth == 0:
            return place
    raise AssertionError(f"write the whole group on one line: {line}")


def test_a_possessive_repeat_is_of_an_atomic_group():
    """Before 3.11.5, as in Debian 12, such a repeat of any other group keeps what its last, failed round took."""
    lines = [
        line
        for folder in _SOURCE
        for path in (ROOT / folder).rglob("*.py")
        for line in path.read_text(encoding="utf-8").splitlines()
    ]
    groups = [line[opening_of(line, found.start()) :] for line in lines for found in re.finditer(r"\)[*+?]\+", line)]
    assert groups
    assert [group for group in groups if not group.startswith("(?>")] == []
