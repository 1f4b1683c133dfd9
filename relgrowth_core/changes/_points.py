"""Each program's change points: those that were given, or else those that the search finds."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from relgrowth.contracts.states import ChangeOrigin
from relgrowth_core._numerics import Flags, Floats, Indices, ends_of, starts_of, sum_by, tail_of
from relgrowth_core.changes._averaging import averaged_bounds
from relgrowth_core.changes._cells import build_cells
from relgrowth_core.changes._options import ChangeOptions
from relgrowth_core.changes._partition import cuts_inside, partition
from relgrowth_core.changes._scan import likelihood_ratio
from relgrowth_core.changes._search import detect_changes
from relgrowth_core.growth import Histories, PowerLaw, mean_log_times


@dataclass(frozen=True, eq=False)
class ChangePoints:
    """The change points of many programs.

    Attributes
    ----------
    table
        A sorted row for each accepted change or best rejected candidate. Its `program_id` is the program's number.
    is_given
        The programs whose changes were given.
    mtbf_low, mtbf_high
        Bounds on each program's MTBF that allow for doubt about its last change; NaN where none was sought.
    """

    table: pl.DataFrame
    is_given: Flags
    mtbf_low: Floats
    mtbf_high: Floats


def find_change_points(
    h: Histories, fit: PowerLaw, bunching: Floats, options: ChangeOptions, confidence: float
) -> ChangePoints:
    """The change points of the programs that have a curve on one unbroken clock."""
    eligible = h.unbroken & np.isfinite(fit.beta)
    given = _given(h, fit, bunching, *cuts_inside(h, eligible, options.given))
    is_given = np.bincount(given["program_id"].to_numpy(), minlength=len(h.names)) > 0
    searched = eligible & ~is_given & (options.level > 0)
    detected, low, high = _detected(h, fit, bunching, searched, options, confidence)
    table = pl.concat([given, detected], how="diagonal").sort("program_id", "change_time")
    return ChangePoints(table, is_given, low, high)


def _detected(
    h: Histories, fit: PowerLaw, bunching: Floats, chosen: Flags, options: ChangeOptions, confidence: float
) -> tuple[pl.DataFrame, Floats, Floats]:
    """The points that the search finds in the chosen programs, and the averaged bounds on each program's MTBF."""
    low, high = np.full((2, len(h.names)), np.nan)
    if not chosen.any():
        return pl.DataFrame(schema={"program_id": pl.Int64}), low, high
    cells = build_cells(h, fit.beta, chosen)
    changes, found = detect_changes(cells, bunching, h.grouped, h.horizon, options.level, options.fewest, confidence)

    owner = changes.program
    failures = h.failures[owner]
    log_average_mtbf = np.log(h.horizon[owner] / failures)
    lows, highs = averaged_bounds(found, log_average_mtbf, failures, changes.dispersion, tail_of(confidence))
    # Only the stretch around a program's last change bears on today.
    last = ends_of(owner)
    low[owner[last]] = lows[last]
    high[owner[last]] = highs[last]
    frame = pl.DataFrame(
        {
            "program_id": owner,
            "change_time": cells.time[changes.cell],
            "change_time_low": changes.earliest,
            "change_time_high": changes.latest,
            "statistic": changes.statistic,
            "p_value": changes.p_value,
            "accepted": changes.accepted,
        }
    )
    return frame.with_columns(origin=pl.lit(ChangeOrigin.DETECTED.value)), low, high


def _given(h: Histories, fit: PowerLaw, bunching: Floats, program: Indices, at: Floats) -> pl.DataFrame:
    """The given changes, each with the chi-square p-value of a change at that very time."""
    statistic = _ratios_at(h, fit, program, at) / np.fmax(bunching[program], 1) if len(at) else np.zeros(0)
    frame = pl.DataFrame(
        {"program_id": program, "change_time": at, "statistic": statistic, "p_value": special.chdtrc(1, statistic)}
    )
    return frame.with_columns(
        accepted=pl.lit(True),
        origin=pl.lit(ChangeOrigin.GIVEN.value),
        change_time_low=pl.lit(None, pl.Float64),
        change_time_high=pl.lit(None, pl.Float64),
    )


def _ratios_at(h: Histories, fit: PowerLaw, program: Indices, at: Floats) -> Floats:
    """The likelihood ratio of each cut, between the parts on its two sides; NaN where it has none."""
    parts = partition(h, program, at)
    log_sum = sum_by(parts.of_event, h.count * mean_log_times(h, fit.beta), len(parts.end))
    horizon = h.horizon[parts.program]
    with np.errstate(divide="ignore", invalid="ignore"):
        at_end = (parts.before + parts.failures) * np.log(parts.end / horizon)
        at_start = np.where(parts.before > 0, parts.before * np.log(parts.start / horizon), 0)
        length_in_a = at_end - at_start - log_sum
    after = np.flatnonzero(~starts_of(parts.program))
    before = after - 1
    ratio = likelihood_ratio(
        parts.failures[before], length_in_a[before], parts.failures[after], length_in_a[after], fewest=0
    )
    return np.where(ratio > 0, ratio, np.nan)
