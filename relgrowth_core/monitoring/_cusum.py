"""The CUSUM that the watch on one clock and the watch on a fleet share. It suspects a rise, and ends an alert.

At each look the statistic is the largest log likelihood ratio, over recent windows, of "a raised rate in the window"
to "as the program's own history predicts", with a baseline that is estimated as it goes. It uses nothing after the
look, so one pass over a year finds what a look every night would have found.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relgrowth_core._numerics import Flags, Floats, Indices, cumulate_by
from relgrowth_core.monitoring._windows import WindowRatio, best_window

# The stated false-alarm rates are for a program's first so many failures.
_CALIBRATED_FAILURES = 365
# The rest are our own choices.
# After those, the evidence that is needed gains this much for each factor of e in the failures, which is fast enough
# for the chance of ever alarming to stay bounded.
_GROWTH = 2
# A look is reviewed from this statistic on, and an alert has ended once the statistic is below `CALM`.
SUSPICIOUS = 5.5
CALM = 1.5
# The statistic at which an alert is usually raised.
_THRESHOLD = 6.9
# The rise that a window is tested for: a doubling if it is short, and no less than half again however long.
_LEAST_RISE, _MOST_RISE = 1.5, 2.0
# A window's ratio is at most its excess of failures times the log of the rise, so a smaller excess is never suspicious.
LEAST_SUSPICIOUS_EXCESS = SUSPICIOUS / np.log(_MOST_RISE)
# A window of up to this many failures is judged however short the history before it.
_SHORT_WINDOW = 60
# Counts are taken to scatter more than chance only by what is left after this many standard errors.
_DISPERSION_ALLOWANCE = 2
# The variance of the square of an exponential gap's deviation, for a mean of 1: its fourth central moment, 9, less 1.
_VARIANCE_OF_SQUARES = 8


@dataclass(frozen=True)
class Evidence:
    """At each look: the statistic, and the look after which its window opens."""

    statistic: Floats
    opening: Indices


@dataclass(frozen=True)
class QuietSpells:
    """The stretches with no failure that come before some looks.

    `precedes` marks those looks. `ratio_for(looks)` gives the windows' ratios as they stood at the end of the spells
    before `looks`, which is when the evidence was weakest.
    """

    precedes: Flags
    ratio_for: Callable[[Indices], WindowRatio]


def rise_to_test(inside: Floats, total: Floats) -> Floats:
    """The rise that would just reach the threshold, with this many of the failures so far inside the window."""
    information = np.maximum(inside * (1 - inside / np.maximum(total, 1)), 1)
    rise = np.exp(np.sqrt(2 * _THRESHOLD / information))
    return np.asarray(np.clip(rise, _LEAST_RISE, _MOST_RISE))


def has_history(inside: Floats, total: Floats) -> Flags:
    """Whether a window can be judged. A long one needs a history of at least half its own failures."""
    return np.asarray(inside <= np.maximum(2 * (total - inside), _SHORT_WINDOW))


def running_sum(group: Indices, values: Floats) -> Floats:
    """`cumulate_by`, spared its fixed cost where there is one group, as there is for each fleet."""
    return np.cumsum(values) if len(group) and group[0] == group[-1] else cumulate_by(group, values)


def dispersion(group: Indices, count: Floats, due: Floats) -> Floats:
    """How many times more than a Poisson process the counts have scattered so far; never less than 1."""
    n = running_sum(group, count)
    count_squares = running_sum(group, count**2)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = n / running_sum(group, due)
        squares = count_squares - 2 * rate * running_sum(group, count * due) + rate**2 * running_sum(group, due**2)
        scatter = squares / n - _DISPERSION_ALLOWANCE * np.sqrt(_VARIANCE_OF_SQUARES / n)
        # A few long quiet spells inflate that sum too, but only bunched failures make false alarms.
        bunching = count_squares / n
        return np.asarray(np.fmax(np.fmin(scatter, bunching), 1))


def lateness_in_life(failures: Floats) -> Floats:
    """What is taken off the log of any evidence, for the many looks that a program with so many failures has had."""
    return np.asarray(_GROWTH * np.log(np.maximum(failures / _CALIBRATED_FAILURES, 1)))


def calmed_before(program: Indices, suspects: Indices, opening: Indices, quiet: QuietSpells) -> Flags:
    """Whether the statistic fell to calm in the quiet spell before each look. Only the `suspects` are examined."""
    calmed = np.zeros(len(program), dtype=bool)
    if len(suspects):
        ratio_of = quiet.ratio_for(suspects)
        # The look's own best window nearly always shows that the alert stood, which spares a search.
        stood = ratio_of(opening[suspects], suspects) >= CALM
        doubtful = suspects[~stood]
        statistic, _ = best_window(program, ratio_of, among=doubtful)
        calmed[doubtful] = statistic[doubtful] < CALM
    return calmed
