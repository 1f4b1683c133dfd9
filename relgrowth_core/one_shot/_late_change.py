"""The limits that today's bounds are stretched to include, since no test can see a small or a very late change."""

import numpy as np
from scipy import special

from relgrowth_core._numerics import TINY, Floats, Indices
from relgrowth_core.one_shot._solvers import crossings
from relgrowth_core.one_shot._stages import NEARLY, Stages

# These two are our own choices, and benchmarks/one_shot_study.py shows what they give. The first is the chance, before
# they are seen, that the reliability fell part of the way through the recent trials.
_CHANCE_OF_A_FALL = 1 / 3
# The share that a fall leaves of the reliability has a Beta distribution with this shape and 1, so a mean of 0.8.
_MILDNESS = 4
# Far finer than any bound is shown.
_TOLERANCE = 1e-8


def recent_limits(trials: Floats, successes: Floats, tail: float) -> tuple[Floats, Floats]:
    """Jeffreys's one-sided limits from the recent trials alone, which allow for a change just before them.

    Such a change takes the estimate to one side of the truth, and only that side's bound can then miss, so a limit
    could have both tails. The upper one does. The lower one keeps to its own, since a product is passed on it.
    """
    shape = successes + 0.5, trials - successes + 0.5
    # Jeffreys's limit is too bold after a clean run, and there the exact one takes its place.
    low = np.where(successes == trials, tail ** (1 / trials), special.betaincinv(*shape, tail))
    return low, special.betaincinv(*shape, 1 - 2 * tail)


def limit_after_a_fall(stages: Stages, recent: Indices, estimate: Floats, tail: float) -> Floats:
    """The lower limit that allows for a fall among the stages after the place `recent`; 1 where that is too unlikely.

    Before the trials are seen, a fall is as likely at any of those stages, and a small one from the `estimate` is
    likelier than a large one. The limit is the value that the reliability has the chance `tail` of having fallen under.
    """
    limit = np.ones(len(stages))
    may_fall = (stages.place > recent[:, None]) & stages.is_held
    asked = (may_fall & (stages.failures > 0)).any(axis=1)
    if not asked.any():
        return limit
    may_fall, level = may_fall[asked], np.clip(estimate[asked], NEARLY, 1 - NEARLY)[:, None]
    successes, failures = (stages.from_each_on(counts)[asked] for counts in (stages.successes, stages.failures))

    # The odds of a fall at each stage, against none, once `weight_below` has cut off what would be a rise.
    log_prior_odds = special.logit(_CHANCE_OF_A_FALL) - np.log(may_fall.sum(axis=1, keepdims=True))
    if_fallen = special.betaln(successes + _MILDNESS, failures + 1) + np.log(_MILDNESS) - _MILDNESS * np.log(level)
    if_steady = special.xlogy(successes, level) + special.xlog1py(failures, -level)
    log_odds = np.where(may_fall, log_prior_odds + if_fallen - if_steady, -np.inf)
    # All are divided by the largest, so that none overflows.
    largest = np.maximum(log_odds.max(axis=1), 0)
    odds = np.exp(log_odds - largest[:, None])

    def weight_below(reliability: Floats, rows: Indices) -> Floats:
        shapes = successes[rows] + _MILDNESS, failures[rows] + 1
        shares = special.betainc(*shapes, reliability[:, None], where=may_fall[rows], out=np.zeros_like(shapes[0]))
        return np.asarray((odds[rows] * shares).sum(axis=1))

    rows, highest = np.arange(len(odds)), level[:, 0]
    of_falls = weight_below(highest, rows)
    total = np.maximum(of_falls + np.exp(-largest), TINY)

    def chance_to_spare(reliability: Floats, rows: Indices) -> Floats:
        return np.asarray(tail - weight_below(reliability, rows) / total[rows])

    found = crossings(chance_to_spare, 0.0, highest, rows, tolerance=_TOLERANCE)
    limit[asked] = np.where(of_falls > tail * total, found, 1)
    return limit
