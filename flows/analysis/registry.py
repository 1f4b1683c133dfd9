"""The analyses, in the order in which they run.

Each takes the context and returns rows for some views. It may read what an earlier one returned, with `context.rows`.
The order is also that of the notes beside a result.
"""

from collections.abc import Callable

from relgrowth.flows.analysis.accelerated import analyse_accelerated
from relgrowth.flows.analysis.alerts import find_alerts
from relgrowth.flows.analysis.availability import analyse_availability
from relgrowth.flows.analysis.breakdowns import analyse_breakdowns
from relgrowth.flows.analysis.context import Context
from relgrowth.flows.analysis.curves import draw_curves
from relgrowth.flows.analysis.evidence import list_evidence
from relgrowth.flows.analysis.fleet import analyse_fleets
from relgrowth.flows.analysis.freshness import analyse_freshness
from relgrowth.flows.analysis.growth import analyse_growth
from relgrowth.flows.analysis.late_records import analyse_late_records
from relgrowth.flows.analysis.modes import analyse_modes
from relgrowth.flows.analysis.one_shot import analyse_one_shot
from relgrowth.flows.analysis.outlook import analyse_outlook
from relgrowth.flows.analysis.plan_tracking import analyse_plans
from relgrowth.flows.analysis.today import analyse_today
from relgrowth.flows.analysis.triple_tracking import analyse_triple_tracking
from relgrowth.flows.analysis.view_rows import Rows
from relgrowth.flows.analysis.warranty import analyse_warranty
from relgrowth.flows.analysis.weighted_duane import analyse_weighted_duane

Analyses = tuple[Callable[[Context], Rows], ...]

ANALYSES: Analyses = (
    analyse_growth,
    analyse_weighted_duane,
    analyse_one_shot,
    analyse_today,
    analyse_modes,
    analyse_outlook,
    analyse_accelerated,
    analyse_fleets,
    analyse_availability,
    analyse_warranty,
    analyse_plans,
    analyse_triple_tracking,
    draw_curves,
    analyse_breakdowns,
    find_alerts,
    analyse_late_records,
    analyse_freshness,
    list_evidence,
)
