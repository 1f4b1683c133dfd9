"""A fleet's exposure and failures, added up in cells of one pool of units, one period and one band of age.

In all but a large fleet each unit is a pool by itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relgrowth_core._numerics import Floats, Indices, ranges, sum_by
from relgrowth_core.fleet._axes import Builds, age_edges, period_edges
from relgrowth_core.fleet._record import Failures, FleetRecord, Incomplete, Stretches

# All are our own choices. In a fleet of more units, those that are alike are pooled.
_MOST_UNPOOLED = 1000
# Pooled units agree in their exposure and their age to this difference in the log.
_POOL_WIDTH = 0.15
# So many units are cut into pieces at a time, which bounds the memory.
_UNITS_AT_A_TIME = 10_000
# More pieces than this are worth adding up.
_MOST_PIECES = 10_000
# A piece that is shorter than this share of the oldest age comes of rounding.
_SLIVER = 1e-7


class Cells(NamedTuple):
    """The `exposure` of each cell. Two rows may be of the same cell."""

    pool: Indices
    period: Indices
    band: Indices
    exposure: Floats


@dataclass(frozen=True, eq=False)
class FleetTable:
    """All that the likelihood needs of a fleet. Periods in which nothing was watched are left out.

    Attributes
    ----------
    cells
        Their exposure is scaled down where the records are incomplete.
    opens, closes, late_error
        For each period: its days, and the standard error of the log of its share on record.
    pool, pairs
        For each unit: its pool, and the ordered pairs of its failures that share a period (if undated, a band).
    by_band, by_period
        The failures in each.
    """

    cells: Cells
    age_edges: Floats
    opens: Floats
    closes: Floats
    late_error: Floats
    pool: Indices
    pairs: Floats
    by_band: Floats
    by_period: Floats


class _Pieces(NamedTuple):
    """Stretches that each lie in one period and one band, in the order of their units and ages."""

    unit: Indices
    period: Indices
    band: Indices
    first: Floats
    last: Floats
    start: Floats
    end: Floats


def tabulate(record: FleetRecord, builds: Builds) -> FleetTable:
    """The table of a fleet."""
    ages, days, pool = age_edges(record), period_edges(record), _pools(record, builds)
    bands, periods = len(ages) - 1, len(days) - 1
    by_band, by_period, late = np.zeros(bands), np.zeros(periods), np.zeros(periods)
    pairs = np.zeros(len(pool))
    parts = []
    for units, pieces in _in_pieces(record.use, days, ages, len(pool)):
        count = _counts_in(pieces, record.failures.of_units(units.start, units.stop), record.oldest)
        by_band += sum_by(pieces.band, count, bands)
        by_period += sum_by(pieces.period, count, periods)
        slot, slots = (pieces.period, periods) if record.dated else (pieces.band, bands)
        together = sum_by((pieces.unit - units.start) * slots + slot, count, len(pairs[units]) * slots)
        pairs[units] = (together * (together - 1)).reshape(-1, slots).sum(axis=1)

        exposure = (pieces.end - pieces.start) * record.quantity[pieces.unit]
        if record.incomplete:
            share, error = _on_record(pieces, record.incomplete)
            late += sum_by(pieces.period, exposure * error, periods)
            exposure = exposure * share
        parts.append(Cells(pool[pieces.unit], pieces.period, pieces.band, exposure))
        parts = [_added_up(parts)]

    (cells,) = parts
    exposure = sum_by(cells.period, cells.exposure, periods)
    watched = exposure > 0
    cells = cells._replace(period=np.maximum(np.cumsum(watched) - 1, 0)[cells.period])
    late_error = late[watched] / exposure[watched]
    opens, closes = days[:-1][watched], days[1:][watched]
    return FleetTable(cells, ages, opens, closes, late_error, pool, pairs, by_band, by_period[watched])


def cells_of(use: Stretches, quantity: Floats, pool: Indices, days: Floats, ages: Floats) -> Cells:
    """The cells of any stretches, between these edges of the periods and of the bands."""
    parts: list[Cells] = []
    for _, pieces in _in_pieces(use, days, ages, len(pool)):
        exposure = (pieces.end - pieces.start) * quantity[pieces.unit]
        parts = [_added_up([*parts, Cells(pool[pieces.unit], pieces.period, pieces.band, exposure)])]
    return parts[0]


def _pools(record: FleetRecord, builds: Builds) -> Indices:
    """Each unit's pool. Units with the same effects, failures and exposure have the same frailty."""
    if len(record.quantity) <= _MOST_UNPOOLED:
        return np.arange(len(record.quantity))
    sizes = (record.unit_exposure / record.clusters, record.reached)
    rounded = (np.round(np.log(np.maximum(size / record.oldest, _SLIVER)) / _POOL_WIDTH) for size in sizes)
    pool = np.zeros(len(record.quantity), dtype=np.int64)
    for key in (builds.level, *record.attributes, record.unit_failures, *rounded):
        values, number = np.unique(key, return_inverse=True)
        _, pool = np.unique(pool * len(values) + number, return_inverse=True)
    return pool


def _in_pieces(use: Stretches, days: Floats, ages: Floats, units: int) -> Iterator[tuple[slice, _Pieces]]:
    """Some units at a time, with their stretches cut at every edge."""
    for first_unit in range(0, units, _UNITS_AT_A_TIME):
        chosen = slice(first_unit, first_unit + _UNITS_AT_A_TIME)
        own = use.of_units(chosen.start, chosen.stop)
        if not len(own.unit):
            continue
        pace = (own.end - own.start) / (own.last - own.first)
        age_on_day_zero = own.start - pace * own.first
        row, period, first, last = _cut(own.first, own.last, days)
        start, end = (age_on_day_zero[row] + pace[row] * day for day in (first, last))
        part, band, start, end = _cut(start, end, ages)
        pieces = _Pieces(own.unit[row[part]], period[part], band, first[part], last[part], start, end)
        is_real = end - start > _SLIVER * ages[-1]
        # Slivers are kept if there is nothing else, so that the failures have somewhere to go.
        if is_real.any() and not is_real.all():
            pieces = _Pieces(*(column[is_real] for column in pieces))
        yield chosen, pieces


def _cut(low: Floats, high: Floats, edges: Floats) -> tuple[Indices, Indices, Floats, Floats]:
    """Each interval's parts between the edges: the interval's row, the place among the edges, and the part's ends."""
    inner = edges[1:-1]
    row, place = ranges(np.searchsorted(inner, low, "right"), np.searchsorted(inner, high, "left") + 1)
    return row, place, np.maximum(low[row], edges[place]), np.minimum(high[row], edges[place + 1])


def _counts_in(pieces: _Pieces, failures: Failures, oldest: float) -> Floats:
    """The failures in each piece. Those of an interval are shared among its pieces by their lengths."""
    # All the units' ages are laid on one line, with room between one unit and the next.
    ends = (pieces.unit - pieces.unit[0]) * 2 + pieces.end / oldest
    place = (failures.unit - pieces.unit[0]) * 2
    own_last = np.maximum(np.searchsorted(ends, place + 1.5) - 1, 0)
    last = np.minimum(np.searchsorted(ends, place + failures.time / oldest - _SLIVER), own_last)
    if np.array_equal(failures.since, failures.time):
        return sum_by(last, failures.count, len(ends))
    first = np.minimum(np.searchsorted(ends, place + failures.since / oldest + _SLIVER), last)
    row, piece = ranges(first, last + 1)
    overlap = np.minimum(pieces.end[piece], failures.time[row]) - np.maximum(pieces.start[piece], failures.since[row])
    overlap = np.maximum(overlap, _SLIVER**2 * oldest)
    return sum_by(piece, overlap * (failures.count / sum_by(row, overlap, len(last)))[row], len(ends))


def _on_record(pieces: _Pieces, incomplete: Incomplete) -> tuple[Floats, Floats]:
    """Over each piece's days, the mean of the share on record, and of the share times its error."""
    days = np.column_stack([incomplete.opens, incomplete.closes]).ravel()

    def mean_of(values: Floats) -> Floats:
        gained = values * (incomplete.closes - incomplete.opens)
        so_far = np.column_stack([np.cumsum(gained) - gained, np.cumsum(gained)]).ravel()
        within = np.interp(pieces.last, days, so_far) - np.interp(pieces.first, days, so_far)
        return np.asarray(within / np.maximum(pieces.last - pieces.first, _SLIVER))

    share = np.maximum(1 - mean_of(1 - incomplete.share), _SLIVER)
    return share, mean_of(incomplete.share * incomplete.log_share_se)


def _added_up(parts: list[Cells]) -> Cells:
    cells = parts[0] if len(parts) == 1 else Cells(*map(np.concatenate, zip(*parts, strict=True)))
    if len(cells.pool) <= _MOST_PIECES:
        return cells
    periods, bands = cells.period.max() + 1, cells.band.max() + 1
    keys, cell = np.unique((cells.pool * periods + cells.period) * bands + cells.band, return_inverse=True)
    exposure = sum_by(cell, cells.exposure, len(keys))
    return Cells(keys // (periods * bands), keys // bands % periods, keys % bands, exposure)
