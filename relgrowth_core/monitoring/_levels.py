"""Which alerts are worth acting on: those that are both large enough to matter and sure, among so many programs."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from relgrowth_core._numerics import Flags, Floats, Indices

c = pl.col

# All of these are our own choices.
# To matter, failures must come this many times as often as expected. The excess must also reach a fixed number, and
# this many times the root of the program's failures so far, which is the scatter of their count.
_LEAST_RATIO = 1.5
_LEAST_EXCESS = 5
_LEAST_SCATTERS = 0.5
# Among a workspace's alerts to act on, false rises are held to this number and this share of them all.
_FALSE_ALLOWED = 10
_FALSE_SHARE = 0.1
# Each other kind is allowed this many times fewer. Its watch multiplies its chances by that.
LESSER_KIND = 10
# However few the programs are, an alert with a greater chance than this is not sure.
_GREATEST_CHANCE = 0.015


def with_strength(
    looks: pl.DataFrame,
    raises: Flags,
    raised: Indices,
    active: Flags,
    ratio: pl.Expr | None = None,
    also: Sequence[str] = (),
) -> pl.DataFrame:
    """The looks at which alerts were `raised`, each with whether it is `active`, and the strongest that it has been.

    `looks` has a row for each look that `raises` marks. Each has a window from `since` to `at`, with its failures
    `observed` and `expected`, the `chance` that a sound program would show so much, and the program's `total` of
    failures so far. `ratio` takes the place of observed over expected. The result adds

    p_value  the least chance at a look where the rise was large enough to matter; null if it never was
    worst_*  `since`, `at`, `observed`, `expected` and the columns in `also`, at the look with the greatest excess

    Later data can only lower `p_value`, so a run over the whole record finds every alert that nightly runs acted on.
    """
    excess = c("observed") - c("expected")
    ratio = c("observed") / c("expected") if ratio is None else ratio
    matters = (ratio >= _LEAST_RATIO) & (excess >= (_LEAST_SCATTERS * c("total").sqrt()).clip(_LEAST_EXCESS))
    raised = np.searchsorted(np.flatnonzero(raises), raised)
    episode = np.searchsorted(raised, np.arange(looks.height), "right")
    strongest = looks.group_by(pl.Series("episode", episode), maintain_order=True).agg(
        c("since", "at", "observed", "expected", *also).get(excess.arg_max()).name.prefix("worst_"),
        p_value=c("chance").filter(matters).min(),
    )
    alerts = looks[raised].hstack(strongest.drop("episode"))
    return alerts.with_columns(active=pl.Series(active, dtype=pl.Boolean))


def sure_among(p_values: Floats, programs: int) -> Flags:
    """Which of a workspace's alerts are sure, when so many programs were watched. A p-value of NaN never is.

    Sound programs are expected to give at most `programs * p` alerts with a p-value of p or less. As in Benjamini and
    Hochberg's procedure, the bar is the highest p at which that is a small share of the alerts that pass. A few false
    ones are allowed besides, since otherwise one troubled program among thousands would wait for months.
    """
    ordered = np.sort(p_values[p_values <= _GREATEST_CHANCE])
    allowed = _FALSE_ALLOWED + _FALSE_SHARE * np.arange(1, len(ordered) + 1)
    bar = ordered[programs * ordered <= allowed].max(initial=-1)
    return np.asarray(p_values <= bar)
