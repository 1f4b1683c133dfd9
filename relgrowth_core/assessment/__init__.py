"""Every estimate for a program, from the growth curve and its changes together."""

from relgrowth_core.assessment._analysis import Analysis, analyse, assess_all, on_one_clock
from relgrowth_core.assessment._drawing import observed_points, segment_points, single_curve_points
from relgrowth_core.assessment._judgement import (
    CHANGE_WORTH_A_MENTION,
    FEW_FAILURES,
    SUSPICIOUS_SILENCE,
    usual_quiet_days,
)
from relgrowth_core.assessment._looking_ahead import outlooks_of, single_curve_outlook
from relgrowth_core.assessment._many import assess, assess_histories
from relgrowth_core.assessment._phases import phase_table
from relgrowth_core.assessment._results import ChangeOfSlope, DuaneFit, PowerLawFit
from relgrowth_core.assessment._segment_table import segment_table, single_curve_measures
from relgrowth_core.assessment._single import (
    as_vector,
    change_of_slope,
    chi_square_trend_test,
    crow_amsaa,
    crow_amsaa_grouped,
    duane,
    fitted_power_law,
    laplace_test,
    mtbf_lower_bound,
    one_clock,
)
from relgrowth_core.assessment._six_models import compare_models
from relgrowth_core.assessment._tracking import assess_at, tracking_table

__all__ = [
    "CHANGE_WORTH_A_MENTION",
    "FEW_FAILURES",
    "SUSPICIOUS_SILENCE",
    "Analysis",
    "ChangeOfSlope",
    "DuaneFit",
    "PowerLawFit",
    "analyse",
    "as_vector",
    "assess",
    "assess_all",
    "assess_at",
    "assess_histories",
    "change_of_slope",
    "chi_square_trend_test",
    "compare_models",
    "crow_amsaa",
    "crow_amsaa_grouped",
    "duane",
    "fitted_power_law",
    "laplace_test",
    "mtbf_lower_bound",
    "observed_points",
    "on_one_clock",
    "one_clock",
    "outlooks_of",
    "phase_table",
    "segment_points",
    "segment_table",
    "single_curve_measures",
    "single_curve_outlook",
    "single_curve_points",
    "tracking_table",
    "usual_quiet_days",
]
