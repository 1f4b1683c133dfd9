"""The tables of trials of many programs side by side, which is the form in which every one-shot model is fitted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relgrowth_core._numerics import Flags, Floats, Indices

# A chance is kept this far from 0 and 1 where its logarithm or its inverse is taken.
NEARLY = 1e-9
# Our own choice: most programs have no more stages than this, and so are fitted together.
_LEAST_WIDTH = 8


def width_for(count: Indices) -> Indices:
    """The columns given to a table of so many stages: the next power of two.

    A sum's rounding depends on its length, so this must not depend on which other programs are fitted alongside.
    """
    return np.asarray(2 ** np.ceil(np.log2(np.maximum(count, _LEAST_WIDTH))), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Stages:
    """A row for each program and a column for each stage. The columns after a program's last stage hold zeros."""

    trials: Floats
    successes: Floats
    inherent: Floats

    @classmethod
    def of_one(cls, trials: ArrayLike, successes: ArrayLike, inherent: ArrayLike = 0) -> "Stages":
        """One program's table. Raises ValueError unless it is sound."""
        n, s = np.asarray(trials, dtype=float), np.asarray(successes, dtype=float)
        if n.ndim != 1 or n.shape != s.shape or not np.all(np.isfinite(n) & (n > 0) & (s >= 0) & (s <= n)):
            raise ValueError("each stage needs trials above zero, and successes between zero and its trials")
        unfixable = np.broadcast_to(np.asarray(inherent, dtype=float), n.shape)
        if not np.all((unfixable >= 0) & (unfixable <= n - s)):
            raise ValueError("inherent failures must lie between zero and the stage's failures")
        table = np.zeros((3, 1, width_for(np.array(len(n)))))
        table[:, 0, : len(n)] = n, s, unfixable
        return cls(*table)

    def __len__(self) -> int:
        return len(self.trials)

    def of(self, rows: Indices | Flags) -> "Stages":
        """The tables of some of the programs."""
        return Stages(self.trials[rows], self.successes[rows], self.inherent[rows])

    def where(self, kept: Flags) -> "Stages":
        """The tables with zeros in every stage that is not `kept`."""
        return Stages(self.trials * kept, self.successes * kept, self.inherent * kept)

    @cached_property
    def rows(self) -> Indices:
        """Each program's row."""
        return np.arange(len(self))

    @cached_property
    def place(self) -> Indices:
        """Each column's place, from zero."""
        return np.arange(self.trials.shape[1])

    @cached_property
    def is_held(self) -> Flags:
        """True in the columns that hold a stage."""
        return self.trials > 0

    @cached_property
    def count(self) -> Indices:
        """Each program's number of stages."""
        return np.asarray(self.is_held.sum(axis=1))

    @cached_property
    def failures(self) -> Floats:
        """The trials that failed."""
        return self.trials - self.successes

    @cached_property
    def observed(self) -> Floats:
        """Each stage's share of successes."""
        return self.successes / np.where(self.is_held, self.trials, 1)

    def at_last(self, values: Floats) -> Floats:
        """Each program's value at its last stage."""
        return values[self.rows, self.count - 1]

    @staticmethod
    def from_each_on(counts: Floats) -> Floats:
        """For each stage, the sum of its count and of those after it."""
        return np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]

    def totals(self, first: Indices | int = 0, stop: Indices | None = None) -> tuple[Floats, Floats]:
        """Each program's trials and successes, from the place `first` to the end or to just before `stop`."""
        stop = self.count if stop is None else stop
        within = (self.place >= np.reshape(first, (-1, 1))) & (self.place < stop[:, None])
        return (self.trials * within).sum(axis=1), (self.successes * within).sum(axis=1)

    def log_likelihood(self, reliability: Floats) -> Floats:
        """Each program's binomial log likelihood; minus infinity where a reliability is no probability."""
        with np.errstate(invalid="ignore", divide="ignore"):
            terms = special.xlogy(self.successes, reliability) + special.xlogy(self.failures, 1 - reliability)
        is_chance = (reliability >= 0) & (reliability <= 1)
        return np.asarray(np.where(is_chance | ~self.is_held, terms, -np.inf).sum(axis=1))
