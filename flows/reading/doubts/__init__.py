"""Check a table's reading against the rest of the table. Each check asks a question, refuses the file, or is silent."""

from relgrowth.flows.reading.doubts.claims import check_claims
from relgrowth.flows.reading.doubts.clocks import check_clock, check_unread_clock
from relgrowth.flows.reading.doubts.conditions import check_phase_clocks, check_temperatures, check_units_of_time
from relgrowth.flows.reading.doubts.counts import check_counts
from relgrowth.flows.reading.doubts.downtime import check_downtime
from relgrowth.flows.reading.doubts.evidence import Evidence
from relgrowth.flows.reading.doubts.excess_usage import check_leaps, check_total_unit
from relgrowth.flows.reading.doubts.orders import check_order_lines
from relgrowth.flows.reading.doubts.outcomes import check_outcomes
from relgrowth.flows.reading.doubts.remarks import check_remarks
from relgrowth.flows.reading.doubts.repeats import check_blanks, check_merged_rows, check_pasted_twice
from relgrowth.flows.reading.doubts.row_order import check_row_order
from relgrowth.flows.reading.doubts.running_totals import check_running_counts, check_running_trials
from relgrowth.flows.reading.doubts.service_dates import check_service_dates
from relgrowth.flows.reading.doubts.slips import check_far_time
from relgrowth.flows.reading.doubts.tallies import check_dated_counts, check_timed_counts
from relgrowth.flows.reading.doubts.usage import (
    check_kind_of_usage,
    check_measurements,
    check_periodic_rows,
    check_usage,
)

__all__ = ["Evidence", "check_reading"]

_OF_FAILURE_LOGS = (
    check_units_of_time,
    check_temperatures,
    check_clock,
    check_phase_clocks,
    check_outcomes,
    check_remarks,
    check_counts,
    check_running_counts,
    check_timed_counts,
    check_dated_counts,
    check_row_order,
    check_service_dates,
    check_claims,
    check_order_lines,
    check_unread_clock,
    check_periodic_rows,
    check_blanks,
    check_merged_rows,
    check_pasted_twice,
    check_downtime,
    check_measurements,
    check_far_time,
)
_OF_USAGE_TABLES = (check_kind_of_usage, check_total_unit, check_pasted_twice, check_leaps, check_usage, check_blanks)
_OF_TRIALS = (check_running_trials, check_row_order)
_CHECKS = {"failures": _OF_FAILURE_LOGS, "usage": _OF_USAGE_TABLES, "trials": _OF_TRIALS}


def check_reading(evidence: Evidence) -> None:
    """Add each doubt to the findings. Raises RefusedError where the data contradict the reading."""
    for check in _CHECKS.get(evidence.layout.kind, ()):
        check(evidence)
