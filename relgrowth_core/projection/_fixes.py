"""One mode at a time: what its fix would gain, and what a fix that is in has achieved."""

import numpy as np
import polars as pl
from scipy import special

from relgrowth.contracts.states import FixVerdict
from relgrowth_core._numerics import Floats, poisson_bounds, tail_of
from relgrowth_core.projection._classes import ModeClass

c = pl.col
# For a fix that states none. It is our own choice, near the mean effectiveness in the worked examples of Crow Extended.
DEFAULT_EFFECTIVENESS = 0.7
# Our own choice. A fix cannot be judged before its mode would have failed this often without it.
_ENOUGH_TO_TELL = 3
# The exposure since a fix is rounded to so many decimals, so that a fix at the very end leaves none.
_DECIMALS = 9


def mtbf_gain() -> pl.Expr:
    """The MTBF gained by fixing an open BD mode alone, which takes d N / T from the demonstrated rate.

    It reads a mode's class, `fixed`, effectiveness and failures, and its program's exposure and demonstrated_mtbf.
    Where the projection starts from today's rate, the mode's `share_removed` of that is taken instead.
    """
    rate = 1 / c("demonstrated_mtbf")
    rate_left = rate - pl.coalesce(rate * c("share_removed"), c("effectiveness") * c("failures") / c("exposure"))
    is_open = (c("class") == ModeClass.BD) & ~c("fixed")
    return pl.when(is_open & (rate_left > 0)).then(1 / rate_left - 1 / rate)


def judge_fixes(modes: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The modes with whether each is `fixed`, the effectiveness seen since, and a `verdict` on it.

    A mode has its claimed effectiveness, its failures, and its program's exposure. If it has a fix, it also has the
    failures `before` that and the `fixed_exposure` at it.
    """
    exposure_since = (c("exposure") - c("fixed_exposure")).round(_DECIMALS)
    modes = modes.with_columns(
        failures_since_fix=c("failures") - c("before"),
        expected_without_fix=c("before") * exposure_since / c("fixed_exposure"),
        fixed=(exposure_since > 0).fill_null(False),
    )
    record = modes.select("before", "fixed_exposure", "failures_since_fix", exposure_since).cast(pl.Float64)
    before, exposure_before, after, exposure_after = record.to_numpy().T
    seen, low, high = _effectiveness_seen(before, exposure_before, after, exposure_after, confidence)
    modes = modes.with_columns(effectiveness_seen=seen, effectiveness_seen_low=low, effectiveness_seen_high=high)
    # The first that holds is the verdict.
    grounds = {
        FixVerdict.LESS_THAN_CLAIMED: c("effectiveness_seen_high") < c("effectiveness"),
        FixVerdict.WORKING: c("effectiveness_seen_low") > 0,
        FixVerdict.TOO_EARLY: c("expected_without_fix") < _ENOUGH_TO_TELL,
        FixVerdict.NOT_SHOWN: c("effectiveness_seen").is_not_null(),
    }
    verdict = pl.coalesce(pl.when(holds).then(pl.lit(verdict.value)) for verdict, holds in grounds.items())
    return modes.fill_nan(None).with_columns(verdict=pl.when("fixed").then(verdict))


def _effectiveness_seen(
    before: Floats, exposure_before: Floats, after: Floats, exposure_after: Floats, confidence: float
) -> tuple[Floats, Floats, Floats]:
    """One less the ratio of a mode's rate after its fix to its rate before, with its lower and upper bounds.

    Given all of the mode's failures, the number after the fix is binomial, so the bounds on its share are exact.
    """
    tail = tail_of(confidence)
    usable = (before > 0) & (exposure_before > 0) & (exposure_after > 0)
    before = np.where(usable, before, np.nan)
    exposure_ratio = exposure_before / np.where(usable, exposure_after, np.nan)
    least_share = np.where(after > 0, special.betaincinv(np.maximum(after, 1), before + 1, tail), 0)
    most_share = special.betaincinv(after + 1, before, 1 - tail)
    return (
        1 - after / before * exposure_ratio,
        1 - most_share / (1 - most_share) * exposure_ratio,
        1 - least_share / (1 - least_share) * exposure_ratio,
    )


def rate_with_bounds(failures: Floats, exposure: Floats, confidence: float) -> dict[str, Floats]:
    """A constant failure `rate`, with its exact bounds `rate_low` and `rate_high`; NaN where there is no exposure."""
    low, high = poisson_bounds(failures, confidence)
    exposure = np.where(exposure > 0, exposure, np.nan)
    return {"rate": failures / exposure, "rate_low": low / exposure, "rate_high": high / exposure}
