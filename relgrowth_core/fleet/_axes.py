"""The three axes of the fleet model: bands of age, periods of the calendar, and levels of build.

Every constant here is our own choice. They keep the model small, whatever the size of the fleet.
"""

import math
from dataclasses import dataclass

import numpy as np

from relgrowth_core._numerics import Floats, Indices, sum_by
from relgrowth_core.fleet._record import FleetRecord

# The bands are even in the root of the age, so they are narrow where a new unit's rate changes fast.
_ROOT_EDGES = np.concatenate([[0, 1 / 64, 1 / 32], np.arange(1, 17) / 16])
# Beyond the oldest age, each band ends this many times later than the one before.
_BAND_GROWTH = 1.08
# A record of fewer months is cut into about so many periods of whole days. A longer one is cut into months.
_FEWEST_MONTHS = 8
_SHORT_PERIODS = 16
# So many of the last months stand alone, and the earlier ones are joined into at most as many periods.
_RECENT_MONTHS = 18
# A first or last period is joined to its neighbour if it has fewer days.
_FEWEST_DAYS = 7
_MOST_BUILD_LEVELS = 24
# Builds that span fewer months are told apart by their weeks.
_FEWEST_BUILD_MONTHS = 4
# Without dates, the ages reached are cut into so many levels. They say nothing of the order of entry if over this
# share of the units that failed were last seen at a failure.
_UNDATED_LEVELS = 10
_MOST_ENDED_BY_FAILURE = 0.2
_DAYS_A_WEEK = 7


def age_edges(record: FleetRecord) -> Floats:
    """The edges of the bands, from the youngest age that was watched to the oldest."""
    youngest, oldest = record.use.start.min(), record.oldest
    edges = (np.sqrt(youngest) + _ROOT_EDGES[1:-1] * (np.sqrt(oldest) - np.sqrt(youngest))) ** 2
    # Counts in intervals say nothing of what happens within one, so no band is narrower than they are.
    if interval := _usual_interval(record):
        edges = np.unique(np.round(edges / interval)) * interval
        edges = edges[(edges > youngest + interval / 4) & (edges < oldest - interval / 4)]
    return np.concatenate([[youngest], edges, [oldest]])


def _usual_interval(record: FleetRecord) -> float:
    """The median length of the failures' intervals, which is zero if most have their own ages."""
    failures = record.failures
    lengths = (failures.time - failures.since)[failures.count > 0]
    return float(np.median(lengths)) if lengths.any() else 0.0


def edges_up_to(edges: Floats, age: float) -> Floats:
    """The edges of the bands, carried on from zero to beyond an age."""
    steps = np.arange(1, max(np.log(age / edges[-1]) / np.log(_BAND_GROWTH), 0) + 2)
    return np.concatenate([[0.0] if edges[0] else [], edges, edges[-1] * _BAND_GROWTH**steps])


def band_ages(edges: Floats) -> Floats:
    """The age that stands for each band: the one whose log is the band's mean log age."""
    low, high = edges[:-1], edges[1:]
    from_low = low * np.log(high / np.where(low > 0, low, high))
    return np.asarray(high * np.exp(from_low / (high - low) - 1))


def period_edges(record: FleetRecord) -> Floats:
    """The edges of the periods, from the start of the record to its end."""
    opening, now = record.opening, record.now
    if not record.dated:
        return np.array([opening, now])
    first_month, last_month = month_of(np.array([opening, now]))
    if not has_months(record):
        days = np.ceil((now - opening) / _SHORT_PERIODS)
        inner = np.arange(now - days, opening + days / 2, -days)[::-1]
    else:
        recent = np.arange(max(first_month, last_month - _RECENT_MONTHS), last_month + 1)
        joined = max(math.ceil((recent[0] - first_month) / _RECENT_MONTHS), 1)
        earlier = np.arange(recent[0] - joined, first_month, -joined)[::-1]
        inner = first_day_of(np.concatenate([earlier, recent]))
        inner = inner[(inner > opening + _FEWEST_DAYS) & (inner < now - _FEWEST_DAYS)]
    return np.concatenate([[opening], inner, [now]])


def has_months(record: FleetRecord) -> bool:
    """Whether the record is long enough for its periods to be months."""
    return bool(np.ptp(month_of(np.array([record.opening, record.now]))) >= _FEWEST_MONTHS)


def month_of(days: Floats) -> Indices:
    """The number of each day's month, from January 1970."""
    return np.floor(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_day_of(months: Indices) -> Floats:
    """The day on which each month starts."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.float64)


@dataclass(frozen=True, eq=False)
class Builds:
    """The units in their order of build.

    Attributes
    ----------
    level
        For each unit, its level; -1 where that is not known.
    first, middle, last
        For each level, the earliest, mean and latest position of its units.
    dated
        Whether a position is a day. If not, it is how much younger the unit is than the oldest.
    by_month
        Whether the levels are made of months.
    """

    level: Indices
    first: Floats
    middle: Floats
    last: Floats
    dated: bool
    by_month: bool


def build_levels(record: FleetRecord) -> Builds:
    """Levels by the month of build, or without dates by the age reached, since younger units came later."""
    position = np.full(len(record.quantity), np.nan) if record.built is None else record.built
    dated = bool(np.isfinite(position).any())
    if not dated and record.built is not None and not _ends_at_failures(record):
        position = record.oldest - record.reached
    known = np.isfinite(position)
    position, quantity = position[known], record.quantity[known]
    by_month = dated and bool(np.ptp(month_of(position)) >= _FEWEST_BUILD_MONTHS)
    if by_month:
        steps = month_of(position)
    elif dated:
        steps = ((position - position.min()) // _DAYS_A_WEEK).astype(np.int64)
    else:
        steps = np.floor(position / record.oldest * _UNDATED_LEVELS).astype(np.int64)
    distinct, rank = np.unique(steps, return_inverse=True)
    levels = min(len(distinct), _MOST_BUILD_LEVELS)
    own = rank * levels // max(len(distinct), 1)

    level = np.full(len(known), -1)
    level[known] = own
    first, last = np.full(levels, np.inf), np.full(levels, -np.inf)
    np.minimum.at(first, own, position)
    np.maximum.at(last, own, position)
    middle = sum_by(own, position * quantity, levels) / sum_by(own, quantity, levels)
    return Builds(level, first, middle, last, dated, by_month)


def _ends_at_failures(record: FleetRecord) -> bool:
    failures = record.failures
    at_end = (failures.time >= record.reached[failures.unit]) & (failures.since == failures.time)
    return bool(len(np.unique(failures.unit[at_end])) > _MOST_ENDED_BY_FAILURE * np.count_nonzero(record.unit_failures))
