"""The search, at each look, for the recent window that holds the most evidence."""

from collections.abc import Callable

import numpy as np

from relgrowth_core._numerics import Floats, Indices

# The log likelihood ratio of each window that opens after the look `then` and closes at the look `now`.
WindowRatio = Callable[[Indices, Indices], Floats]

# The lengths that are tried, in looks. Our own choice: each is about a third longer than the one before.
LENGTHS = np.unique(np.geomspace(1, 3000, 30).round().astype(np.int64))


def best_window(
    group: Indices, ratio_of: WindowRatio, from_first: bool = False, among: Indices | None = None
) -> tuple[Floats, Indices]:
    """The largest ratio over the windows that close at each look, and the look after which that window opens.

    A window opens after a group's second look at the earliest, or with `from_first` after its first. `among` limits
    the search to some looks. A look with no window has a ratio of minus infinity.
    """
    best, opening = np.full(len(group), -np.inf), np.arange(len(group))
    looks = np.arange(len(group)) if among is None else among
    depth = looks - np.searchsorted(group, group[looks]) + from_first
    for length in LENGTHS[: np.searchsorted(LENGTHS, depth.max(initial=0))]:
        now = looks[depth > length]
        ratio = ratio_of(now - length, now)
        is_better = ratio > best[now]
        now = now[is_better]
        best[now] = ratio[is_better]
        opening[now] = now - length
    return best, opening
