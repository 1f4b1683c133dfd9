"""Crow Extended: the MTBF once the delayed fixes are in (Pham and Jung 2009, eq. 7 to 9).

Over a test of length T, let each open BD mode have N failures and the effectiveness d. Let h be the rate at which new
BD modes are being found at the end, and p the share of the BD modes that are still open. The failure rates are

    demonstrated = n / T if no fix went in during the test, and otherwise the single curve's
    projected    = demonstrated - sum(d N) / T + p mean(d) h
    potential    = projected - mean(d) h
"""

import polars as pl

from relgrowth.contracts.notes.in_frames import noted, when
from relgrowth.contracts.notes.modes import ProjectionStatus
from relgrowth.contracts.notes.statuses import Status
from relgrowth_core._numerics import score_bounds
from relgrowth_core.assessment import assess_all
from relgrowth_core.changes import ChangeOptions
from relgrowth_core.projection._classes import ModeClass
from relgrowth_core.projection._from_today import from_today
from relgrowth_core.projection._maturity import with_maturity_models
from relgrowth_core.projection._strategy import with_strategy

c = pl.col
# A level of zero turns off the search for a change of slope, since Crow Extended rests on single curves.
SINGLE_CURVE = ChangeOptions(level=0, fewest=3)


def project(programs: pl.DataFrame, modes: pl.DataFrame, windows: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """A row for each program, with the columns of the `projections` view among others.

    `programs` has the columns of an assessment, `bias_correction`, and `from_today` for those that are to start from
    `current_mtbf` and not from Crow's demonstrated rate. `windows` has their one clock each.
    `modes` has a row for each mode: program_id, class, failures, first_time (and first_since, if grouped),
    effectiveness, and whether it is `fixed` already or `deferred` beyond the coming round of fixes. Every failure is in
    some row.
    """
    frame = programs.join(_discovery(modes, windows, confidence), on="program_id", maintain_order="left")
    frame = frame.join(_sums_over_modes(modes), on="program_id", maintain_order="left")
    frame = _with_mtbfs(_with_rates(frame), confidence)
    if frame["from_today"].any():
        afresh = from_today(frame.filter("from_today"), modes, confidence)
        frame = pl.concat([frame.filter(~c("from_today")), afresh]).sort("program_id")
    status = pl.coalesce(
        when(c("demonstrated_mtbf").is_null(), ProjectionStatus.NO_CURVE),
        when(c("projected_mtbf").is_null(), ProjectionStatus.FIXES_OVERCLAIM),
        noted(Status.OK),
    )
    return with_maturity_models(with_strategy(frame.with_columns(status=status)), modes)


def modes_found_by(share_of_test: float, modes: int, discovery_beta: float) -> float:
    """The BD modes that the discovery curve expects by this share of the test, given `modes` at its end."""
    return float(modes * share_of_test**discovery_beta)


def _discovery(modes: pl.DataFrame, windows: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The power law through the BD modes' first occurrences."""
    firsts = modes.filter(c("class") == ModeClass.BD).select("program_id", time="first_time", since="first_since")
    # Its bounds are not used, and Fisher's are the quickest.
    fits = assess_all(firsts, windows.select(pl.exclude("unit")), confidence, "fisher", SINGLE_CURVE)
    return fits.select(
        "program_id",
        discovery_beta="beta",
        discovery_rate=1 / c("mtbf"),
        discovery_gof_statistic="gof_statistic",
        discovery_gof_p="gof_p",
    )


def _sums_over_modes(modes: pl.DataFrame) -> pl.DataFrame:
    failures, effectiveness = c("failures"), c("effectiveness")
    is_bd = c("class") == ModeClass.BD
    is_open = is_bd & ~c("fixed")
    going_in = pl.when(c("deferred")).then(0.0).otherwise(effectiveness)
    return modes.group_by("program_id", maintain_order=True).agg(
        a_failures=failures.filter(c("class") == ModeClass.A).sum(),
        bc_failures=failures.filter(c("class") == ModeClass.BC).sum(),
        bd_failures=failures.filter(is_bd).sum(),
        bd_modes=is_bd.sum(),
        open_modes=is_open.sum(),
        mean_effectiveness=pl.coalesce(effectiveness.filter(is_open).mean(), effectiveness.filter(is_bd).mean()),
        mean_going_in=going_in.filter(is_open).mean(),
        removed=(effectiveness * failures).filter(is_open).sum(),
        removed_now=(going_in * failures).filter(is_open).sum(),
    )


def _with_rates(frame: pl.DataFrame) -> pl.DataFrame:
    """The three rates above, and the `actual` one, which leaves out the deferred fixes."""
    bd_modes, time = c("bd_modes").cast(pl.Float64), c("exposure")
    correction = pl.when("bias_correction").then((bd_modes - 1) / bd_modes).otherwise(1.0)
    frame = frame.with_columns(
        fixed_in_test=(c("bc_failures") > 0) | (c("open_modes") < bd_modes),
        discovery_beta=c("discovery_beta") * correction,
        # With a single mode there is no telling that discovery slows, so it is taken not to.
        discovery_rate=pl.coalesce(c("discovery_rate") * correction, bd_modes / time),
        open_share=pl.when(bd_modes > 0).then(c("open_modes") / bd_modes).otherwise(0.0),
    )
    curve_mtbf = pl.when("bias_correction").then(pl.coalesce("mtbf_unbiased", "mtbf")).otherwise("mtbf")
    frame = frame.with_columns(
        demonstrated=pl.when("fixed_in_test").then(1 / curve_mtbf).otherwise(c("failures") / time)
    )
    unseen = c("mean_effectiveness").fill_null(0) * c("discovery_rate")
    unseen_now = c("open_share") * c("mean_going_in").fill_null(0) * c("discovery_rate")
    frame = frame.with_columns(
        projected=c("demonstrated") - c("removed") / time + c("open_share") * unseen,
        actual=c("demonstrated") - c("removed_now") / time + unseen_now,
    )
    return frame.with_columns(potential=pl.when(bd_modes > 0).then(c("projected") - unseen))


def _with_mtbfs(frame: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """Each rate that is above zero as an MTBF, with bounds."""
    time = c("exposure")
    bounded: dict[str, pl.Expr] = {}
    for name in ("demonstrated", "projected", "potential"):
        rate = pl.when(c(name) > 0).then(name)
        fewest, most = score_bounds(rate * time, c("bunching").fill_null(1), confidence)
        bounded |= {f"{name}_mtbf": 1 / rate, f"{name}_mtbf_low": time / most, f"{name}_mtbf_high": time / fewest}
    # A demonstrated MTBF that comes from the single curve has that curve's bounds, unless failures are bunched.
    for side in ("low", "high"):
        name = f"demonstrated_mtbf_{side}"
        of_curve = pl.when(c("bunching") > 1).then(f"current_mtbf_{side}").otherwise(f"mtbf_{side}")
        bounded[name] = pl.when("fixed_in_test").then(of_curve).otherwise(bounded[name])
    return frame.with_columns(**bounded, actual_projected_mtbf=pl.when(c("actual") > 0).then(1 / c("actual")))
