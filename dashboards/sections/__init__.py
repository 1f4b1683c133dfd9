"""The sections of a program's page, in their order.

To show a new model, write a module here that declares a `Section`, and add it to `SECTIONS`. The views that pages
load, the chart templates, the verdict and the page itself all follow from this list. `monthly.py` is a short example
with a chart, and `outlook.py` one with a table and sentences.
"""

from relgrowth.dashboards.section import Section
from relgrowth.dashboards.sections import (
    accelerated,
    alerts,
    availability,
    average,
    backtests,
    changes,
    estimates,
    fixes_made,
    fleet,
    fleet_story,
    growth,
    history,
    late_records,
    measures,
    monthly,
    one_shot,
    outlook,
    pareto,
    phases,
    plan,
    projection,
    questions,
    set_aside,
    today,
    triple_tracking,
    warranty,
    weighted_duane,
)

SECTIONS: tuple[Section, ...] = (
    measures.PARENT_SECTION,
    questions.SECTION,
    alerts.SECTION,
    measures.SECTION,
    fleet_story.SECTION,
    fleet.SECTION,
    accelerated.SECTION,
    one_shot.SECTION,
    today.SECTION,
    growth.SECTION,
    average.SECTION,
    monthly.SECTION,
    changes.SECTION,
    phases.SECTION,
    outlook.SECTION,
    backtests.SECTION,
    warranty.SECTION,
    availability.SECTION,
    plan.SECTION,
    triple_tracking.SECTION,
    projection.SECTION,
    pareto.SECTION,
    fixes_made.SECTION,
    late_records.SECTION,
    history.SECTION,
    estimates.SECTION,
    weighted_duane.SECTION,
    set_aside.SECTION,
)
