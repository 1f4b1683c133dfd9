"""Finding the changes of slope in each program, by splitting it for as long as a split is significant.

A break is the index of the cell after which the slope changes. A sorted array of them holds those of all programs.
"""

from dataclasses import dataclass, replace

import numpy as np

from relgrowth_core._numerics import Flags, Floats, Indices, ends_of, extreme_by, place_in, starts_of
from relgrowth_core.changes._cells import Cells, Stretches
from relgrowth_core.changes._gaps import log_odds_of_bunches, scatter_of_counts
from relgrowth_core.changes._null import change_p
from relgrowth_core.changes._scan import Scan, few_candidates_p, scan

# Each round may split every stretch in two. Our own choice: after the first split, four allow 31 changes.
_MOST_ROUNDS = 4
# These are our own choices too, and benchmarks/bunching_study.py shows what they give. A log that was not taken for
# bunched is treated so if its gaps give that these log odds beside its best change, and the second beside all of them.
_CLEAR_ODDS, _ODDS_LEFT = 1.25, -1.0
# Gaps tell that there are bunches sooner than how large they are. Two records a cause, on average, give this bunching.
_USUAL_BUNCHING = 3.0


@dataclass(frozen=True, eq=False)
class Changes:
    """Sorted by program and time. A program with no accepted change has its best candidate, if it has any.

    Each `statistic` has been divided by its `dispersion`.
    """

    program: Indices
    cell: Indices
    statistic: Floats
    dispersion: Floats
    p_value: Floats
    accepted: Flags
    earliest: Floats
    latest: Floats


@dataclass(frozen=True, eq=False)
class _Test:
    """A scan, with each stretch's largest ratio, the cell that gives it (-1 for none) and its p-value."""

    scan: Scan
    statistic: Floats
    cell: Indices
    p_value: Floats


@dataclass(frozen=True, eq=False)
class _Search:
    cells: Cells
    grouped: Flags
    fewest: int
    level: float

    def test(self, stretches: Stretches) -> _Test:
        """Test each stretch for one change."""
        found = scan(self.cells, stretches, self.fewest)
        statistic, cell = found.best(len(stretches.program))
        p = change_p(statistic, stretches.n1 - stretches.n0, stretches.ends_on_failure, self.fewest)
        # The table allows for a candidate at every failure, and grouped counts have far fewer.
        binned = self.grouped[stretches.program]
        if binned.any():
            p = np.where(binned, np.minimum(p, few_candidates_p(found, statistic)), p)
        return _Test(found, statistic, cell, p)

    def around(self, breaks: Indices) -> Stretches:
        """For each break, the stretch between its neighbours."""
        program = self.cells.program[breaks]
        left = np.where(starts_of(program), -1, np.roll(breaks, 1))
        right = np.where(ends_of(program), -1, np.roll(breaks, -1))
        return self.cells.between(program, left, right)

    def beside(self, breaks: Indices) -> Stretches:
        """The stretches into which the breaks cut their programs: one before each, and one after each last break."""
        program = self.cells.program[breaks]
        last = ends_of(program)
        previous = np.where(starts_of(program), -1, np.roll(breaks, 1))
        left = np.concatenate([previous, breaks[last]])
        right = np.concatenate([breaks, np.full(last.sum(), -1)])
        return self.cells.between(np.concatenate([program, program[last]]), left, right)

    def shares_a_program(self, breaks: Indices, others: Indices) -> Flags:
        """Whether each break's program has one of `others` too."""
        return np.isin(self.cells.program[breaks], self.cells.program[others])

    def has_any(self, breaks: Indices) -> Flags:
        """Whether each program has one of the breaks."""
        return np.bincount(self.cells.program[breaks], minlength=len(self.grouped)) > 0

    def odds_of_bunches(self, chosen: Flags, breaks: Indices) -> Floats:
        """The log odds that each chosen program is bunched, if its slope changes at its breaks; zero for the others."""
        uncut = self.cells.whole.take(chosen & ~self.has_any(breaks))
        cut = self.beside(breaks[chosen[self.cells.program[breaks]]])
        return log_odds_of_bunches(self.cells, cut.joined(uncut), self.grouped)

    def split_further(self, breaks: Indices) -> Indices:
        """The breaks, and those that rounds of splitting the stretches between them add."""
        fresh = breaks
        for _ in range(_MOST_ROUNDS):
            growing = breaks[self.shares_a_program(breaks, fresh)]
            if not len(growing):
                break
            stretches = self.beside(growing)
            test = self.test(stretches)
            # The level is shared among a program's stretches, so that splitting does not feed on itself.
            own_level = self.level / np.bincount(stretches.program)[stretches.program]
            fresh = test.cell[test.p_value <= own_level]
            disturbed = self.shares_a_program(breaks, fresh)
            settled = self.pruned(self.moved(np.union1d(breaks[disturbed], fresh)))
            breaks = np.union1d(breaks[~disturbed], settled)
        return breaks

    def moved(self, breaks: Indices) -> Indices:
        """Each break at its best place between its neighbours. Every other one moves at a time, so that none cross."""
        for parity in (0, 1):
            best = self.test(self.around(breaks)).cell
            has_turn = place_in(self.cells.program[breaks]) % 2 == parity
            breaks = np.where(has_turn & (best >= 0), best, breaks)
        return breaks

    def pruned(self, breaks: Indices) -> Indices:
        """The breaks, less those that the others make needless. Each program's weakest goes first."""
        while len(breaks):
            p = np.nan_to_num(self.test(self.around(breaks)).p_value, nan=1.0)
            program = self.cells.program[breaks]
            largest_p = extreme_by(program, p, len(self.grouped))[program]
            weakest = np.flatnonzero((p > self.level) & (p == largest_p))
            if not len(weakest):
                break
            breaks = np.delete(breaks, weakest[starts_of(program[weakest])])
        return breaks


def detect_changes(
    cells: Cells, bunching: Floats, grouped: Flags, horizon: Floats, level: float, fewest: int, confidence: float
) -> tuple[Changes, Scan]:
    """The changes, and the scan behind each of them, whose stretches are numbered as the changes are.

    `bunching` is each program's own estimate of that, or NaN where none is to be allowed for.
    """
    search = _Search(cells, grouped, fewest, level)
    first = search.test(cells.whole)
    best, is_accepted = first.cell.copy(), first.p_value <= level
    allowed = _bunching_to_allow_for(search, best[is_accepted], bunching)
    is_bunched = allowed > 1
    if is_bunched.any():
        search = replace(search, cells=replace(cells, bunching=allowed))
        again = search.test(cells.whole.take(is_bunched))
        best[is_bunched], is_accepted[is_bunched] = again.cell, again.p_value <= level
    breaks = search.split_further(best[is_accepted])

    rejected = best[~search.has_any(breaks) & (best >= 0)]
    cell = np.union1d(breaks, rejected)
    final = search.test(search.around(cell))
    earliest, latest = _plausible_times(cells, final, grouped, horizon, confidence)
    changes = Changes(
        program=cells.program[cell],
        cell=cell,
        statistic=final.statistic,
        dispersion=search.cells.dispersion[cells.program[cell]],
        p_value=final.p_value,
        accepted=np.isin(cell, breaks),
        earliest=np.fmin(earliest, cells.time[cell]),
        latest=np.fmax(latest, cells.time[cell]),
    )
    return changes, final.scan


def _bunching_to_allow_for(search: _Search, breaks: Indices, estimate: Floats) -> Floats:
    """Each program's bunching, or 1 unless its gaps or counts bear one out.

    `breaks` are the first that the plain search accepts. A program that gets 1 has exactly So and Ryu's changes.
    """
    in_doubt = (estimate > 1) | ((estimate == 1) & search.has_any(breaks))
    if not in_doubt.any():
        return np.ones(len(estimate))
    log_odds = search.odds_of_bunches(in_doubt, breaks)
    is_confirmed = (estimate > 1) & (log_odds > 0)
    is_clear = log_odds > _CLEAR_ODDS

    # A second real change leaves uneven gaps too, so gaps that speak alone must do so beside every change.
    is_alone = is_clear & ~is_confirmed
    if is_alone.any():
        all_breaks = search.split_further(breaks[is_alone[search.cells.program[breaks]]])
        is_clear[is_alone] = search.odds_of_bunches(is_alone, all_breaks)[is_alone] > _ODDS_LEFT
    by_gaps = np.maximum(np.where(is_confirmed, estimate, 1), np.where(is_clear, _USUAL_BUNCHING, 1))

    segments = search.beside(breaks[in_doubt[search.cells.program[breaks]]])
    return np.maximum(by_gaps, scatter_of_counts(search.cells, segments, search.grouped))


def _plausible_times(
    cells: Cells, test: _Test, grouped: Flags, horizon: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """The span of Siegmund's likelihood-ratio set in each stretch: the candidates nearly as likely as the best."""
    found, stretches = test.scan, len(test.statistic)
    within = found.ratio >= test.statistic[found.stretch] + 2 * np.log(1 - np.sqrt(confidence))
    stretch, plausible = found.stretch[within], found.cell[within]
    # A change may lie anywhere before the next failure, and with grouped counts anywhere in its own interval too.
    follows_an_interval = grouped[cells.program] & ~starts_of(cells.program)
    opening = np.where(follows_an_interval, np.roll(cells.time, 1), cells.time)
    following = np.where(ends_of(cells.program), horizon[cells.program], np.roll(cells.time, -1))
    earliest = extreme_by(stretch, opening[plausible], stretches, np.minimum)
    return earliest, extreme_by(stretch, following[plausible], stretches)
