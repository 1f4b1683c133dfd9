"""Crow Extended planning."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from relgrowth_core._numerics import Floats
from relgrowth_core.planning._delayed_fixes import DelayedFixPlan
from relgrowth_core.planning._plan import power, require

# Our own choice. Nearer to 0 or 1, the gamma function or the times to the goal overflow.
_LEAST_BETA, _MOST_BETA = 0.02, 0.98


@dataclass(frozen=True)
class CrowExtendedPlan(DelayedFixPlan):
    """A planned growth curve in which new failure modes are found along a power law, and fixed with a delay.

    With no fix delay the failure rate is the initial one up to `initialization_time`, and after it

        1 / potential_mtbf + effectiveness * discovery_scale * discovery_beta * t**(discovery_beta - 1)

    Attributes
    ----------
    goal_mtbf : float
        The MTBF to reach.
    design_margin : float
        The growth potential over the goal. The goal can be reached only if this is above 1.
    effectiveness : float
        The mean share of a mode's failure rate that its fix removes.
    management_strategy : float
        The share of the initial failure rate that fixes will address.
    discovery_beta : float
        How the finding of new modes slows, from 0.02 (at once) to 0.98 (hardly).
    phase_ends : sequence of float, optional
        The cumulative test time at the end of each phase.
    fix_delays : sequence of float, optional
        For each phase, the test time that a fix takes to go in.

    Raises
    ------
    ValueError
        If an input is out of its range, or the phases, less their delays, do not move forward.

    References
    ----------
    ReliaSoft's account of Crow Extended planning.

    Examples
    --------
    >>> plan = CrowExtendedPlan(100, 1.25, 0.7, 0.95, 0.65, phase_ends=[4000, 20000], fix_delays=[1000, 2000])
    >>> round(plan.initial_mtbf, 3), round(plan.nominal_time_to_goal)
    (41.875, 8558)
    """

    goal_mtbf: float
    design_margin: float
    effectiveness: float
    management_strategy: float
    discovery_beta: float
    phase_ends: Sequence[float] = ()
    fix_delays: Sequence[float] = ()

    def __post_init__(self) -> None:
        require(self.goal_mtbf > 0 and self.design_margin > 0, "the goal and the design margin must be above zero")
        require(
            0 < self.effectiveness <= 1 and 0 < self.management_strategy <= 1,
            "effectiveness and management strategy must lie in (0, 1]",
        )
        require(
            self.effectiveness * self.management_strategy < 1, "effectiveness and management strategy cannot both be 1"
        )
        require(
            _LEAST_BETA <= self.discovery_beta <= _MOST_BETA,
            f"the discovery beta must lie between {_LEAST_BETA} and {_MOST_BETA}",
        )
        self._check_phases()

    @property
    def potential_mtbf(self) -> float:
        """The growth potential: the MTBF once every mode that will be fixed has been."""
        return self.goal_mtbf * self.design_margin

    @property
    def initial_mtbf(self) -> float:
        """The MTBF at the start that this growth potential needs."""
        return self.potential_mtbf * (1 - self.effectiveness * self.management_strategy)

    @property
    def b_rate(self) -> float:
        """The initial failure rate of the modes that will be fixed."""
        return self.management_strategy / self.initial_mtbf

    @property
    def a_rate(self) -> float:
        """The failure rate of the modes that will never be fixed."""
        return 1 / self.initial_mtbf - self.b_rate

    @property
    def discovery_scale(self) -> float:
        """The modes found by the time t are this times t**discovery_beta, with a mean of 1 / b_rate to the first."""
        return float((self.b_rate * special.gamma(1 + 1 / self.discovery_beta)) ** self.discovery_beta)

    @property
    def initialization_time(self) -> float:
        """When the nominal curve starts to grow."""
        return self._when_discovery_falls_to(self.b_rate)

    @property
    def growth_begins(self) -> float:
        """The same as `initialization_time`."""
        return self.initialization_time

    @property
    def nominal_time_to_goal(self) -> float | None:
        """The test time to the goal with no fix delay; None if the goal is not below the growth potential."""
        if self.initial_mtbf >= self.goal_mtbf:
            return 0.0
        room = 1 / self.goal_mtbf - 1 / self.potential_mtbf
        return self._when_discovery_falls_to(room / self.effectiveness) if room > 0 else None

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
        >>> plan = CrowExtendedPlan(100, 1.25, 0.7, 0.95, 0.65)
        >>> (1 / plan.nominal_rate(np.array([0, plan.nominal_time_to_goal]))).round(3).tolist()
        [41.875, 100.0]
        """
        growing = np.maximum(time, self.initialization_time)
        discovery_rate = self.discovery_scale * self.discovery_beta * growing ** (self.discovery_beta - 1)
        return np.asarray(1 / self.potential_mtbf + self.effectiveness * discovery_rate)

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
        >>> CrowExtendedPlan(100, 1.25, 0.7, 0.95, 0.65).nominal_failures(np.array([4.1875])).round(6).tolist()
        [0.1]
        """
        start, beta = self.initialization_time, self.discovery_beta
        found_while_flat = self.b_rate * np.minimum(time, start)
        found_later = self.discovery_scale * (np.maximum(time, start) ** beta - start**beta)
        return np.asarray(time / self.potential_mtbf + self.effectiveness * (found_while_flat + found_later))

    def _when_discovery_falls_to(self, rate: float) -> float:
        return power(rate / (self.discovery_scale * self.discovery_beta), 1 / (self.discovery_beta - 1))
