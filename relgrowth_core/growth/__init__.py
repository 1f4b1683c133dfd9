"""The power law over events and windows: its fit, bounds, tests and forecasts."""

from relgrowth_core.growth._accumulation import accumulated, quantity_in
from relgrowth_core.growth._between_units import observed_and_expected
from relgrowth_core.growth._bounds import (
    BoundsMethod,
    PowerLawBounds,
    constant_rate_lower_bound,
    power_law_bounds,
    require_bounds_method,
)
from relgrowth_core.growth._crow_factors import time_terminated_lower_factor
from relgrowth_core.growth._duane import fit_duane, regression_errors
from relgrowth_core.growth._from_frames import build_histories
from relgrowth_core.growth._goodness_of_fit import cramer_von_mises, expected_counts, grouped_chi_square
from relgrowth_core.growth._histories import Histories, running_total_before, single_clocks
from relgrowth_core.growth._log_time import log_chances, mean_log_times, pooled_moments
from relgrowth_core.growth._outlook import Outlook
from relgrowth_core.growth._outlook_tables import (
    DEFAULT_STRETCH,
    Forecaster,
    failures_by_curve,
    forecast_error,
    forecast_table,
    goal_table,
    under_ceiling,
)
from relgrowth_core.growth._pareto import pareto_table
from relgrowth_core.growth._power_law import PowerLaw, fit_power_law, scale_from, solve_beta, unbiased_beta
from relgrowth_core.growth._prediction import prediction_bounds
from relgrowth_core.growth._trend import chi_square_trend, grouped_trend, laplace_trend, two_sided_p
from relgrowth_core.growth._weighted_duane import weighted_duane_table

__all__ = [
    "DEFAULT_STRETCH",
    "BoundsMethod",
    "Forecaster",
    "Histories",
    "Outlook",
    "PowerLaw",
    "PowerLawBounds",
    "accumulated",
    "build_histories",
    "chi_square_trend",
    "constant_rate_lower_bound",
    "cramer_von_mises",
    "expected_counts",
    "failures_by_curve",
    "fit_duane",
    "fit_power_law",
    "forecast_error",
    "forecast_table",
    "goal_table",
    "grouped_chi_square",
    "grouped_trend",
    "laplace_trend",
    "log_chances",
    "mean_log_times",
    "observed_and_expected",
    "pareto_table",
    "pooled_moments",
    "power_law_bounds",
    "prediction_bounds",
    "quantity_in",
    "regression_errors",
    "require_bounds_method",
    "running_total_before",
    "scale_from",
    "single_clocks",
    "solve_beta",
    "time_terminated_lower_factor",
    "two_sided_p",
    "unbiased_beta",
    "under_ceiling",
    "weighted_duane_table",
]
