"""Lloyd and Lipow's hyperbola."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from relgrowth_core._numerics import Floats, Indices
from relgrowth_core.one_shot._model import Curves, Model, OneShotFit
from relgrowth_core.one_shot._solvers import crossings, straight_lines
from relgrowth_core.one_shot._stages import Stages

# The likelihood's slope is infinite at a reliability of 0 or 1, so the search stops just inside them.
_LEAST, _MOST = 1e-12, 1 - 1e-12


def lloyd_lipow(trials: ArrayLike, successes: ArrayLike, method: Literal["mle", "least_squares"] = "mle") -> OneShotFit:
    """Fit a reliability that closes on its limit as one over the number of the stage.

        R_k = limit - alpha / k,  for stages k from 1

    Parameters
    ----------
    trials, successes : array_like
        One number for each design stage, in order.
    method : {"mle", "least_squares"}, default "mle"
        Binomial maximum likelihood, or unweighted least squares on the stages' shares of successes. Only the first
        keeps the curve between 0 and 1.

    Returns
    -------
    OneShotFit
        With the parameters `limit` and `alpha`.

    Raises
    ------
    NotEstimableError
        If there are fewer than three stages.
    ValueError
        If the method is unknown, a stage has no trial, or its successes are not between zero and its trials.

    References
    ----------
    The model is Lloyd and Lipow's.

    Examples
    --------
    >>> round(lloyd_lipow([10, 10, 10, 10], [3, 6, 7, 7.5], "least_squares").parameters["limit"], 6)
    0.9
    """
    if method not in _METHODS:
        raise ValueError(f"method must be {' or '.join(map(repr, _METHODS))}, not {method!r}")
    return _METHODS[method].fit_one(Stages.of_one(trials, successes))


def _curves(stages: Stages, limit: Floats, alpha: Floats) -> Curves:
    return Curves({"limit": limit, "alpha": alpha}, limit[:, None] - alpha[:, None] * _inverse_stage(stages))


def _inverse_stage(stages: Stages) -> Floats:
    return 1 / (stages.place + 1)


def _by_least_squares(stages: Stages) -> Curves:
    limit, slope = straight_lines(_inverse_stage(stages), stages.observed, stages.is_held)
    return _curves(stages, limit, -slope)


def _by_likelihood(stages: Stages) -> Curves:
    """Each R_k is a weighted mean of the first stage's and the limit, and the log likelihood is concave in those two.

    So the best first value for a limit is where one slope is zero, and the best limit is where the other is too.
    """
    share_of_first = _inverse_stage(stages)

    def slopes(first: Floats, rows: Indices, limit: Floats) -> Floats:
        """Of the log likelihood, against each stage's reliability."""
        reliability = limit[:, None] + (first - limit)[:, None] * share_of_first
        return stages.successes[rows] / reliability - stages.failures[rows] / (1 - reliability)

    def slope_in_first(first: Floats, rows: Indices, limit: Floats) -> Floats:
        return np.asarray((slopes(first, rows, limit) * share_of_first).sum(axis=1))

    def best_first(limit: Floats, rows: Indices) -> Floats:
        return crossings(slope_in_first, _LEAST, _MOST, rows, limit)

    def slope_in_limit(limit: Floats, rows: Indices) -> Floats:
        return np.asarray((slopes(best_first(limit, rows), rows, limit) * (1 - share_of_first)).sum(axis=1))

    limit = crossings(slope_in_limit, _LEAST, _MOST, stages.rows)
    return _curves(stages, limit, limit - best_first(limit, stages.rows))


LLOYD_LIPOW = Model(_by_likelihood, fewest=3)
LLOYD_LIPOW_LEAST_SQUARES = Model(_by_least_squares, fewest=3)
_METHODS = {"mle": LLOYD_LIPOW, "least_squares": LLOYD_LIPOW_LEAST_SQUARES}
