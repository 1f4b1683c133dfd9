"""How much evidence raises an alert of a rise, and the chance that a sound program would show so much.

Every figure here is set by simulation (benchmarks/alert_study.py), so that under 5% of sound programs raise an alert
in their first 365 failures, unless a season sets in quickly. Between the figures of a table, values lie on a
straight line.
"""

from typing import NamedTuple

import numpy as np

from relgrowth_core._numerics import Flags, Floats
from relgrowth_core.monitoring._cusum import lateness_in_life

# The bar, by the failures expected in the window. Long windows overlap, and so have fewer chances to mislead. With no
# calendar a wave can be stretched over any rise, which weakens the evidence for the abrupt and the lasting alike.
_EXPECTED = (25, 45, 110, 160)
_BAR_WITH_CALENDAR = (6.2, 6.2, 6.1, 5.3)
_BAR_WITHOUT = (5.03, 5.75, 5.75, 3.0)
# By the failures of the history. A season is most often taken for a rise after about 70, when all lay in its trough.
_HISTORIES = (30, 70, 180)
_MORE_WITHOUT_CALENDAR = (0, 0.5, 0)
# Where up to a third of sound programs have strong seasons, this share of them reach the bar.
_CHANCE_AT_THE_BAR = (0.012, 0.018, 0.012)


class Judged(NamedTuple):
    """For each window: whether it `passes` the bar, and the `chance` that a sound program would show so much."""

    passes: Flags
    chance: Floats


def judge(evidence: Floats, expected: Floats, history: Floats, has_calendar: Flags) -> Judged:
    """Hold each window's evidence to its bar, given the failures `expected` in it and those of its `history`."""
    dated = np.interp(expected, _EXPECTED, _BAR_WITH_CALENDAR)
    undated = np.interp(expected, _EXPECTED, _BAR_WITHOUT) + np.interp(history, _HISTORIES, _MORE_WITHOUT_CALENDAR)
    surplus = evidence - np.where(has_calendar, dated, undated) - lateness_in_life(history)
    return Judged(surplus >= 0, np.interp(history, _HISTORIES, _CHANCE_AT_THE_BAR) * np.exp(-surplus))
