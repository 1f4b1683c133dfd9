"""Each record as counts in the same number of bins, so that all programs are worked on side by side."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from relgrowth_core._numerics import TINY, Flags, Floats, Indices, extreme_by, place_in, starts_of, sum_by
from relgrowth_core.today._record import Record

# These are our own choices. With this many bins a change is placed to within about 4% of the failures.
BINS = 24
# Bins expect equal counts under the single curve, with its beta kept within these, so that none is very long.
_BETAS = (0.35, 1.2)
# Edges are moved by this share, so that none falls on a failure at a round time, where rounding would pick its side.
_OFF_ROUND = 1 - 1e-7
# A log is coarsely rounded if it has more than so many failures for each time that it records.
_FAILURES_A_TIME = 3
# So many of a program's stated moments, the weightiest, get an edge of their own. The others go to the nearest edge.
_MOST_STATED_EDGES = 8


@dataclass(frozen=True, eq=False)
class Bins:
    """Arrays with a row for each bin and a column for each program.

    The first bin starts at zero and has a failure, and the last ends at 1. A bin may have no length.

    Attributes
    ----------
    end, count
        Where each bin ends, and its failures.
    stated
        The weight of the stated moments at its end.
    beta
        For each program, the beta under which the bins were laid out.
    """

    end: Floats
    count: Floats
    stated: Floats
    beta: Floats

    @cached_property
    def start(self) -> Floats:
        return np.vstack([np.zeros_like(self.end[:1]), self.end[:-1]])

    @cached_property
    def has_length(self) -> Floats:
        """1 for each bin that has a length, and otherwise 0."""
        return (self.end > self.start).astype(float)

    def exposure(self, slope: float | Floats = 0) -> Floats:
        """The failures that each bin expects of a rate of t**slope. It is never quite zero."""
        return np.maximum(np.diff(self.end ** (1 + slope), axis=0, prepend=0) / (1 + slope), TINY)

    def only(self, columns: Indices | Flags) -> "Bins":
        """Some of the programs."""
        return Bins(self.end[:, columns], self.count[:, columns], self.stated[:, columns], self.beta[columns])

    def in_causes(self, columns: Indices, bunching: Floats) -> "Bins":
        """Some of the programs, each with its counts divided by its bunching, as if they were independent."""
        count = self.count[:, columns] / bunching
        # The first bin held at least one cause, however many records a cause leaves.
        count[0] = np.maximum(count[0], 1)
        return replace(self.only(columns), count=count)


def lay_out_bins(record: Record, beta: Floats, stated: pl.DataFrame) -> Bins:
    """The bins of programs that each have a failure. `stated` has the `program`, `share` and `weight` of moments."""
    beta = np.clip(np.nan_to_num(beta, nan=1), *_BETAS)
    end = (np.arange(1, BINS + 1)[:, None] / BINS) ** (1 / beta) * _OFF_ROUND
    end[-1] = 1
    end[:-1] = _onto_rounding_grid(end[:-1], record)
    weight = _move_to_stated(end, beta, stated)

    programs = np.arange(len(beta))
    event_keys = record.keys(record.program, record.time)
    end = _out_of_intervals(end, record, event_keys)
    so_far = np.append(0, np.cumsum(record.count))
    before = so_far[np.searchsorted(record.program, programs)]
    reached = so_far[np.searchsorted(event_keys, record.keys(programs, end), "right")] - before

    # The first bin is stretched to the first edge that has a failure before it.
    first = np.argmax(reached > 0, axis=0)
    weight[reached == 0] = 0
    end = np.maximum(end, end[first, programs])
    reached = np.maximum(reached, reached[first, programs])
    return Bins(end, np.diff(reached, axis=0, prepend=0), weight, beta)


def _onto_rounding_grid(end: Floats, record: Record) -> Floats:
    """The edges of each coarsely rounded log, moved to just after the nearest time that it could have recorded.

    Otherwise one bin would hold four such times and its neighbour five, and the counts would seem to come in bunches.
    """
    size = end.shape[1]
    is_exact = (record.since == record.time) & (record.count > 0)
    program, time = record.program[is_exact], record.time[is_exact]
    gap = np.where(starts_of(program), np.inf, np.diff(time, prepend=0))
    distinct_times = sum_by(program, gap > 0, size)
    is_coarse = sum_by(program, record.count[is_exact], size) > _FAILURES_A_TIME * distinct_times
    if not is_coarse.any():
        return end
    step = extreme_by(program, np.where(gap > 0, gap, np.inf), size, np.minimum)
    # Failures at a few times are bursts, and show no grid.
    is_coarse &= distinct_times >= BINS
    last = extreme_by(program, time, size)[is_coarse]
    steps_back = np.round((last - end[:, is_coarse]) / step[is_coarse])
    moved = end.copy()
    moved[:, is_coarse] = np.clip((last - steps_back * step[is_coarse]) / _OFF_ROUND, 0, 1)
    return moved


def _move_to_stated(end: Floats, beta: Floats, stated: pl.DataFrame) -> Floats:
    """Move an edge onto each stated moment, in place, and give the weight of the moments at each edge."""
    weight = np.zeros_like(end)
    stated = stated.filter(pl.col("share").is_between(0, 1, "none"))
    stated = stated.sort("program", "weight", "share", descending=[False, True, True])
    program, share, own_weight = (stated[name].to_numpy() for name in ("program", "share", "weight"))
    rank = place_in(program)
    for turn in range(_MOST_STATED_EDGES):
        whose, at = program[rank == turn], share[rank == turn]
        distance = np.abs(end[:-1, whose] ** beta[whose] - at ** beta[whose])
        edge = np.argmin(np.where(weight[:-1, whose] > 0, np.inf, distance), axis=0)
        end[edge, whose] = at
        weight[edge, whose] = own_weight[rank == turn]
    others = rank >= _MOST_STATED_EDGES
    nearest = np.argmin(np.abs(end[:-1, program[others]] - share[others]), axis=0)
    np.add.at(weight, (nearest, program[others]), own_weight[others])

    # An edge may have been moved past its neighbour.
    order = np.argsort(end, axis=0, kind="stable")
    end[:] = np.take_along_axis(end, order, axis=0)
    return np.take_along_axis(weight, order, axis=0)


def _out_of_intervals(end: Floats, record: Record, event_keys: Floats) -> Floats:
    """Each edge that would divide a counted interval, moved to the nearer of its ends."""
    if not np.any(record.since < record.time):
        return end
    programs = np.arange(end.shape[1])
    following = np.minimum(np.searchsorted(event_keys, record.keys(programs, end)), len(event_keys) - 1)
    since, until = record.since[following], record.time[following]
    divides = (record.program[following] == programs) & (since < end) & (end < until)
    nearer = np.where((end - since < until - end) & (since > 0), since, until)
    return np.maximum.accumulate(np.where(divides, nearer, end), axis=0)
