"""A program's record cut into cells that should each hold about as many failures, for the review of a suspected rise.

Every array has a row for each review. Rows have different numbers of cells, and the spare ones are empty.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from relgrowth_core._numerics import Flags, Floats, Indices
from relgrowth_core.monitoring._looks import Looks

YEAR = 365.25
# All of these are our own choices. The grid of beta is in steps of 9%, with a constant rate in the middle.
CONSTANT = 29
BETAS = 2 ** (np.arange(-CONSTANT, CONSTANT + 1) / 8)
# A cell of history should hold this many failures, if that gives neither too few cells nor too many.
_FAILURES_A_CELL = 6
_FEWEST_HISTORY_CELLS, HISTORY_CELLS = 12, 60
_WINDOW_CELLS = 16
# History goes back this far, unless that would leave it fewer failures than these.
_DAYS_OF_HISTORY = 5 * YEAR
_FEWEST_IN_HISTORY = 100
# The usual step between looks is the median of the last so many.
_RECENT_GAPS = 9
# Bunching is measured in up to this many cells of about two failures, just before the window.
_FINE_CELLS = 300
_FAILURES_A_FINE_CELL = 2
# The same is done in the window, in up to this many cells.
_FINE_WINDOW_CELLS = 60
# Anscombe's constant, which steadies the variance of the root of a small count.
_ANSCOMBE = 3 / 8


class Record(NamedTuple):
    """One program's looks, after a first entry for its origin.

    at       where each look is on the program's axis
    opens    the earliest that its failures can have come; `at` itself if their times are exact
    n        the failures so far
    day      its date as a number of days, or NaN if the program has no calendar
    dated    whether any look so far had a date
    beta     the place in BETAS of the power law that fitted best so far
    mass_of  gives the failures expected by each look under one of BETAS, up to a factor
    """

    at: Floats
    opens: Floats
    n: Floats
    day: Floats
    dated: Flags
    beta: Indices
    mass_of: Callable[[int], Floats]


def record_from(looks: Looks, origin: float, beta: Indices, mass_of: Callable[[int], Floats]) -> Record:
    """The record of one program's `looks`. Like them, `beta` and `mass_of` have no entry for the origin."""
    at, opens = np.append(origin, looks.at), looks.opens
    is_tie = (opens == looks.at) & (looks.failures > 1)
    if is_tie.any():
        # Failures that share a time have mostly been rounded up to it, by about the usual step between looks.
        usual_gap = pl.Series(np.diff(at)).rolling_median(_RECENT_GAPS, min_samples=1).to_numpy()
        opens = np.where(is_tie, opens - usual_gap, opens)
    # Dates that are missing or out of order take the latest so far, and those before the first date take that.
    day = np.fmax.accumulate(np.append(np.nan, looks.day))
    return Record(
        at,
        np.append(origin, np.clip(opens, at[:-1], at[1:])),
        np.append(0, np.cumsum(looks.failures)),
        np.fmax(day, np.fmin.reduce(day)),
        np.isfinite(day),
        np.append(0, beta),
        cache(lambda place: np.append(0, mass_of(place))),
    )


class Cells(NamedTuple):
    """The first HISTORY_CELLS columns are the history, and the rest the window.

    failures    those in each cell
    due         those that the power law of the history gives it
    steady      those that a constant rate gives it
    tilt        the change in the log of `due` with the log of beta
    day, days   its middle and its length on the calendar; with none, as if the record so far spanned a year
    fine_*      the failures, and those due, in the fine cells of the history
    late_*      the same in the fine cells of the window
    dated       whether the calendar is a real one, for each review
    """

    failures: Floats
    due: Floats
    steady: Floats
    tilt: Floats
    day: Floats
    days: Floats
    fine_count: Floats
    fine_due: Floats
    late_count: Floats
    late_due: Floats
    dated: Flags


def cut(record: Record, then: Indices, now: Indices) -> Cells:
    """The cells of the windows that open after the looks `then` and close at the looks `now`, and of their history."""
    betas = np.minimum(record.beta[then], len(BETAS) - 2)
    parts = [_cut_under(record, int(beta), then[betas == beta], now[betas == beta]) for beta in np.unique(betas)]
    if len(parts) == 1:
        return parts[0]
    as_given = np.argsort(np.argsort(betas, kind="stable"))
    return Cells._make(values[as_given] for values in stacked(parts))


def root_excess(count: Floats, due: Floats) -> Floats:
    """How far each count is above what is due, on the scale on which a Poisson count has a variance of 1."""
    return np.asarray(2 * (np.sqrt(count + _ANSCOMBE) - np.sqrt(due + _ANSCOMBE)))


def stacked(parts: Sequence[Cells]) -> Cells:
    """The reviews of several parts, one below another."""
    return Cells(*(np.concatenate(pieces) for pieces in zip(*parts, strict=True)))


def _cut_under(record: Record, beta: int, then: Indices, now: Indices) -> Cells:
    """`cut`, for reviews whose histories have the same beta."""
    mass = np.maximum.accumulate(record.mass_of(beta))
    opening_mass = np.interp(record.opens, record.at, mass)
    is_span = record.opens < record.at

    def edges(first: Floats, last: Floats, number: Floats, most: int, looks: tuple[Indices, Indices]) -> list[Floats]:
        """The mass and the failures so far at the edges of equal cells, which hold the failures of these `looks`."""
        shares = np.minimum(np.arange(most + 1) / number[:, None], 1)
        edge = first[:, None] + shares * (last - first)[:, None]
        passed = np.searchsorted(mass, edge, "right") - 1
        # Failures that are known only by their day or their interval cannot be parted, so the edge moves to its end.
        following = np.minimum(passed + 1, len(mass) - 1)
        is_inside = is_span[following] & (opening_mass[following] < edge) & (shares > 0)
        edge = np.where(is_inside, mass[following], edge)
        before, final = (look[:, None] for look in looks)
        passed = np.where(shares == 0, before, np.where(shares == 1, final, np.clip(passed + is_inside, before, final)))
        return [np.minimum(edge, last[:, None]), record.n[passed]]

    start = _start_of_history(record, then)
    # A silence before a bad day is history, and no part of the window.
    opened = np.where(is_span[then + 1], opening_mass[then + 1], mass[then])
    in_history = record.n[then] - record.n[start]
    rate = in_history / (opened - mass[start])
    history_cells = np.clip(in_history // _FAILURES_A_CELL, _FEWEST_HISTORY_CELLS, HISTORY_CELLS)
    as_wide = np.round(history_cells * (mass[now] - opened) / (opened - mass[start]))
    history = edges(mass[start], opened, history_cells, HISTORY_CELLS, (start, then))
    window = edges(opened, mass[now], np.clip(as_wide, 1, _WINDOW_CELLS), _WINDOW_CELLS, (then, now))
    edge, n = (np.hstack([early, late[:, 1:]]) for early, late in zip(history, window, strict=True))

    # Where a look holds many failures, the fine cells can be no finer than the looks.
    fine_start = np.maximum(then - _FINE_CELLS * _FAILURES_A_FINE_CELL, start)
    fine_cells = np.maximum((then - fine_start) // _FAILURES_A_FINE_CELL, 1).astype(float)
    fine_edge, fine_n = edges(mass[fine_start], opened, fine_cells, _FINE_CELLS, (fine_start, then))
    late_cells = np.clip((now - then) // _FAILURES_A_FINE_CELL, 1, _FINE_WINDOW_CELLS).astype(float)
    late_edge, late_n = edges(opened, mass[now], late_cells, _FINE_WINDOW_CELLS, (then, now))

    widths = np.diff(edge)
    steeper = np.diff(np.interp(edge, mass, record.mass_of(beta + 1)))
    tilt = np.log(steeper / widths) / np.log(BETAS[1] / BETAS[0])
    elapsed = np.interp(edge, mass, record.at - record.at[0])
    as_if_dated = YEAR * elapsed / elapsed[:, -1:]
    day = np.where(record.dated[now, None], np.interp(edge, mass, record.day), as_if_dated)
    exposure = np.diff(np.interp(edge, mass, record.mass_of(CONSTANT)))
    return Cells(
        np.diff(n),
        rate[:, None] * widths,
        (in_history / exposure[:, :HISTORY_CELLS].sum(axis=1))[:, None] * exposure,
        np.where(np.isfinite(tilt), tilt, 0),
        (day[:, 1:] + day[:, :-1]) / 2,
        np.diff(day),
        np.diff(fine_n),
        rate[:, None] * np.diff(fine_edge),
        np.diff(late_n),
        rate[:, None] * np.diff(late_edge),
        record.dated[now],
    )


def _start_of_history(record: Record, then: Indices) -> Indices:
    """The look after which each window's history begins."""
    if np.isnan(record.day[-1]):
        return np.zeros_like(then)
    by_days = np.searchsorted(record.day, record.day[then] - _DAYS_OF_HISTORY)
    by_failures = np.searchsorted(record.n, record.n[then] - _FEWEST_IN_HISTORY, "right") - 1
    return np.asarray(np.maximum(np.minimum(by_days, by_failures), 0))
