"""The looks of the watch for a rising rate."""

from typing import NamedTuple

from relgrowth_core._numerics import Flags, Floats, Indices


class Looks(NamedTuple):
    """An entry for each look, sorted by program and then by time.

    program   whose look it is
    at        where it is on the program's axis
    opens     the earliest that its failures can have come; `at` itself if their times are exact
    failures  how many it has
    day       its date as a number of days, or NaN where that is not known
    complete  whether the records up to it are all in
    """

    program: Indices
    at: Floats
    opens: Floats
    failures: Floats
    day: Floats
    complete: Flags

    def take(self, which: Flags | Indices | slice) -> "Looks":
        """Some of the looks."""
        program, at, opens, failures, day, complete = self
        return Looks(program[which], at[which], opens[which], failures[which], day[which], complete[which])
