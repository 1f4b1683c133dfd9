"""The MTBF that holds today: that of the last segment, or of the single curve where the slope has not changed."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relgrowth.contracts.notes.growth import CurrentBasis
from relgrowth_core._numerics import (
    Flags,
    Floats,
    Indices,
    bound_ratio,
    ends_of,
    first_that_holds,
    normal_reach,
    starts_of,
)
from relgrowth_core.changes._options import ChangeOptions
from relgrowth_core.changes._partition import Partition, partition
from relgrowth_core.changes._points import find_change_points
from relgrowth_core.changes._segments import Segments, fit_segments, piecewise_fit_p
from relgrowth_core.changes._steps import Steps, fit_steps
from relgrowth_core.changes._warnings import fit_warnings
from relgrowth_core.growth import Histories, PowerLaw, PowerLawBounds, constant_rate_lower_bound

# Twice the log likelihood ratio from which a step is said to fit clearly better than a change of slope.
# Our own choice: it makes the data twenty times as likely.
_CLEARLY_BETTER = 6


@dataclass(frozen=True, eq=False)
class Current:
    """What follows from the changes of slope.

    Attributes
    ----------
    columns
        The `current_*`, `changes` and `fit_warning` columns of the assessments, with their notes packed.
    change_points
        A row for each change or best rejected candidate. Its `program_id` is the program's number in the histories.
    is_quiet
        The programs with no failure since their last change.
    parts, beta
        The segments, and the beta of each.
    """

    columns: dict[str, Floats | pl.Series]
    change_points: pl.DataFrame
    is_quiet: Flags
    parts: Partition
    beta: Floats


@dataclass(frozen=True, eq=False)
class _Estimates:
    """Arrays that start as the single curves', and are overwritten for the programs that have changes."""

    # For each part. `step_ratios` has three rows: the ratio, and its lower and upper bound.
    beta: Floats
    step_ratios: Floats
    # For each program. `step_mtbf` is NaN unless a step fits clearly better.
    mtbf: Floats
    low: Floats
    high: Floats
    fit_p: Floats
    step_mtbf: Floats


def estimate_current(
    h: Histories,
    fit: PowerLaw,
    limits: PowerLawBounds,
    gof_p: Floats,
    bunching: Floats,
    options: ChangeOptions,
    confidence: float,
) -> Current:
    """Find each program's changes, and the MTBF after them.

    `fit`, `limits` and `gof_p` are the single curve's. `bunching` is each program's estimate of that, or NaN where the
    tests of a change are not to allow for any.
    """
    size = len(h.names)
    points = find_change_points(h, fit, bunching, options, confidence)
    breaks = points.table.filter("accepted")
    cut_program, cut_time = breaks["program_id"].to_numpy(), breaks["change_time"].to_numpy()
    parts = partition(h, cut_program, cut_time)
    changes = np.bincount(cut_program, minlength=size).astype(float)
    has_changes = changes > 0

    own = _Estimates(
        beta=fit.beta[parts.program],
        step_ratios=np.full((3, len(parts.end)), np.nan),
        mtbf=fit.mtbf.copy(),
        low=limits.mtbf_low.copy(),
        high=limits.mtbf_high.copy(),
        fit_p=gof_p.copy(),
        step_mtbf=np.full(size, np.nan),
    )
    if has_changes.any():
        _overwrite_with_segments(own, h, parts, cut_program, cut_time, confidence)

    # A last segment with no failure has no MTBF, only the lower bound that its length earns.
    last = ends_of(parts.program)
    is_quiet = has_changes & (parts.failures[last] == 0)
    floor = constant_rate_lower_bound((parts.end - parts.start)[last], np.zeros(size), confidence)
    bases = {
        CurrentBasis.QUIET_STRETCH: is_quiet,
        CurrentBasis.AFTER_GIVEN_CHANGE: has_changes & points.is_given,
        CurrentBasis.AFTER_DETECTED_CHANGE: has_changes,
        CurrentBasis.ALLOWING_FOR_CHANGE: np.isfinite(points.mtbf_low),
        CurrentBasis.SINGLE_CURVE: np.isfinite(fit.beta),
    }
    # Each bound is the wider of the curve's own and the one that allows for doubt about the change.
    columns: dict[str, Floats | pl.Series] = {
        "current_mtbf": own.mtbf,
        "current_mtbf_low": np.fmin(np.where(is_quiet, floor, own.low), points.mtbf_low),
        "current_mtbf_high": np.where(np.isfinite(own.mtbf), np.fmax(own.high, points.mtbf_high), np.nan),
        "current_method": first_that_holds({basis().pack(): holds for basis, holds in bases.items()}),
        "current_beta": own.beta[last],
        "changes": changes,
        "fit_warning": fit_warnings(own.fit_p, has_changes, own.step_mtbf),
    }
    table = points.table.join(
        _across_breaks(breaks, parts, own), on=["program_id", "change_time"], how="left", maintain_order="left"
    )
    return Current(columns, table, is_quiet, parts, own.beta)


def _overwrite_with_segments(
    own: _Estimates, h: Histories, parts: Partition, cut_program: Indices, cut_time: Floats, confidence: float
) -> None:
    """Fit segments and steps to the programs that are cut, and put the results in their places in `own`."""
    is_cut = np.bincount(cut_program, minlength=len(h.names)) > 0
    cut = h.only(is_cut)
    number_among_cut = np.cumsum(is_cut) - 1
    cut_parts = partition(cut, number_among_cut[cut_program], cut_time)
    segments = fit_segments(cut, cut_parts)
    steps = fit_steps(cut, cut_parts)
    z = normal_reach(confidence)

    their_parts = is_cut[parts.program]
    own.beta[their_parts] = segments.fit.beta
    own.step_ratios[:, their_parts] = steps.ratio * bound_ratio(np.outer([0, -z, z], steps.log_ratio_se))
    own.mtbf[is_cut] = segments.fit.mtbf[ends_of(cut_parts.program)]
    own.low[is_cut], own.high[is_cut] = _segment_bounds(segments, steps, z)
    own.fit_p[is_cut] = piecewise_fit_p(cut, segments)
    step_is_clearly_better = 2 * (steps.log_likelihood - segments.log_likelihood) > _CLEARLY_BETTER
    own.step_mtbf[is_cut] = np.where(step_is_clearly_better, steps.mtbf, np.nan)


def _segment_bounds(segments: Segments, steps: Steps, z: float) -> tuple[Floats, Floats]:
    """Fisher's bounds on the last segment, widened to take in the step model's where that fits better."""
    last = ends_of(segments.parts.program)
    mtbf = segments.fit.mtbf[last]
    reach = np.exp(z * segments.fit.log_mtbf_se[last])
    # With n failures the MTBF's error is skewed upward, so the upper bound is raised by exp(1/n). Our own choice.
    skew = np.exp(1 / np.maximum(segments.parts.failures[last], 1))
    rival = np.where(steps.log_likelihood > segments.log_likelihood, steps.mtbf, np.nan)
    rival_reach = bound_ratio(z * steps.log_mtbf_se)
    return np.fmin(mtbf / reach, rival / rival_reach), np.fmax(mtbf * reach * skew, rival * rival_reach)


def _across_breaks(breaks: pl.DataFrame, parts: Partition, own: _Estimates) -> pl.DataFrame:
    """For each accepted change, the betas on its two sides, and its size if it is read as a step."""
    after = np.flatnonzero(~starts_of(parts.program))
    ratio, low, high = own.step_ratios[:, after]
    return breaks.select("program_id", "change_time").with_columns(
        step_ratio=ratio,
        step_ratio_low=low,
        step_ratio_high=high,
        beta_before=own.beta[after - 1],
        beta_after=own.beta[after],
    )
