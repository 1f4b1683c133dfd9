"""Whether a program's last stages agree with those before them, and which way its reliability is going."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from relgrowth_core._numerics import TINY, Floats, Indices
from relgrowth_core.one_shot._discrete_crow import DISCRETE_CROW
from relgrowth_core.one_shot._stages import Stages

# The usual level of a test.
LEVEL = 0.05
# The rest are our own choices, tried in benchmarks/one_shot_study.py.
# The further level that is shared among all the other places at which the stages might part.
_LEVEL_ELSEWHERE = 0.02
# A last stage is taken to be a design of its own if it has so many trials, or half as many in a short table.
_TRIALS_OF_A_DESIGN, _SHORT_TABLE = 10, 10
# Otherwise the recent trials are this many times the square root of all: 20 of 100, and 64 of 1,000.
_RECENT_ROOTS = 2


@dataclass(frozen=True)
class Parting:
    """The place of the `first` stage after each program's stages part, with the test's `p`. Zero if they agree."""

    first: Indices
    p: Floats


def first_recent(stages: Stages) -> Indices:
    """The place at which the recent trials begin: the last stage, or the last few where stages are very small."""
    last_trials = stages.at_last(stages.trials)
    enough = np.where(stages.count <= _SHORT_TABLE, _TRIALS_OF_A_DESIGN / 2, _TRIALS_OF_A_DESIGN)
    wanted = np.where(last_trials >= enough, last_trials, _RECENT_ROOTS * np.sqrt(stages.trials.sum(axis=1)))
    from_here_on = stages.from_each_on(stages.trials)
    return np.asarray(np.maximum((from_here_on >= wanted[:, None]).sum(axis=1) - 1, 0))


def parting_from_curve(stages: Stages, log_likelihood: Floats) -> Parting:
    """Where the last stages leave the discrete Crow-AMSAA curve, whose `log_likelihood` over all stages is given.

    The other account is a curve through the earlier stages, and one reliability for the rest. It is tried for the
    recent trials, and for the last 1, 2, 4, ... stages, and judged by the likelihood ratio.
    """
    lengths = 2 ** np.arange(np.log2(len(stages.place)), dtype=int)
    recent = first_recent(stages)[:, None]
    firsts = np.hstack([recent, stages.count[:, None] - lengths])
    is_tried = firsts > 0
    is_tried[:, 1:] &= firsts[:, 1:] != recent
    # Nothing shorter than the recent trials parts on one outcome: a last trial that failed is no reliability of zero.
    trials, failures = (
        np.take_along_axis(stages.from_each_on(counts), np.maximum(firsts, 0), axis=1)
        for counts in (stages.trials, stages.failures)
    )
    is_tried &= (firsts <= recent) | ((failures != 1) & (trials > 1))
    rows, columns = np.nonzero(is_tried)
    p = np.ones(firsts.shape)
    if len(rows):
        gain = _log_likelihood_if_parted(stages.of(rows), firsts[rows, columns]) - log_likelihood[rows]
        p[rows, columns] = special.chdtrc(1, 2 * np.maximum(gain, 0))

    others = np.maximum(is_tried[:, 1:].sum(axis=1), 1)
    parts = (p[:, 0] < LEVEL) | (p[:, 1:].min(axis=1) < _LEVEL_ELSEWHERE / others)
    best = p.argmin(axis=1)
    return Parting(np.where(parts, firsts[stages.rows, best], 0), p[stages.rows, best])


def _log_likelihood_if_parted(stages: Stages, first: Indices) -> Floats:
    earlier = stages.where(stages.place < first[:, None])
    trials, successes = stages.totals(first)
    failures = trials - successes
    of_the_rest = special.xlogy(successes, successes / trials) + special.xlogy(failures, failures / trials)
    return np.asarray(earlier.log_likelihood(DISCRETE_CROW.fit(earlier).reliability) + of_the_rest)


def parting_at_failures(stages: Stages) -> Parting:
    """For programs with no curve, whose failures are all in one stage: whether that stage is unlike the others.

    If it is, the stages part just before it where it is the last, and otherwise just after it.
    """
    failing = stages.failures.argmax(axis=1)
    trials, successes = stages.totals()
    own_trials, own_successes = stages.totals(failing, failing + 1)
    p = _one_sided_p(own_trials, own_successes, trials - own_trials, successes - own_successes)
    is_last = failing == stages.count - 1
    # A last stage that is a design of its own is the one in question. Any other was picked for its failures.
    is_in_question = is_last & (failing == first_recent(stages))
    p = np.where(is_in_question, p, np.minimum(p * stages.count, 1))
    return Parting(np.where(p < LEVEL, np.where(is_last, failing, failing + 1), 0), p)


def step_at(stages: Stages, first: Indices, since: Indices) -> Floats:
    """1 where the stages from `first` on do clearly better than those `since` an earlier place, -1 if worse, or 0."""
    later, earlier = stages.totals(first), stages.totals(since, first)
    is_worse = _one_sided_p(*later, *earlier) < LEVEL / 2
    is_better = _one_sided_p(*earlier, *later) < LEVEL / 2
    return np.select([is_better, is_worse], [1.0, -1.0], 0.0)


def _one_sided_p(trials: Floats, successes: Floats, other_trials: Floats, other_successes: Floats) -> Floats:
    """Fisher's exact test: the chance of so many of the failures in the first group, if both have one reliability."""
    failures = trials - successes
    all_trials = trials + other_trials
    all_failures = all_trials - successes - other_successes
    p = np.ones(len(trials))
    asked = (failures > 0) & (other_trials > 0)
    if asked.any():
        # scipy.stats takes longer to import than most commands take to run.
        from scipy.stats import hypergeom

        p[asked] = hypergeom.sf(failures[asked] - 1, all_trials[asked], all_failures[asked], trials[asked])
    return p


def trend_score(stages: Stages) -> Floats:
    """Cochran and Armitage's normal score for a trend in the order of the trials; above zero if they improve."""
    trials, successes = stages.totals()
    # Each stage's mean rank among the trials, less the mean of all.
    rank = np.cumsum(stages.trials, axis=1) - stages.trials / 2 - trials[:, None] / 2
    share = successes / trials
    variance = share * (1 - share) * (stages.trials * rank**2).sum(axis=1) * trials / np.maximum(trials - 1, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(variance > TINY, (stages.successes * rank).sum(axis=1) / np.sqrt(variance), np.nan)
