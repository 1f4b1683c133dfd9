"""The statistics of reliability growth. The names in `__all__` are public; the modules behind them are not."""

from relgrowth_core._arrhenius import ArrheniusFit, arrhenius
from relgrowth_core._assess import assess, assess_histories
from relgrowth_core._block_diagram import Block, Part, block_diagram_mtbf
from relgrowth_core._crow_extended import Projection, crow_extended
from relgrowth_core._one_shot import OneShotFit, barlow_scheuer, discrete_crow_amsaa, gompertz, lloyd_lipow, logistic
from relgrowth_core._plans import CrowExtendedPlan, IdealizedPlan, PM2Plan
from relgrowth_core._results import (
    Bounds,
    ChangeOfSlope,
    DuaneFit,
    MeanCumulative,
    NotEstimableError,
    PowerLawFit,
    Significance,
)
from relgrowth_core._single import (
    change_of_slope,
    chi_square_trend_test,
    crow_amsaa,
    crow_amsaa_grouped,
    duane,
    fleet_power_law,
    laplace_test,
    mcf,
    mtbf_lower_bound,
)
from relgrowth_core._test_design import allocate_test_time, chance_to_demonstrate, chance_to_pass_fixed_test, duane_plan

__all__ = [
    "ArrheniusFit",
    "Block",
    "Bounds",
    "ChangeOfSlope",
    "CrowExtendedPlan",
    "DuaneFit",
    "IdealizedPlan",
    "MeanCumulative",
    "NotEstimableError",
    "OneShotFit",
    "PM2Plan",
    "Part",
    "PowerLawFit",
    "Projection",
    "Significance",
    "allocate_test_time",
    "arrhenius",
    "assess",
    "assess_histories",
    "barlow_scheuer",
    "block_diagram_mtbf",
    "chance_to_demonstrate",
    "chance_to_pass_fixed_test",
    "change_of_slope",
    "chi_square_trend_test",
    "crow_amsaa",
    "crow_amsaa_grouped",
    "crow_extended",
    "discrete_crow_amsaa",
    "duane",
    "duane_plan",
    "fleet_power_law",
    "gompertz",
    "laplace_test",
    "lloyd_lipow",
    "logistic",
    "mcf",
    "mtbf_lower_bound",
]
