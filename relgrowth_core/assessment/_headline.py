"""Which model gives each program's `current_mtbf`, and the columns that follow from that."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from relgrowth.contracts.notes.code import Code
from relgrowth.contracts.notes.growth import CurrentBasis, FitWarning
from relgrowth_core._numerics import Flags, Floats, first_that_holds, score_bounds
from relgrowth_core.average import average_mtbf
from relgrowth_core.changes import Current
from relgrowth_core.growth import Histories, PowerLaw, PowerLawBounds
from relgrowth_core.today import Today, TodayOptions, directions, estimate_today

_MTBF_COLUMNS = ("current_mtbf", "current_mtbf_low", "current_mtbf_high")
# These are our own choices. A test with only delayed fixes is taken as constant, unless its trend is significant at 1%
# or a constant rate has less than this weight beside the pictures with a change.
_CLEAR_TREND = 2.58
_LEAST_CHANCE_OF_STEADY = 0.02
# Crow's figure is kept where it is within this share of the way from the median to a bound.
_NEAR_ENOUGH = 0.5


@dataclass(frozen=True, eq=False)
class Headline:
    """The columns of the assessments that say how things stand today, and the distribution behind them, if any."""

    columns: dict[str, Floats | pl.Series]
    today: Today | None


def has_today(h: Histories, fit: PowerLaw) -> Flags:
    """The programs that get a distribution: those with a curve on one clock."""
    return h.one_clock & np.isfinite(fit.beta)


def find_today(h: Histories, fit: PowerLaw, trend_p: Floats, options: TodayOptions, confidence: float) -> Today | None:
    """The distribution for each program that `has_today`; None if none has."""
    chosen = has_today(h, fit)
    if not chosen.any():
        return None
    trend_z = np.sign(fit.beta - 1) * -special.ndtri(np.maximum(trend_p / 2, np.finfo(float).tiny))
    own = h if chosen.all() else h.only(chosen)
    return estimate_today(own, fit.beta[chosen], trend_z[chosen], options, confidence)


def bunching_for_changes(h: Histories, fit: PowerLaw, today: Today | None, options: TodayOptions) -> Floats:
    """The bunching that the search for changes starts from. "segments" has NaN: So and Ryu allow for none."""
    bunching = np.ones(len(h.names))
    if today:
        bunching[has_today(h, fit)] = today.bunching
    return np.where(_is_segmented(h, options), np.nan, bunching)


def choose_headline(
    h: Histories,
    fit: PowerLaw,
    limits: PowerLawBounds,
    corrected_mtbf: Floats,
    current: Current,
    today: Today | None,
    options: TodayOptions,
) -> Headline:
    """Start from the segments' columns, and overwrite those of the programs that another model speaks for."""
    size = len(h.names)
    if today is None:
        return Headline(
            current.columns | {"trend": directions(np.full(size, np.nan)), "bunching": fit.beta * np.nan}, None
        )
    chosen = has_today(h, fit)

    def spread(values: Floats | Flags, otherwise: float = np.nan) -> Floats:
        everywhere = np.full(size, otherwise)
        everywhere[chosen] = values
        return everywhere

    is_auto = chosen & (options.estimate == "auto") & ~_is_segmented(h, options)
    is_curve = chosen & (options.estimate == "curve")
    is_constant = chosen & (options.estimate == "constant")
    is_delayed = is_auto & _among(h, options.only_delayed_fixes) & (spread(_may_be_constant(today), 0) > 0)
    today = today.constant_in((is_constant | is_delayed)[chosen])

    mtbfs = np.array([current.columns[name] for name in _MTBF_COLUMNS])
    mtbfs = np.where(is_auto, [spread(values) for values in today.mtbf], mtbfs)
    # Where fixes went in as they were found and the power law holds, Crow's own figure stands within these bounds.
    crow = np.where(_among(h, options.bias_corrected) & np.isfinite(corrected_mtbf), corrected_mtbf, fit.mtbf)
    on_curve = is_auto & _among(h, options.fixed_as_found) & (spread(_is_near(today, crow[chosen]), 0) > 0)
    mtbfs[0] = np.where(on_curve, crow, mtbfs[0])
    mtbfs = np.where(is_curve, [fit.mtbf, limits.mtbf_low, limits.mtbf_high], mtbfs)
    length, bunching = spread(today.record.length), spread(today.bunching)
    if is_constant.any():
        exact = average_mtbf(h.failures, length, h.free_failures < h.failures, today.confidence)
        mtbfs = np.where(is_constant, list(exact.values()), mtbfs)
    mtbfs = np.where(is_delayed, _constant_by_crow(h.failures, length, bunching, today.confidence), mtbfs)
    # With no failure since the last change, any figure but the lower bound would be the prior's and not the log's.
    # Nor is there a trend to state, since records that are late would look the same.
    is_quiet = is_auto & ~is_delayed & current.is_quiet & ~_among(h, options.late)
    mtbfs[[0, 2]] = np.where(is_quiet, np.nan, mtbfs[[0, 2]])

    bases: dict[Code, Flags] = {
        CurrentBasis.SINGLE_CURVE: is_curve,
        CurrentBasis.CONSTANT: is_constant,
        CurrentBasis.ONLY_DELAYED_FIXES: is_delayed,
        CurrentBasis.QUIET_STRETCH: is_quiet,
        CurrentBasis.AVERAGED_ON_CURVE: on_curve,
        CurrentBasis.AVERAGED: is_auto,
    }
    method = first_that_holds({basis().pack(): holds for basis, holds in bases.items()})
    columns = current.columns | dict(zip(_MTBF_COLUMNS, mtbfs, strict=True))
    columns |= {
        "current_method": method.fill_null(pl.Series(columns["current_method"])),
        "fit_warning": _bunching_warnings(bunching).fill_null(pl.Series(columns["fit_warning"])),
        "trend": directions(np.where(is_quiet, 0, spread(today.verdicts.z))),
        "bunching": bunching,
    }
    return Headline(columns, today)


def _among(h: Histories, programs: pl.Series | None) -> Flags:
    if programs is None or programs.is_empty():
        return np.zeros(len(h.names), dtype=bool)
    return np.asarray(h.names.is_in(programs.implode()).to_numpy())


def _is_segmented(h: Histories, options: TodayOptions) -> Flags:
    if options.estimate == "auto":
        return _among(h, options.segmented)
    return np.full(len(h.names), options.estimate == "segments", dtype=bool)


def _may_be_constant(today: Today) -> Flags:
    is_unbroken = today.bins.stated.max(axis=0) < 1
    is_level = np.abs(today.overall_z) < _CLEAR_TREND
    return np.asarray(is_unbroken & is_level & (today.chance_of_steady > _LEAST_CHANCE_OF_STEADY))


def _is_near(today: Today, mtbf: Floats) -> Flags:
    median, low, high = today.mtbf
    is_near = np.abs(np.log(mtbf / median)) <= _NEAR_ENOUGH * np.log(high / low) / 2
    return np.asarray(is_near & today.is_steady)


def _constant_by_crow(failures: Floats, length: Floats, bunching: Floats, confidence: float) -> list[Floats]:
    """T / n with the score bounds that Crow gives a demonstrated MTBF, widened for any bunching."""
    fewest, most = score_bounds(failures, bunching, confidence)
    with np.errstate(divide="ignore", invalid="ignore"):
        return [length / failures, length / most, length / fewest]


def _bunching_warnings(bunching: Floats) -> pl.Series:
    notes: list[str | None] = [None] * len(bunching)
    for program in np.flatnonzero(bunching > 1):
        # Rounded here, so that many programs share few distinct notes, each of which is worded once.
        times = np.format_float_positional(bunching[program], 2, fractional=False, trim="-")
        notes[program] = FitWarning.BUNCHED(times=times).pack()
    return pl.Series(notes, dtype=pl.String)
