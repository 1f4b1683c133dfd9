"""The likelihood ratio for a change of slope after each cell. One cumulative sum gives it at every candidate."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from relgrowth_core._numerics import Flags, Floats, Indices, extreme_by, ranges, starts_of, sum_by
from relgrowth_core.changes._cells import Cells, Stretches

# A closing stretch with too few failures is a candidate only if the slope before it promised this many, and twice
# what it had. Our own choice: it lets a long silence count as a change. The shipped null table depends on it.
_QUIET_STRETCH_EXPECTED = 6
# The least ratio of an allowed candidate, since zero marks one that is not allowed.
_JUST_ABOVE_ZERO = 1e-12


def likelihood_ratio(n1: Floats, a1: Floats, n2: Floats, a2: Floats, fewest: int) -> Floats:
    """Twice the log ratio of two rates to one, for n failures in a stretch a of A; zero where no change may be put."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = (n1 + n2) / (a1 + a2)
        # With n2 = 0 the second term is zero, and the maximum only keeps its logarithm finite.
        ratio = 2 * (n1 * np.log(n1 / (a1 * rate)) + n2 * np.log(np.maximum(n2, 1) / (a2 * rate)))
    return np.where(_may_change(n1, a1, n2, a2, fewest), np.maximum(ratio, _JUST_ABOVE_ZERO), 0)


def _may_change(n1: Floats, a1: Floats, n2: Floats, a2: Floats, fewest: int) -> Flags:
    is_quiet = n1 * a2 >= a1 * np.maximum(_QUIET_STRETCH_EXPECTED, 2 * n2)
    return (n1 >= fewest) & (a1 > 0) & (a2 > 0) & ((n2 >= fewest) | is_quiet)


@dataclass(frozen=True, eq=False)
class Scan:
    """Every candidate `cell` of every `stretch`, with the failures and the A on each side of it."""

    stretch: Indices
    cell: Indices
    n1: Floats
    a1: Floats
    n2: Floats
    a2: Floats
    ratio: Floats

    def best(self, stretches: int) -> tuple[Floats, Indices]:
        """Each stretch's largest ratio (NaN if it has no candidate) and the first cell that gives it."""
        largest = extreme_by(self.stretch, self.ratio, stretches)
        # Reversed, so that of several equal ratios the first is written last.
        at_top = np.flatnonzero(self.ratio == largest[self.stretch])[::-1]
        cell = np.full(stretches, -1)
        cell[self.stretch[at_top]] = self.cell[at_top]
        return largest, cell


def scan(cells: Cells, stretches: Stretches, fewest: int) -> Scan:
    """Try a change after every cell of every stretch, and keep the places where one is allowed."""
    stretch, cell = ranges(stretches.first, stretches.stop)
    n, a = cells.n[cell], cells.a[cell]
    n1 = n - stretches.n0[stretch]
    a1 = a - stretches.a0[stretch]
    n2 = stretches.n1[stretch] - n
    a2 = stretches.a1[stretch] - a
    ratio = likelihood_ratio(n1, a1, n2, a2, fewest) / cells.dispersion[stretches.program][stretch]
    allowed = ratio > 0
    # The failures that a change needs on each side are so many causes, or one bunch alone would make a change.
    bunched = np.flatnonzero((cells.bunching > 1)[stretches.program][stretch])
    bunching = cells.bunching[cells.program[cell[bunched]]]
    causes_before, causes_after = n1[bunched] / bunching, n2[bunched] / bunching
    allowed[bunched] &= _may_change(causes_before, a1[bunched], causes_after, a2[bunched], fewest)
    return Scan(stretch[allowed], cell[allowed], *(column[allowed] for column in (n1, a1, n2, a2, ratio)))


def few_candidates_p(found: Scan, largest: Floats) -> Floats:
    """Hunter's bound on the p-value from the correlation of neighbouring candidates; close where they are few."""
    odds = found.a1 / found.a2
    follows = ~starts_of(found.stretch)
    stretch = found.stretch[follows]
    correlation = np.sqrt(np.minimum(np.roll(odds, 1) / odds, 1))[follows]
    z = np.sqrt(largest)
    # The bound is the chance that the first candidate exceeds z, plus each chance of crossing z from one to the next.
    crossings = 4 * special.owens_t(z[stretch], np.sqrt((1 - correlation) / (1 + correlation)))
    return np.asarray(2 * special.ndtr(-z) + sum_by(stretch, crossings, len(largest)))
