"""The projection that starts from today's failure rate, for tests in which Crow's assumptions do not hold.

Once fixes have gone in at set times, the rate is no single curve, and the modes still open are mostly those that
showed late, and so are rare. Each open mode's rate is therefore drawn towards those of the other modes, which are taken
to have a gamma distribution, as in AMPM. The fixes remove their effectiveness times those rates from today's rate.
"""

import numpy as np
import polars as pl
from scipy import special

from relgrowth_core._numerics import Floats, normal_reach, sum_by
from relgrowth_core.projection._classes import ModeClass

c = pl.col
# The gamma distributions that are averaged over, by shape and by a mode's mean failures in the whole test. The grid is
# our own choice: it runs from a few dominant modes among very many to modes that are nearly alike.
_SHAPE, _MEAN = (grid.ravel() for grid in np.meshgrid([0.1, 0.25, 0.6, 1.5, 4, 12], np.geomspace(0.03, 300, 20)))
_SCALE = _SHAPE / _MEAN


def from_today(frame: pl.DataFrame, modes: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The projections in `frame`, with their MTBFs worked out afresh from `current_mtbf` and its bounds."""
    positions = frame.select("program_id").with_row_index("position")
    modes = modes.filter(c("class") == ModeClass.BD).join(positions, on="program_id", maintain_order="left")
    chance = _chance_of_each_distribution(modes, frame.height)
    is_open = modes.filter(~c("fixed"))
    open_rate, _ = _sum_of_rates(is_open, pl.lit(1.0), chance)
    removed, removed_variance = _sum_of_rates(is_open, c("effectiveness"), chance)
    removed_now, _ = _sum_of_rates(is_open, c("effectiveness") * ~c("deferred"), chance)

    time, mtbf, low, high = (
        frame.select("exposure", "current_mtbf", "current_mtbf_low", "current_mtbf_high").to_numpy().T
    )
    # All these are in failures over the length of the test. Today's rate includes the open modes and the A modes, so
    # where it is below their sum, they are taken to have fallen with it.
    whole = np.maximum(time / mtbf, open_rate + frame["a_failures"].to_numpy())
    unseen = frame.select(c("mean_effectiveness").fill_null(0) * c("discovery_rate") * c("exposure")).to_numpy()[:, 0]
    # The rate of discovery is the end of a power law through m modes, which has a relative variance of 2 / m.
    unseen_variance = 2 * unseen**2 / np.maximum(frame["bd_modes"].to_numpy(), 1)

    def after(name: str, taken: Floats, variance: Floats) -> dict[str, Floats]:
        left = np.where(taken < whole, whole - taken, np.nan)
        centre = mtbf * whole / left
        reach = normal_reach(confidence) * np.sqrt(variance) / left
        return {
            name: centre,
            # A fix takes failures away, so however little it is known to take, today's lower bound still holds.
            f"{name}_low": np.maximum(centre * np.exp(-np.hypot(np.log(mtbf / low), reach)), low),
            f"{name}_high": centre * np.exp(np.hypot(np.log(high / mtbf), reach)),
        }

    nothing = np.zeros(frame.height)
    has_modes = np.where(frame["bd_modes"].to_numpy() > 0, 0, np.nan)
    frame = frame.with_columns(
        **after("projected_mtbf", removed, removed_variance),
        **after("potential_mtbf", removed + unseen + has_modes, removed_variance + unseen_variance),
        actual_projected_mtbf=after("actual", removed_now, nothing)["actual"],
        demonstrated_mtbf=mtbf,
        demonstrated_mtbf_low=low,
        demonstrated_mtbf_high=high,
    )
    return frame.fill_nan(None)


def shares_removed(projections: pl.DataFrame, modes: pl.DataFrame) -> pl.DataFrame:
    """For each open `mode` of projections that start from today, the `share_removed` of today's rate by its fix.

    A program's shares add up to what its projection removes.
    """
    programs = projections.select("program_id", removed=1 - c("demonstrated_mtbf") / c("projected_mtbf"))
    modes = modes.filter(c("class") == ModeClass.BD).join(programs.with_row_index("position"), on="program_id")
    chance = _chance_of_each_distribution(modes, programs.height)
    is_open = modes.filter(~c("fixed"))
    # A mode's mean rate is a straight line in its failures, whichever distribution holds.
    with_none, for_each = ((chance * part / (_SCALE + 1)).sum(axis=1)[is_open["position"]] for part in (_SHAPE, 1))
    taken = c("effectiveness") * (pl.lit(pl.Series(with_none)) + pl.lit(pl.Series(for_each)) * c("failures"))
    is_open = is_open.with_columns(taken=taken)
    share = (c("removed") * c("taken") / c("taken").sum().over("program_id")).fill_nan(0)
    return is_open.select("program_id", "mode", share_removed=share)


def _chance_of_each_distribution(modes: pl.DataFrame, programs: int) -> Floats:
    """A row for each program, from each mode's failures before its fix, given that it was seen at all."""
    unfixed = modes.select(
        c("position").cast(pl.Int64),
        count=pl.when("fixed").then("before").otherwise("failures"),
        share=pl.when("fixed").then(c("fixed_exposure") / c("exposure")).otherwise(1.0),
    ).filter(c("count") > 0)
    owner, count, share = (unfixed[name].to_numpy() for name in ("position", "count", "share"))
    log_seen = np.log(-np.expm1(-_SHAPE * np.log1p(1 / _SCALE)))
    log_likelihood = np.zeros((programs, len(_SHAPE)))
    ways = {shape: special.gammaln(shape + count) - special.gammaln(shape) for shape in np.unique(_SHAPE)}
    for column, (shape, scale) in enumerate(zip(_SHAPE, _SCALE, strict=True)):
        by_mode = ways[shape] + shape * np.log(scale) - (shape + count) * np.log(scale + share) - log_seen[column]
        log_likelihood[:, column] = sum_by(owner, by_mode, programs)
    return np.asarray(special.softmax(log_likelihood, axis=1))


def _sum_of_rates(modes: pl.DataFrame, weight: pl.Expr, chance: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of each program's weighted sum of its modes' rates."""
    modes = modes.with_columns(weight=weight)
    owner, own, count = (
        modes["position"].cast(pl.Int64).to_numpy(),
        modes["weight"].to_numpy(),
        modes["failures"].to_numpy(),
    )

    def total_shape(weights: Floats) -> Floats:
        return (
            sum_by(owner, weights, len(chance))[:, None] * _SHAPE + sum_by(owner, weights * count, len(chance))[:, None]
        )

    means = total_shape(own) / (_SCALE + 1)
    variances = total_shape(own**2) / (_SCALE + 1) ** 2
    mean = (chance * means).sum(axis=1)
    return mean, (chance * (variances + (means - mean[:, None]) ** 2)).sum(axis=1)
