"""Planned growth curves, sizing a test, and plan against actual."""

from relgrowth_core.planning._advice import advise, advise_on_split, growth_rate_warning, length_warning
from relgrowth_core.planning._block_diagram import (
    Block,
    Part,
    block_diagram_mtbf,
    failures_in_a_million_hours,
    mission_chances,
)
from relgrowth_core.planning._censored_tracking import censored_and_cumulative, flag_by_censoring
from relgrowth_core.planning._counting import count_against_plan, less_unrecorded, track_today
from relgrowth_core.planning._crow_extended_plan import CrowExtendedPlan
from relgrowth_core.planning._delayed_fixes import DelayedFixPlan
from relgrowth_core.planning._demonstration import chance_to_demonstrate, chance_to_pass_fixed_test
from relgrowth_core.planning._duane_rules import (
    allocate_test_time,
    allocation_table,
    duane_line_through,
    duane_plan,
    shortest_duane_test,
    tabled_test_time,
)
from relgrowth_core.planning._hindsight import triple_tracking_by_trend
from relgrowth_core.planning._idealized_plan import IdealizedPlan
from relgrowth_core.planning._plan import Plan
from relgrowth_core.planning._pm2_plan import PM2Plan, PM2Steps
from relgrowth_core.planning._schedule import calendar_time, natural_end, phase_targets
from relgrowth_core.planning._split import split_test_time
from relgrowth_core.planning._tracking import beside_plan, progress_criteria, triple_tracking

__all__ = [
    "Block",
    "CrowExtendedPlan",
    "DelayedFixPlan",
    "IdealizedPlan",
    "PM2Plan",
    "PM2Steps",
    "Part",
    "Plan",
    "advise",
    "advise_on_split",
    "allocate_test_time",
    "allocation_table",
    "beside_plan",
    "block_diagram_mtbf",
    "calendar_time",
    "censored_and_cumulative",
    "chance_to_demonstrate",
    "chance_to_pass_fixed_test",
    "count_against_plan",
    "duane_line_through",
    "duane_plan",
    "failures_in_a_million_hours",
    "flag_by_censoring",
    "growth_rate_warning",
    "length_warning",
    "less_unrecorded",
    "mission_chances",
    "natural_end",
    "phase_targets",
    "progress_criteria",
    "shortest_duane_test",
    "split_test_time",
    "tabled_test_time",
    "track_today",
    "triple_tracking",
    "triple_tracking_by_trend",
]
