"""Programs laid out along A, ready to be scanned for a change of slope.

With A(C) the sum of ln(C/t) over the failures up to C, a power law is a Poisson process of rate beta along A, and a
change of slope is a step in that rate. A cell is one distinct time or interval, and a change may follow any cell.
"""

from dataclasses import dataclass

import numpy as np

from relgrowth_core._numerics import (
    Flags,
    Floats,
    Indices,
    cumulate_by,
    ends_of,
    extreme_by,
    previous_in,
    starts_of,
    sum_by,
)
from relgrowth_core.growth import Histories, mean_log_times

# These are our own choices. benchmarks/change_study.py shows the rate of false changes that they give on rounded times.
# Within this many rounding steps of zero, the way in which times were rounded would decide the result.
_UNRESOLVED_STEPS = 10
# Two cells are neighbours if they are less than this many steps apart: one, with room for error in the step.
_NEIGHBOUR_STEPS = 1.5
# Ties are put down to batches when their excess is this many standard deviations above what rounding gives.
_BATCH_DEVIATIONS = 3
# The variance of that excess under rounding alone, as a multiple of the pairs in neighbouring steps.
_EXCESS_VARIANCE = 3


@dataclass(frozen=True, eq=False)
class Stretches:
    """Parts of programs to scan: the cells [first, stop), between the totals (n0, a0) and (n1, a1)."""

    program: Indices
    first: Indices
    stop: Indices
    n0: Floats
    a0: Floats
    n1: Floats
    a1: Floats
    ends_on_failure: Flags

    def joined(self, others: "Stretches") -> "Stretches":
        """These stretches, and then the others."""
        return Stretches(*map(np.concatenate, zip(vars(self).values(), vars(others).values(), strict=True)))

    def take(self, which: Indices | Flags) -> "Stretches":
        """Some of the stretches."""
        return Stretches(*(column[which] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Cells:
    """The distinct times (or intervals) of each program, with the failures `n` and the sum `a` up to each.

    The last three have an entry for each program: all of it that can be scanned, the size of its batches of tied
    failures, and the bunching that the search allows for.
    """

    program: Indices
    time: Floats
    count: Floats
    n: Floats
    a: Floats
    whole: Stretches
    batch_size: Floats
    bunching: Floats

    @property
    def dispersion(self) -> Floats:
        """What each program's likelihood ratios are divided by. Batches are bunches too, so only the larger counts."""
        return np.maximum(self.batch_size, self.bunching)

    def between(self, program: Indices, left: Indices, right: Indices) -> Stretches:
        """From one cell to another; -1 stands for the program's own beginning or end."""
        whole = self.whole.take(program)
        is_first = left < 0
        is_last = right < 0
        return Stretches(
            program,
            np.where(is_first, whole.first, left + 1),
            np.where(is_last, whole.stop, right),
            np.where(is_first, whole.n0, self.n[left]),
            np.where(is_first, whole.a0, self.a[left]),
            np.where(is_last, whole.n1, self.n[right]),
            np.where(is_last, whole.a1, self.a[right]),
            ~is_last | whole.ends_on_failure,
        )


def build_cells(h: Histories, beta: Floats, eligible: Flags) -> Cells:
    """The cells of the `eligible` programs. `beta` places grouped failures within their intervals."""
    size = len(h.names)
    program, time, n, log_sum = _totals_at_distinct_times(h, beta, eligible)
    is_first, is_last = starts_of(program), ends_of(program)
    count = n - previous_in(program, n)
    horizon = h.horizon[program]
    binned = h.grouped[program]

    # Tied times stand for a span, so their cell closes half-way to the next. One lone pair is taken as written.
    tied = (count > 1) & ~binned
    extra_failures = sum_by(program, tied * (count - 1), size)
    is_span = tied & (extra_failures > 1)[program]
    following = np.where(is_last, horizon, np.roll(time, -1))
    halfway = (time + following) / 2
    a = n * np.log(np.where(is_span, halfway, time) / horizon) - log_sum

    # To begin with, each program is scanned from zero to its horizon.
    first = np.searchsorted(program, np.arange(size), "left")
    stop = np.searchsorted(program, np.arange(size), "right")
    n0, a0, n1, a1 = np.zeros((4, size))
    n1[program[is_last]] = n[is_last]
    a1[program[is_last]] = -log_sum[is_last]
    ends_on_failure = h.free_failures < h.failures

    # Ties at the very end have no span that is known, so the scan stops half a step before them.
    cut = np.flatnonzero(is_last & ~is_first & is_span & (time == horizon))
    owner = program[cut]
    n1[owner] = n[cut - 1]
    a1[owner] = n[cut - 1] * np.log(halfway[cut - 1] / horizon[cut]) - log_sum[cut - 1]
    stop[owner] = cut
    ends_on_failure[owner] = False

    # The scan starts after the last cell that is too near zero for its log time to be known. The rounding step is
    # taken as the smallest gap, and many failures magnify its error, so they push the start further out.
    gap = time - previous_in(program, time)
    step = extreme_by(program, gap, size, np.minimum)[program]
    near_zero = time < step * np.maximum(_UNRESOLVED_STEPS, np.sqrt(n) / 2)
    up_to_first_count = binned & (n == count)
    unresolved = np.flatnonzero((tied & near_zero) | up_to_first_count)
    origin = unresolved[ends_of(program[unresolved])]
    owner = program[origin]
    n0[owner] = n[origin]
    a0[owner] = np.maximum(a[origin], 0)
    first[owner] = origin + 1

    whole = Stretches(np.arange(size), first, stop, n0, a0, n1, a1, ends_on_failure)
    scanned = (np.arange(len(time)) >= first[program]) & ~binned
    batch_size = _batch_size(program, count * scanned, gap < _NEIGHBOUR_STEPS * step, size)
    return Cells(program, time, count, n, a, whole, batch_size, np.ones(size))


def _totals_at_distinct_times(h: Histories, beta: Floats, eligible: Flags) -> tuple[Indices, Floats, Floats, Floats]:
    """Each cell's program and time, with the failures and the sum of ln(t/horizon) up to it."""
    chosen = eligible[h.program]
    program, time, count = h.program[chosen], h.time[chosen], h.count[chosen]
    n = h.failures_before[chosen] + count
    log_sum = cumulate_by(program, count * mean_log_times(h, beta)[chosen])
    closes = ends_of(program) | (np.diff(time, append=-1) != 0)
    return program[closes], time[closes], n[closes], log_sum[closes]


def _batch_size(program: Indices, count: Floats, adjoins: Flags, size: int) -> Floats:
    """How many failures each program logs at a time; 1 unless there is clear evidence of batches.

    Failures logged in batches are fewer independent events than they seem, which would inflate every ratio.
    Rounding ties a failure to others in its own step no more often than it puts them in the next step.
    """
    if not np.any(count > 1):
        return np.ones(size)
    same_step = sum_by(program, count * np.maximum(count - 1, 0), size)
    next_step = sum_by(program, count * previous_in(program, count) * adjoins, size)
    excess = same_step - next_step
    # One tied pair counts as two here, and is never taken for a batch.
    is_real = (excess > _BATCH_DEVIATIONS * np.sqrt(_EXCESS_VARIANCE * next_step)) & (same_step > 2)
    return 1 + is_real * excess / np.maximum(sum_by(program, count, size), 1)
