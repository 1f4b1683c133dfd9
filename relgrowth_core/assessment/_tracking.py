"""The single curve as it stood at earlier times."""

import numpy as np
import polars as pl

from relgrowth_core._numerics import Floats, Indices, cumulate_by, ends_of, ranges, starts_of
from relgrowth_core.assessment._analysis import Analysis, analyse, on_one_clock
from relgrowth_core.changes import SINGLE_CURVE
from relgrowth_core.growth import BoundsMethod, Histories, fit_power_law, mean_log_times, single_clocks

# Grouped counts have no closed form, so a long program is refitted at so many evenly spread intervals. Our own choice.
_MOST_GROUPED_REFITS = 60
# The digits beyond these, in the difference of two times, are rounding. They would double the room that it takes.
_DIGITS_OF_A_DIFFERENCE = 12


def tracking_table(analysis: Analysis, window: Floats) -> pl.DataFrame:
    """The single curve as it stood at each distinct time, and the MTBF over each program's last `window` failures."""
    h = analysis.histories
    after = h.failures_before + h.count
    closes_a_time = ends_of(h.program) | (np.diff(h.time, append=-1) != 0)
    shown = on_one_clock(analysis)[h.program] & closes_a_time & (after > 0)
    program, time, n = h.program[shown], h.time[shown], after[shown]

    # For exact times beta is n / sum ln(T/t), with T the time reached. The first time has none.
    log_sum = cumulate_by(h.program, h.count * mean_log_times(h, np.ones(len(h.names))))[shown]
    with np.errstate(divide="ignore"):
        beta = np.where(starts_of(program), np.nan, n / (n * np.log(time / h.horizon[program]) - log_sum))
    binned = h.grouped[program]
    if binned.any():
        beta[binned] = _refitted_betas(h, program[binned], time[binned])
    with np.errstate(divide="ignore"):
        mtbf = time / (n * beta)
    return pl.DataFrame(
        {
            "program_id": h.names.gather(program),
            "time": time,
            "failures": n,
            "cumulative_mtbf": time / n,
            "beta": beta,
            "mtbf": mtbf,
            "moving_mtbf": _moving_mtbf(h, program, time, n, window[program]),
        }
    ).with_columns(pl.col("moving_mtbf").round_sig_figs(_DIGITS_OF_A_DIFFERENCE))


def _refitted_betas(h: Histories, program: Indices, time: Floats) -> Floats:
    """Beta as it stood at evenly spread times, counted back from each program's last; NaN at the others."""
    remaining = np.searchsorted(program, program, "right") - 1 - np.arange(len(program))
    stride = np.ceil(np.bincount(program)[program] / _MOST_GROUPED_REFITS)
    refit = remaining % stride == 0
    beta = np.full(len(program), np.nan)
    beta[refit] = fit_power_law(_as_it_stood(h, program[refit], time[refit])).beta
    return beta


def _moving_mtbf(h: Histories, program: Indices, time: Floats, n: Floats, window: Floats) -> Floats:
    """The time that the last `window` failures took, over their number. Tied failures enter a window together."""
    # Failures are numbered on through all programs, so that one search finds each window's opening.
    number = (np.cumsum(h.failures) - h.failures)[program] + n
    opening = np.searchsorted(number, number - window, "right") - 1
    from_zero = (opening < 0) | (program[opening] != program)
    elapsed = time - np.where(from_zero, 0, time[opening])
    failures = n - np.where(from_zero, 0, n[opening])
    return np.where(n >= window, elapsed / failures, np.nan)


def assess_at(analysis: Analysis, moments: pl.DataFrame, confidence: float, bounds: BoundsMethod) -> pl.DataFrame:
    """The single curve on the data up to each (program_id, time) of `moments` that the program has reached."""
    h = analysis.histories
    programs = pl.DataFrame({"program_id": h.names, "index": np.arange(len(h.names)), "horizon": h.horizon})
    reached = moments.join(programs.filter(h.unbroken), on="program_id").filter(pl.col("time") <= pl.col("horizon"))
    keys = reached.select("program_id", "time")
    if reached.is_empty():
        return keys.hstack(analysis.assessments.drop("program_id").clear())
    program = reached["index"].to_numpy()
    stood = _as_it_stood(h, program, reached["time"].to_numpy())
    # An interval that straddles the moment cannot be divided, so the history ends with the interval before.
    last_event = np.zeros(reached.height)
    last_event[stood.program] = stood.time
    ends = np.where(h.grouped[program] & (last_event > 0), last_event, stood.end)
    stood = single_clocks(stood.program, stood.since, stood.time, stood.count, stood.start, ends)
    return keys.hstack(analyse(stood, confidence, bounds, SINGLE_CURVE).assessments.drop("program_id"))


def _as_it_stood(h: Histories, program: Indices, at: Floats) -> Histories:
    """One history for each (program, time): the program's, ended there. For programs on one unbroken clock."""
    first = np.searchsorted(h.program, program, "left")
    stop = np.searchsorted(h.program, program, "right")
    owner, event = ranges(first, stop)
    kept = h.time[event] <= at[owner]
    owner, event = owner[kept], event[kept]
    return single_clocks(owner, h.since[event], h.time[event], h.count[event], np.zeros(len(at)), at)
