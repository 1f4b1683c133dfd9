"""The MTBF once the fixes are in, and at the temperature of use."""

from relgrowth_core.projection._all_levels import AllLevelsFit, after_fixes, fit_all_levels
from relgrowth_core.projection._arrhenius import (
    BOLTZMANN_EV_PER_KELVIN,
    ZERO_CELSIUS,
    ArrheniusFit,
    activation_energy_bounds,
    arrhenius,
    inverse_kelvin,
    log_errors_of_bounds,
    mtbf_on_arrhenius_line,
)
from relgrowth_core.projection._classes import ModeClass, class_in_name
from relgrowth_core.projection._crow_extended import modes_found_by, project
from relgrowth_core.projection._fixes import DEFAULT_EFFECTIVENESS, judge_fixes, mtbf_gain, rate_with_bounds
from relgrowth_core.projection._from_today import shares_removed
from relgrowth_core.projection._level_likelihood import Estimate
from relgrowth_core.projection._single import Projection, crow_extended

__all__ = [
    "BOLTZMANN_EV_PER_KELVIN",
    "DEFAULT_EFFECTIVENESS",
    "ZERO_CELSIUS",
    "AllLevelsFit",
    "ArrheniusFit",
    "Estimate",
    "ModeClass",
    "Projection",
    "activation_energy_bounds",
    "after_fixes",
    "arrhenius",
    "class_in_name",
    "crow_extended",
    "fit_all_levels",
    "inverse_kelvin",
    "judge_fixes",
    "log_errors_of_bounds",
    "modes_found_by",
    "mtbf_gain",
    "mtbf_on_arrhenius_line",
    "project",
    "rate_with_bounds",
    "shares_removed",
]
