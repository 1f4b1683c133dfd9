"""Which terms a fleet needs is not known, so the model is an average of members that have different ones.

A member has a size for each optional term, and perhaps some changes along the calendar or the order of build. A change
is a step that lasts, or a spell: a step up or down, and a later one back. A member's weight is its prior chance times
Laplace's approximation to its likelihood. There are too many members to try, so the search goes from the best that it
has found to their neighbours, as in Madigan and Raftery's (1994) Occam's window. Every constant is our own choice.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from relgrowth_core._numerics import Flags, Floats, Indices
from relgrowth_core.fleet._likelihood import Parabola
from relgrowth_core.fleet._terms import Steps, Term, Terms

# The prior odds of one more step on an axis, and of one more spell. A short spell is likelier than a long one.
_ODDS_OF_A_STEP = 0.4
_ODDS_OF_A_SPELL = 0.25
# The prior variance of the log of a change's ratio.
_CHANGE_VARIANCE = 0.8
# That of the log of the level after a spell, over the level before it.
_AFTER_SPELL_VARIANCE = 0.003
_MOST_CHANGES = 5
# The search ends when it has tried the neighbours of so many of the best members, or of so many in all.
_BEST_EXPLORED = 2
_MOST_EXPLORED = 12
# The average is of at most so many members, each with at least this share of the weight of the best.
_MOST_KEPT = 14
_LEAST_WEIGHT = 0.01
# The first estimate is of a member with these sizes, which can follow most records. The other terms are left out.
_FIRST_SIZES = {Term.BEND: 1, Term.BUILD_DRIFT: 2, Term.ATTRIBUTE: 1, Term.DRIFT: 2, Term.BURSTS: 1, Term.SEASON: 1}


# The column of a step, or the two columns of a spell.
Shift = tuple[int, ...]


class Member(NamedTuple):
    """The place of each option's size among its sizes, and the changes in the order of their columns."""

    sizes: tuple[int, ...]
    changes: tuple[Shift, ...] = ()

    def without(self, change: Shift) -> "Member":
        """The member with one change less."""
        return Member(self.sizes, tuple(other for other in self.changes if other != change))

    def plus(self, change: Shift) -> "Member":
        """The member with one change more."""
        return Member(self.sizes, tuple(sorted((*self.changes, change))))


class Solved:
    """A member's normal posterior under a parabola. It has a `mean` for the coefficients in its `columns`."""

    def __init__(self, variances: Floats, spells: list[Shift], parabola: Parabola) -> None:
        # Importing scipy.linalg is slow, and only fleets need it. numpy's checks would cost more than the work.
        from scipy.linalg import lapack

        self._lapack, self._parabola = lapack, parabola
        self.columns: Indices = variances.nonzero()[0]
        own = variances[self.columns]
        precision = parabola.information.take(self.columns, 0).take(self.columns, 1)
        precision.ravel()[:: len(own) + 1] += 1 / own
        log_prior_volume = np.log(own).sum()
        # The two steps of a spell are tied, as if their sum had been seen to be nearly zero.
        for spell in spells:
            both = np.searchsorted(self.columns, spell)
            precision[both[:, None], both] += 1 / _AFTER_SPELL_VARIANCE
            log_prior_volume -= np.log1p(own[both].sum() / _AFTER_SPELL_VARIANCE)
        pull = parabola.pull[self.columns]
        self._factor, self.mean, failed = lapack.dposv(precision.T, pull, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the fleet model's information is not positive")
        self.log_likelihood = float((pull @ self.mean - log_prior_volume) / 2 - np.log(self._factor.diagonal()).sum())

    def covariance(self) -> Floats:
        """That of the coefficients in `columns`."""
        return np.asarray(self._root @ self._root.T)

    @cached_property
    def _root(self) -> Floats:
        """The inverse of the Cholesky factor. A triangular solve would wake scipy's threads, however small it was."""
        inverse, _ = self._lapack.dtrtri(self._factor * _upper_triangle(len(self.columns)))
        return np.asarray(inverse)

    def left_for(self, columns: slice) -> Parabola:
        """The parabola of some further coefficients, once the member's own have explained what they can."""
        shared = self._parabola.information[columns].take(self.columns, 1)
        explained = shared @ self._root
        information = self._parabola.information[columns, columns] - explained @ explained.T
        return Parabola(information, self._parabola.pull[columns] - shared @ self.mean)


@cache
def _upper_triangle(size: int) -> Flags:
    return np.tri(size, dtype=bool).T


@dataclass(frozen=True, eq=False)
class Average:
    """The `members` that count, the best first, with their `weights`, and the posterior `mean` of the coefficients."""

    members: list[Member]
    weights: Floats
    solved: list[Solved]
    mean: Floats

    def covariance(self) -> Floats:
        """That of the coefficients, within the members and between them."""
        size = len(self.mean)
        covariance, apart = np.zeros((size, size)), np.tile(-self.mean, (len(self.solved), 1))
        for weight, solved, own in zip(self.weights, self.solved, apart, strict=True):
            covariance[solved.columns[:, None], solved.columns] += weight * solved.covariance()
            own[solved.columns] += solved.mean
        return np.asarray(covariance + apart.T * self.weights @ apart)


class Members:
    """The members of one fleet's model."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._axes = [steps for steps in (terms.build_steps, terms.calendar_steps) if steps and terms.is_flexible]
        # The log prior odds of each set of changes that has been proposed.
        self._log_odds: dict[tuple[Shift, ...], float] = {(): 0.0}
        self.plain = Member((0,) * len(terms.options))
        self.first = self.resized(self.plain, _FIRST_SIZES)

    def solve(self, member: Member, parabola: Parabola) -> Solved:
        """The posterior of one member."""
        variances = self._terms.always.copy()
        for option, size in zip(self._terms.options, member.sizes, strict=True):
            if size:
                variances += option.variances[size]
        for change in member.changes:
            for column in change:
                variances[column] += _CHANGE_VARIANCE * len(change)
        return Solved(variances, [change for change in member.changes if len(change) > 1], parabola)

    def search(self, parabola: Parabola) -> Average:
        """Find the members that count."""
        solved = {member: self.solve(member, parabola) for member in (self.plain, self.first)}
        scores = {member: self._score(member, own) for member, own in solved.items()}
        explored: set[Member] = set()
        waiting = [self.plain]
        while waiting and len(explored) < _MOST_EXPLORED:
            explored.add(waiting[0])
            for member in self._neighbours(waiting[0], solved[waiting[0]]):
                if member not in solved:
                    solved[member] = self.solve(member, parabola)
                    scores[member] = self._score(member, solved[member])
            ranked = sorted(scores, key=scores.__getitem__, reverse=True)
            waiting = [member for member in ranked[:_BEST_EXPLORED] if member not in explored]
        return self._averaged(solved)

    def average(self, members: list[Member], parabola: Parabola) -> Average:
        """Weigh these members under a new parabola."""
        return self._averaged({member: self.solve(member, parabola) for member in members})

    def resized(self, member: Member, places: dict[Term, int]) -> Member:
        """The member with some terms at other places among their sizes."""
        sizes = zip(self._terms.options, member.sizes, strict=True)
        return Member(tuple(places.get(option.term, size) for option, size in sizes), member.changes)

    def places(self, member: Member, change: Shift, steps: Steps, parabola: Parabola) -> Floats:
        """The chance that one of a member's changes is at each place of its axis, or for a spell at each pair."""
        others = member.without(change)
        of_steps, of_spells = _candidates(self.solve(others, parabola).left_for(steps.columns), steps, others)
        odds, log_factors = of_steps if len(change) == 1 else of_spells
        chances = odds * np.exp(log_factors - log_factors.max())
        return np.asarray(chances / chances.sum())

    def _score(self, member: Member, solved: Solved) -> float:
        sizes = zip(self._terms.options, member.sizes, strict=True)
        log_prior = sum(option.log_chances[size] for option, size in sizes) + self._log_odds[member.changes]
        return solved.log_likelihood + log_prior

    def _averaged(self, solved: dict[Member, Solved]) -> Average:
        members = list(solved)
        scores = np.array([self._score(member, solved[member]) for member in members])
        weights = np.exp(scores - scores.max())
        order = np.argsort(-weights, kind="stable")[:_MOST_KEPT]
        order = order[weights[order] >= _LEAST_WEIGHT]
        kept, weights = [members[place] for place in order], weights[order] / weights[order].sum()
        mean = np.zeros(len(self._terms.always))
        for member, weight in zip(kept, weights, strict=True):
            mean[solved[member].columns] += weight * solved[member].mean
        return Average(kept, weights, [solved[member] for member in kept], mean)

    def _neighbours(self, member: Member, solved: Solved) -> Iterator[Member]:
        """The members with one term at another size, with a change less, or with the likeliest new changes."""
        for place, (option, size) in enumerate(zip(self._terms.options, member.sizes, strict=True)):
            for other in range(len(option.sizes)):
                if other != size:
                    yield Member((*member.sizes[:place], other, *member.sizes[place + 1 :]), member.changes)
        log_odds = self._log_odds[member.changes]
        for change in member.changes:
            fewer = member.without(change)
            self._log_odds.setdefault(fewer.changes, log_odds * len(fewer.changes) / len(member.changes))
            yield fewer
        for steps in self._axes if len(member.changes) < _MOST_CHANGES else ():
            for odds, log_factors in _candidates(solved.left_for(steps.columns), steps, member):
                if odds.any():
                    factors = np.exp(log_factors - log_factors.max())
                    best = np.unravel_index((odds * factors).argmax(), odds.shape)
                    more = member.plus(tuple(steps.columns.start + int(place) for place in best))
                    # It stands for the changes at all the other places too, and so takes their share of the prior.
                    self._log_odds.setdefault(more.changes, log_odds + math.log((odds * factors).sum() / factors[best]))
                    yield more


def _candidates(left: Parabola, steps: Steps, member: Member) -> list[tuple[Floats, Floats]]:
    """The prior odds and the log Bayes factor of a further step at each place, and of a spell between each two."""
    is_free = np.ones(len(steps.chance), dtype=bool)
    for change in member.changes:
        if change in steps:
            is_free[[column - steps.columns.start for column in change]] = False
    own = left.information.diagonal()
    of_spells = own[:, None] + own - 2 * left.information, left.pull[:, None] - left.pull
    found = []
    for odds, (information, pull) in (
        (_ODDS_OF_A_STEP * steps.chance * is_free, (own, left.pull)),
        (_ODDS_OF_A_SPELL * steps.chance_of_spell * is_free * is_free[:, None], of_spells),
    ):
        precision = information + 1 / _CHANGE_VARIANCE
        log_factors = (pull**2 / precision - np.log(precision * _CHANGE_VARIANCE)) / 2
        found.append((odds, np.where(odds > 0, log_factors, -np.inf)))
    return found
