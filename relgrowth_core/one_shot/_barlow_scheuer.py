"""Barlow and Scheuer's estimate, which assumes no form of curve."""

import numpy as np
from numpy.typing import ArrayLike

from relgrowth_core.one_shot._model import Curves, Model, OneShotFit
from relgrowth_core.one_shot._stages import NEARLY, Stages


def barlow_scheuer(trials: ArrayLike, successes: ArrayLike, inherent: ArrayLike = 0) -> OneShotFit:
    """Estimate each stage's reliability, assuming only that a redesign never makes it worse.

    A failure is inherent, with a chance that is the same at every stage, or has an assignable cause, with a chance that
    never rises. Neighbouring stages that break that order are pooled.

    Parameters
    ----------
    trials, successes : array_like
        One number for each design stage, in order.
    inherent : array_like, default 0
        Each stage's failures that no redesign would prevent.

    Returns
    -------
    OneShotFit
        With the parameter `inherent_chance`.

    Raises
    ------
    NotEstimableError
        If there is no stage.
    ValueError
        If a stage has no trial, its successes are not between zero and its trials, or its inherent failures are not
        between zero and its failures.

    References
    ----------
    Barlow and Scheuer (1966).

    Examples
    --------
    >>> [round(r, 2) for r in barlow_scheuer([10, 10, 10], [6, 4, 9]).reliability]
    [0.5, 0.5, 0.9]
    """
    return BARLOW_SCHEUER.fit_one(Stages.of_one(trials, successes, inherent))


def _fit(stages: Stages) -> Curves:
    from scipy.optimize import isotonic_regression

    inherent_chance = stages.inherent.sum(axis=1) / stages.trials.sum(axis=1)
    at_risk = np.maximum(stages.trials - stages.inherent, NEARLY)
    surviving_the_rest = stages.successes / at_risk
    # One call takes microseconds, so this is the one model that goes program by program.
    for row, count in enumerate(stages.count):
        own = np.s_[row, :count]
        surviving_the_rest[own] = isotonic_regression(surviving_the_rest[own], weights=at_risk[own]).x
    return Curves({"inherent_chance": inherent_chance}, (1 - inherent_chance[:, None]) * surviving_the_rest)


BARLOW_SCHEUER = Model(_fit, fewest=1)
