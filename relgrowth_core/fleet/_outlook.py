"""The fleet model's rate today, and its failures to come."""

from typing import NamedTuple

import numpy as np

from relgrowth_core._numerics import TINY, Floats, Indices, sum_by
from relgrowth_core.fleet._axes import band_ages, edges_up_to
from relgrowth_core.fleet._cells import cells_of
from relgrowth_core.fleet._model import Estimate, FleetModel
from relgrowth_core.fleet._record import DAYS_A_MONTH, DAYS_A_YEAR, Service, Stretches
from relgrowth_core.fleet._terms import AGE_COLUMNS, Term, burst_variance, season_basis

# All are our own choices. Beyond what the record shows, the log rate is taken to drift by so much in a year: a little
# after a steady record, and more after one that the calendar has clearly moved.
_DRIFT_AFTER_STEADY = 0.15
_DRIFT_AFTER_UNSTEADY = 0.5
# It may also take on a steady trend, of this much in a year.
_UNFORESEEN_TREND = 0.25
# Changes are expected at the rate at which they came, as if the record were so many quiet years longer.
_QUIET_YEARS = 1.0
# Beyond the oldest age nothing shows how the curve goes, and its power has this further standard deviation.
_UNSEEN_POWER = 0.4
# The time ahead is cut into months, or into so many slices if that is fewer.
_MOST_SLICES = 12
# Beyond this variance of the log of a forecast its bounds say nothing, and would overflow.
_LARGEST_LOG_VARIANCE = 10
# A unit that left within this many days of the end of the record was still in service then.
_JUST_LEFT = 1.0
# The oldest units are those that reached this share of the oldest age.
_NEARLY_OLDEST = 0.9


class Outlook(NamedTuple):
    """The failures to come, with an entry for each horizon.

    Attributes
    ----------
    units, unit_days, stretch
        The units that will run, their days in service, and their operating time.
    failures, log_variance, dispersion
        The failures expected, the variance of the log of that, and the variance of their count over a Poisson one's.
    unseen
        The share of the failures that fall beyond the oldest age in the record.
    """

    units: Floats
    unit_days: Floats
    stretch: Floats
    failures: Floats
    log_variance: Floats
    dispersion: Floats
    unseen: Floats

    @property
    def variance(self) -> Floats:
        """That of the count of failures."""
        return self.dispersion * self.failures + self.failures**2 * np.expm1(self.log_variance)


class Today(NamedTuple):
    """The failure `rate` of the `units` that were in service when the record ended."""

    units: float
    rate: Estimate


def rate_today(model: FleetModel, service: Service | None) -> Today | None:
    """Each unit has its own age, frailty and pace. Without a `service`, all are taken to be running at one pace."""
    record = model.record
    pace = np.ones(len(record.quantity))
    if service:
        pace = sum_by(service.unit, service.pace * (service.closes > -_JUST_LEFT), len(pace))
    units = np.flatnonzero(pace * record.reached)
    if not len(units):
        return None
    return Today(float(record.quantity[units].sum()), _rate(model, units, (pace * record.quantity)[units]))


def rate_when_oldest(model: FleetModel) -> Estimate:
    """Today's failure rate of a typical unit at the oldest age, with the build of the units that reached it."""
    record = model.record
    units = np.flatnonzero(record.reached >= _NEARLY_OLDEST * record.oldest)
    return _rate(model, units, record.quantity[units], np.full(len(units), record.oldest))


def _rate(model: FleetModel, units: Indices, use: Floats, ages: Floats | None = None) -> Estimate:
    """The rate of some units over their `use`: as they are, or as typical units of their builds at these `ages`."""
    terms, record, pool = model.terms, model.record, model.table.pool[units]
    youngest = band_ages(model.table.age_edges)[0]
    basis = terms.age_basis(np.maximum(record.reached[units] if ages is None else ages, youngest))
    due = use / use.sum() * np.exp(basis @ model.mean[:AGE_COLUMNS]) * model.fitted.of_pool[pool]
    due *= model.fitted.frailty[pool] if ages is None else 1
    rate = due.sum()

    today = np.array([record.now])
    calendar = _calendar_ahead(model, today, today)[0]
    by_pool = sum_by(pool, due / rate, len(terms.pool_basis))[None]
    slopes, of_frailties = _through_pools(model, by_pool, with_frailty=ages is None)
    slopes[0, :AGE_COLUMNS] += due / rate @ basis
    # The last period's level is that of its middle.
    since_middle = model.mean_variance(Term.DRIFT) * (record.now - model.table.opens[-1]) / 3 / DAYS_A_YEAR
    variance = model.variance_of(slopes[0] + calendar) + of_frailties[0] + since_middle
    return Estimate(float(rate * _level(model) * np.exp(calendar @ model.mean)), float(np.sqrt(variance)))


def look_ahead(model: FleetModel, service: Service | None, horizons: Floats) -> Outlook:
    """The failures in the days up to each of the `horizons`, which may be infinite if every unit's service ends."""
    record, terms = model.record, model.terms
    if service:
        service = service.only((service.closes > service.opens) & (service.pace > 0) & (service.opens < horizons.max()))
    if not service or not len(service.unit):
        return Outlook(*np.zeros((len(Outlook._fields), len(horizons))))
    horizons = np.minimum(horizons, service.closes.max())
    closes = np.minimum(service.closes, horizons.max())
    start = record.reached[service.unit]
    use = Stretches(service.unit, service.opens, closes, start, start + service.pace * (closes - service.opens))
    days = np.union1d(horizons, np.arange(0, horizons.max(), max(DAYS_A_MONTH, horizons.max() / _MOST_SLICES)))
    edges = edges_up_to(model.table.age_edges, float(use.end.max()))
    cells = cells_of(use, record.quantity, model.table.pool, days, edges)

    ages, pools, slices = band_ages(edges), len(terms.pool_basis), len(days) - 1
    basis = terms.age_basis(model.held_back(ages))
    calendar = _calendar_ahead(model, record.now + days[:-1], record.now + days[1:])
    due = cells.exposure * (_level(model) * np.exp(basis @ model.mean[:AGE_COLUMNS]))[cells.band]
    due *= np.exp(calendar @ model.mean)[cells.period] * (model.fitted.of_pool * model.fitted.frailty)[cells.pool]
    within = (days[1:] <= horizons[:, None]).astype(np.float64)
    by_slice = within * sum_by(cells.period, due, slices)
    failures = by_slice.sum(axis=1)
    total = np.maximum(failures, TINY)[:, None]

    def shares_by(group: Indices, groups: int) -> Floats:
        """For each horizon, each group's share of the failures."""
        in_slices = sum_by(cells.period * groups + group, due, slices * groups).reshape(slices, groups)
        return np.asarray(within @ in_slices / total)

    by_pool, by_band = shares_by(cells.pool, pools), shares_by(cells.band, len(ages))
    slopes, of_frailties = _through_pools(model, by_pool, with_frailty=True)
    slopes[:, :AGE_COLUMNS] += by_band @ basis
    slopes += by_slice / total @ calendar
    of_unseen = (_UNSEEN_POWER * by_band @ np.log(np.maximum(ages / record.oldest, 1))) ** 2
    variance = model.variance_of(slopes) + of_frailties + of_unseen + _still_to_happen(model, days, by_slice / total)
    days_run = np.maximum(np.minimum(closes, horizons[:, None]) - service.opens, 0)
    return Outlook(
        units=(days_run > 0) @ record.quantity[service.unit],
        unit_days=days_run @ record.quantity[service.unit],
        stretch=within @ sum_by(cells.period, cells.exposure, slices),
        failures=failures,
        log_variance=np.minimum(variance, _LARGEST_LOG_VARIANCE),
        dispersion=np.full(len(horizons), model.fitted.dispersion),
        unseen=by_band @ (ages > record.oldest),
    )


def _level(model: FleetModel) -> float:
    """The rate for which the effects are ratios, with the bursts that will go on coming."""
    with_bursts = model.fitted.frailty @ model.fitted.by_period
    without = with_bursts * np.exp(-model.mean[model.terms.bursts])
    return float(model.likelihood.average * with_bursts.sum() / without.sum())


def _calendar_ahead(model: FleetModel, opens: Floats, closes: Floats) -> Floats:
    """For stretches of days after the record, the slopes of the calendar's effect: the last level, and the season."""
    slopes = np.zeros((len(opens), len(model.mean)))
    slopes[:, model.terms.lasting] = 1
    slopes[:, model.terms.seasons] = season_basis(opens, closes)
    return slopes


def _through_pools(model: FleetModel, shares: Floats, with_frailty: bool) -> tuple[Floats, Floats]:
    """For totals in which the pools have these `shares`: the slopes of their logs, and the frailties' variance.

    Whatever makes a unit's past failures more expected lowers its frailty, and so partly cancels.
    """
    terms, fitted = model.terms, model.fitted
    slopes = shares @ terms.pool_basis @ terms.design[terms.unit_effects]
    if not with_frailty or not fitted.spread:
        return slopes, np.zeros(len(shares))
    slopes -= shares * (fitted.doubt / fitted.dispersion) @ fitted.slopes() @ terms.design
    return slopes, shares**2 @ (fitted.doubt / fitted.frailty)


def _still_to_happen(model: FleetModel, days: Floats, shares: Floats) -> Floats:
    """The variance that drift, changes and bursts to come add to the logs of totals with these shares of each slice."""
    record, lasting = model.record, model.terms.lasting
    best, solved = model.average.members[0], model.average.solved[0]
    changes = [change[0] for change in best.changes if lasting.start <= change[0] < lasting.stop]
    years = (record.now - record.opening) / DAYS_A_YEAR + _QUIET_YEARS
    of_changes = (solved.mean[np.searchsorted(solved.columns, changes)] ** 2).sum() / years
    is_unsteady = model.shows(Term.DRIFT, Term.BURSTS, steps=model.terms.calendar_steps)
    unforeseen = _DRIFT_AFTER_UNSTEADY if is_unsteady else _DRIFT_AFTER_STEADY
    a_day = (unforeseen**2 + model.mean_variance(Term.DRIFT) + of_changes) / DAYS_A_YEAR

    # A day's drift moves the share of the failures that comes after it.
    lengths = np.diff(days)
    after = 1 - np.cumsum(shares, axis=1)
    since_middle = (record.now - model.table.opens[-1]) / 3
    of_drift = a_day * ((after**2 + after * shares + shares**2 / 3) @ lengths + since_middle)
    of_trend = (_UNFORESEEN_TREND * shares @ (days[:-1] + lengths / 2) / DAYS_A_YEAR) ** 2
    return np.asarray(of_drift + of_trend + model.mean_variance(Term.BURSTS) * shares**2 @ burst_variance(lengths))
