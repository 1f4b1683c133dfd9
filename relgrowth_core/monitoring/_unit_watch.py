"""Watching a fleet's units for one that fails far more than its age and use predict.

For a unit with n failures where E are expected, the log likelihood ratio of r times the fleet's rate is

    n ln r - (r - 1) E

An ordinary unit's ratio passes 1/p with a chance of at most p, however often it is looked at. Where a unit's
failures come in runs, as when a repair does not hold, the ratio is scaled down. No single storm of failures makes a
bad actor either, whatever the fleet's history, since a storm counts only for the log of its size.
"""

import numpy as np
import polars as pl

from relgrowth_core.monitoring._bunching import by_runs, discounted, runs_so_far, with_bunching
from relgrowth_core.monitoring._episodes import episodes, flags_of, groups_of
from relgrowth_core.monitoring._levels import LESSER_KIND, with_strength

c = pl.col
_UNIT = ["program_id", "unit"]
# Our own choices: the r above, and the chance of ever naming any ordinary unit of a fleet.
_BAD_RATIO = 3
_LEVEL = 0.05
# The model explains a unit's failures if it expects this many times more of it than its age alone does.
_EXPLAINED = 1.15
# A bad unit matters to its fleet only once its excess is this share of the fleet's failures.
_LEAST_SHARE = 0.02


def bad_actors(looks: pl.DataFrame, units: pl.DataFrame, failures: pl.DataFrame) -> pl.DataFrame:
    """The looks that raised an alert, with whether each is still `active`, and its strength.

    `looks` is the `unit_looks` of `watch_fleet`, and `failures` is what that was given. `units` has each unit's
    `failures` at the end, those `expected` of it by the fleet's model and `by_curve` of age alone, and whether the
    model names it a `bad_actor`. An alert calms once its unit looks more like the fleet than like a bad one.
    """
    needed = (c("fleet_size") / _LEVEL).log()
    looks = looks.join(looks.filter(_evidence(c("n")) >= needed), on=_UNIT, how="semi").sort(*_UNIT, "at")
    looks = with_bunching(looks, failures, "unit", until="at").with_columns(runs=runs_so_far(_UNIT))
    evidence = by_runs(discounted(_evidence(c("n")).clip(0)), c("n"), c("runs"))
    looks = looks.with_columns(n_beyond_storms=_with_storms_weighted_down(looks))
    evidence = pl.min_horizontal(evidence, _evidence(c("n_beyond_storms")))
    raises = flags_of(looks, evidence >= needed)
    # The evidence only falls between a unit's failures, so it is weakest just before each.
    calmed_before = flags_of(looks, _evidence(c("n") - c("count")) <= 0)
    raised, active = episodes(groups_of(looks, _UNIT), raises, flags_of(looks, _evidence(c("n")) <= 0), calmed_before)

    matters = c("n") - c("expected") >= _LEAST_SHARE * c("total")
    chance = pl.when(matters).then(LESSER_KIND * c("fleet_size") * (-evidence).exp())
    high = looks.filter(raises).with_columns(since=pl.lit(None, pl.Float64), observed="n", chance=chance)
    # The watch knows only ages. A unit that is ordinary for a bad build is nothing to act on by itself.
    is_explained = (c("expected") > _EXPLAINED * c("by_curve")) & ~c("bad_actor")
    today = units.select(*_UNIT, still_bad=_evidence(c("failures")) > 0, is_explained=is_explained)
    alerts = with_strength(high, raises, raised, active).join(today, on=_UNIT, how="left")
    stands_out = ~c("is_explained").fill_null(False)
    return alerts.with_columns(
        active=c("active") & c("still_bad").fill_null(True) & stands_out, p_value=pl.when(stands_out).then("p_value")
    )


def _with_storms_weighted_down(looks: pl.DataFrame) -> pl.Series:
    """Each unit's failures so far, where a storm of k counts as 1 + log2(k).

    A storm is failures of one unit within one of the fleet's mean gaps. Trouble that lasts longer is many storms.
    """
    starts_run = (c("pause") >= 1).fill_null(True)
    looks = looks.with_columns(run=starts_run.cum_sum(), step=pl.when(~starts_run).then(c("pause") + c("span")))
    # Failures that are known only by a long interval are taken as spread over it, in storms of equal size.
    storms = pl.min_horizontal(c("span").floor(), "count").clip(1)
    storm = c("step").fill_null(0).cum_sum().over(*_UNIT, "run").floor()
    looks = looks.with_columns(storms=storms, each=c("count") / storms, storm=storm)
    looks = looks.with_columns(size=c("each").cum_sum().over(*_UNIT, "run", "storm"))

    def worth(failures: pl.Expr) -> pl.Expr:
        return pl.when(failures > 1).then(1 + failures.log(2)).otherwise(failures)

    gain = c("storms") * (worth(c("size")) - worth(c("size") - c("each")))
    return looks.select(c("n") - (c("count") - gain).cum_sum().over(_UNIT)).to_series()


def _evidence(failures: pl.Expr) -> pl.Expr:
    return failures * float(np.log(_BAD_RATIO)) - (_BAD_RATIO - 1) * c("expected")
