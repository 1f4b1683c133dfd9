"""PM2-Continuous."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from relgrowth_core._numerics import Floats, Indices
from relgrowth_core.planning._delayed_fixes import DelayedFixPlan
from relgrowth_core.planning._plan import require

# A goal that is met this share after a phase's end is met at that end, but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class PM2Plan(DelayedFixPlan):
    """A planned growth curve that runs from an initial MTBF to the goal in a given test time.

    With no fix delay the failure rate is

        1 / potential_mtbf + (1 / initial_mtbf - 1 / potential_mtbf) / (1 + decay * t)

    This is the smooth curve. A test in phases puts its fixes in between them, and so follows `in_steps`.

    Attributes
    ----------
    goal_mtbf : float
        The MTBF to reach.
    initial_mtbf : float
        The MTBF at the start.
    test_time : float
        When the curve with no fix delay meets the goal.
    effectiveness : float
        The mean share of a mode's failure rate that its fix removes.
    management_strategy : float
        The share of the initial failure rate that fixes will address.
    phase_ends : sequence of float, optional
        The cumulative test time at the end of each phase.
    fix_delays : sequence of float, optional
        For each phase, the test time that a fix takes to go in.

    Raises
    ------
    ValueError
        If an input is out of its range, the goal is not between the initial MTBF and the growth potential, or the
        phases, less their delays, do not move forward.

    References
    ----------
    MIL-HDBK-189C, 5.5, as given by SurPyval.

    Examples
    --------
    >>> round(float(PM2Plan(90, 25, 30000, effectiveness=0.8, management_strategy=0.95).mtbf(4000)), 2)
    55.05
    """

    goal_mtbf: float
    initial_mtbf: float
    test_time: float
    effectiveness: float
    management_strategy: float
    phase_ends: Sequence[float] = ()
    fix_delays: Sequence[float] = ()

    def __post_init__(self) -> None:
        require(
            0 < self.initial_mtbf < self.goal_mtbf and self.test_time > 0,
            "PM2 needs 0 < initial MTBF < goal, and a test time",
        )
        removable = self.effectiveness * self.management_strategy
        require(
            0 < self.effectiveness <= 1 and 0 < self.management_strategy <= 1 and removable < 1,
            "effectiveness and management strategy must lie in (0, 1], and not both be 1",
        )
        needed = 1 - self.initial_mtbf / self.goal_mtbf
        require(
            removable > needed,
            f"the goal is not below the growth potential of {self.potential_mtbf:.4g}: effectiveness times management "
            f"strategy must exceed {needed:.3g}, or the initial MTBF {self.goal_mtbf * (1 - removable):.4g}",
        )
        self._check_phases()

    @property
    def potential_mtbf(self) -> float:
        """The growth potential: the MTBF once every mode that will be fixed has been."""
        return self.initial_mtbf / (1 - self.effectiveness * self.management_strategy)

    @property
    def decay(self) -> float:
        """The handbook's beta: the rate of finding modes falls as 1 / (1 + decay t)."""
        share_of_goal = self.initial_mtbf / self.goal_mtbf
        share_of_potential = self.initial_mtbf / self.potential_mtbf
        return (1 - share_of_goal) / (share_of_goal - share_of_potential) / self.test_time

    @property
    def growth_begins(self) -> float:
        """Zero, since this curve grows from the start."""
        return 0.0

    @property
    def nominal_time_to_goal(self) -> float:
        """The test time to the goal with no fix delay, which is `test_time`."""
        return self.test_time

    def in_steps(self) -> "PM2Steps":
        """The same plan for a test whose design is fixed within each phase, as in MIL-HDBK-189C, 5.5.8.

        The first phase runs at the initial MTBF. Each later one runs at the nominal curve's value at the end of the
        phase before, less that phase's fix delay.

        Returns
        -------
        PM2Plan
            One whose `mtbf`, `expected_failures` and `time_to_goal` follow the steps. At a phase's very end, `mtbf` is
            that with the phase's fixes in.

        Raises
        ------
        ValueError
            If the plan has no phases.

        Examples
        --------
        >>> plan = PM2Plan(90, 25, 29000, 0.8, 0.95, [4000, 13000, 30000], [1000] * 3).in_steps()
        >>> plan.mtbf([3999, 12999, 29999, 30000]).round(2).tolist()
        [25.0, 50.48, 76.85, 90.0]
        """
        require(len(self.phase_ends) > 0, "a plan in steps needs phase ends")
        return PM2Steps(**{field.name: getattr(self, field.name) for field in fields(self)})

    def modes_seen(self, time: ArrayLike) -> Floats:
        """How many of the modes that will be fixed are expected to have been found.

        Parameters
        ----------
        time : array_like
            Cumulative test times.

        Returns
        -------
        ndarray
            The distinct modes found by each time.

        Examples
        --------
        >>> round(float(PM2Plan(90, 25, 30000, 0.8, 0.95).modes_seen(30000)))
        179
        """
        b_rate = self.management_strategy / self.initial_mtbf
        return np.asarray(b_rate / self.decay * np.log1p(self.decay * np.asarray(time)))

    def nominal_rate(self, time: Floats) -> Floats:
        """The failure rate if every fix went in with no delay.

        Parameters
        ----------
        time : ndarray
            Cumulative test times.

        Returns
        -------
        ndarray
            The rate at each time.

        Examples
        --------
        >>> PM2Plan(100, 25, 30000, 0.8, 0.95).nominal_rate(np.array([0, 30000])).round(6).tolist()
        [0.04, 0.01]
        """
        removable = 1 / self.initial_mtbf - 1 / self.potential_mtbf
        return 1 / self.potential_mtbf + removable / (1 + self.decay * time)

    def nominal_failures(self, time: Floats) -> Floats:
        """The failures from the start of the test if every fix went in with no delay.

        Parameters
        ----------
        time : ndarray
            Cumulative test times.

        Returns
        -------
        ndarray
            The failures up to each time.

        Examples
        --------
        >>> PM2Plan(90, 25, 30000, 0.8, 0.95).nominal_failures(np.array([0, 30000])).round().tolist()
        [0.0, 431.0]
        """
        return time / self.potential_mtbf + self.effectiveness * self.modes_seen(time)


@dataclass(frozen=True)
class PM2Steps(PM2Plan):
    """What `PM2Plan.in_steps` gives."""

    @cached_property
    def step_starts(self) -> Floats:
        """Where each step begins. The last follows the last phase."""
        return np.array([0, *self.phase_ends], dtype=float)

    @cached_property
    def _steps(self) -> Floats:
        return super().mtbf(self.step_starts)

    def _step_at(self, time: ArrayLike) -> Indices:
        return np.asarray(np.searchsorted(self.step_starts[1:], time, side="right"))

    def mtbf(self, time: ArrayLike) -> Floats:
        """The step that each time is on."""
        return np.asarray(self._steps[self._step_at(time)])

    def expected_failures(self, time: ArrayLike) -> Floats:
        """The failures planned up to each time."""
        before_step = np.append(0, np.cumsum(np.diff(self.step_starts) / self._steps[:-1]))
        step = self._step_at(time)
        return np.asarray(before_step[step] + (np.asarray(time) - self.step_starts[step]) / self._steps[step])

    @property
    def time_to_goal(self) -> float | None:
        """The end of the phase whose fixes bring the MTBF to the goal; None if none does."""
        on_the_curve = super().time_to_goal
        if on_the_curve is None:
            return None
        return float(self.step_starts[np.searchsorted(self.step_starts, on_the_curve * (1 - _ROUNDING))])
