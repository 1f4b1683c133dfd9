"""The MTBF once the open modes are fixed, which to fix first, and how fast new modes are found."""

from functools import partial

from relgrowth.contracts.wording import bounds, counted, p_value, percent, sentence
from relgrowth.dashboards.curves import MARKS_READ, mark_layer, marks
from relgrowth.dashboards.drawing import (
    BLUE,
    BOUNDS_TIPS,
    ORANGE,
    Layers,
    alt,
    bar_layers,
    coloured,
    interval_of,
    layer,
    mtbf_title,
    series_of,
    time_title,
    tips,
    x_axis,
    y_axis,
)
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, first, has_rows, is_ok
from relgrowth.dashboards.incomplete import shaded, shading
from relgrowth.dashboards.phrases import goal_of, in_unit, mtbf_in_bounds, mtbf_text, time_unit
from relgrowth.dashboards.section import Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.tables import Table, pairs
from relgrowth_core.projection import modes_found_by

_PROJECTIONS = Excerpt("projections")
# The view has the modes with the greatest gain first.
MODES = Excerpt("modes", first(300))
_MOST_BARS = 15
_DISCOVERY_STEPS = 20
_MTBF_LABELS = {
    "demonstrated_mtbf": "Before the fixes",
    "projected_mtbf": "With the fixes",
    "potential_mtbf": "At the most",
}


def _projection_layers() -> Layers:
    y = alt.Y("figure:N", sort=None, title=None)
    base = layer("projection").encode(y=y, tooltip=tips("figure", value="MTBF", **BOUNDS_TIPS))
    goal = mark_layer("Goal").mark_rule(color=ORANGE, strokeWidth=2, strokeDash=[7, 3])
    return [
        base.mark_rule(strokeWidth=2, color=BLUE).encode(x=x_axis("low"), x2="high:Q"),
        base.mark_circle(size=90, opacity=1, color=BLUE).encode(x=x_axis("value")),
        goal.encode(x=x_axis("value"), tooltip=tips(value="Goal")),
    ]


def _projection_figure(data: ProgramData) -> Figure | None:
    projection = data.one(_PROJECTIONS)
    if not projection:
        return None
    estimated = [column for column in _MTBF_LABELS if projection[column]]
    if not estimated:
        return None
    rows = [{"figure": _MTBF_LABELS[column], **interval_of(projection, column)} for column in estimated]
    return Figure("MTBF once the fixes are in", {"projection": rows, "marks": marks(data)}, x=mtbf_title(data))


def _gain_bar(mode: Row) -> Row:
    note = f"{mode['failures']} failures, of which a fix removes {mode['effectiveness']:.0%}"
    return {"name": mode["mode"], "value": mode["mtbf_gain"], "note": note}


def _gains_figure(data: ProgramData) -> Figure | None:
    gaining = [mode for mode in data.all(MODES) if mode["mtbf_gain"]]
    if not gaining:
        return None
    bars = [_gain_bar(mode) for mode in gaining[:_MOST_BARS]]
    return Figure("What to fix first", {"fixes": bars}, x=f"Gain in {mtbf_title(data)}")


def _discovery_layers() -> Layers:
    x, y = x_axis("time"), y_axis("modes")
    fitted = coloured(layer("discovery", "datum.series == 'Fitted curve'"))
    seen = coloured(layer("discovery", "datum.series == 'Observed'")).encode(x=x, y=y)
    firsts = seen.transform_filter("isValid(datum.mode)")
    return [
        *shading(x),
        fitted.mark_line().encode(x=x, y=y),
        seen.mark_line(interpolate="step-after"),
        firsts.mark_circle(size=36, opacity=1).encode(tooltip=tips("mode", time="First seen")),
    ]


def _staircase(found: list[tuple[float, str]], end: float) -> list[Row]:
    """The count of modes from time zero to the end, with a step at each mode's first time."""
    steps = [(time, count, mode) for count, (time, mode) in enumerate(found, 1)]
    corners = [(0, 0, None), *steps, (end, len(found), None)]
    return [{"series": "Observed", "time": time, "modes": count, "mode": mode} for time, count, mode in corners]


def _discovery_curve(modes: int, beta: float, end: float) -> list[Row]:
    # The points crowd toward time zero, where the curve bends most.
    shares = [(step / _DISCOVERY_STEPS) ** 2 for step in range(_DISCOVERY_STEPS + 1)]
    return [
        {"series": "Fitted curve", "time": end * share, "modes": modes_found_by(share, modes, beta)} for share in shares
    ]


def _discovery_figure(data: ProgramData) -> Figure | None:
    projection = data.one(_PROJECTIONS)
    if not projection:
        return None
    found = sorted((mode["first_time"], mode["mode"]) for mode in data.all(MODES) if mode["class"] == "BD")
    # If thinning took some of the modes, a staircase of the rest would be false.
    if len(found) < 2 or len(found) != projection["bd_modes"]:
        return None
    end = data.assessment["end_time"]
    rows = _staircase(found, end)
    if beta := projection["discovery_beta"]:
        rows += _discovery_curve(len(found), beta, end)
    return Figure(
        "New failure modes found",
        {"discovery": rows, **shaded(data)},
        x=time_title(data),
        y="Distinct modes",
        series=series_of(rows),
    )


def _figures_table(data: ProgramData) -> Table | None:
    projection = data.one(_PROJECTIONS)
    if not projection:
        return None
    without_later = projection["actual_projected_mtbf"]
    if without_later == projection["projected_mtbf"]:
        without_later = None
    by_class = f"{projection['a_failures']:,}, {projection['bc_failures']:,} and {projection['bd_failures']:,}"
    figures = {
        "Test": "test-fix-find-test" if projection["fixed_in_test"] else "test-find-test",
        in_unit("MTBF before the fixes", data): mtbf_in_bounds(data, projection, "demonstrated_mtbf"),
        in_unit("Projected MTBF", data): mtbf_in_bounds(data, projection, "projected_mtbf"),
        in_unit("Without the fixes planned for later", data): mtbf_text(data, without_later),
        in_unit("Growth potential", data): mtbf_text(data, projection["potential_mtbf"]),
        in_unit("Its bounds", data): bounds(projection, "potential_mtbf", against=goal_of(data)),
        in_unit("Projected by AMPM", data): mtbf_text(data, projection["ampm_mtbf"]),
        in_unit("Projected by AMPM-Stein", data): mtbf_text(data, projection["stein_mtbf"]),
        "Failures in A, BC and BD modes": by_class,
        "Mean effectiveness of a fix": percent(projection["mean_effectiveness"]),
        "Discovery beta": projection["discovery_beta"],
        "Its test of fit, p-value": p_value(projection["discovery_gof_p"]),
        "Share of the initial rate addressed": percent(projection["management_strategy"]),
        "Share in BD modes not yet seen": percent(projection["bd_unseen_share"]),
        "Systematic modes still unseen": percent(projection["systematic_unseen_share"]),
        "Systematic failures for each random one": projection["systematic_ratio"],
    }
    return pairs(figures)


def _once_fixed(data: ProgramData) -> str | None:
    projection = data.one(_PROJECTIONS)
    if not projection or not projection["open_modes"]:
        return None
    if not is_ok(projection):
        return sentence(projection["status"])
    open_modes = counted(projection["open_modes"], "known failure mode")
    projected = mtbf_in_bounds(data, projection, "projected_mtbf", time_unit(data))
    return f"With the planned fixes to {open_modes}, the MTBF is projected at {projected}."


def _best_fix(data: ProgramData) -> str | None:
    best = data.one(MODES)
    return f"Of the failure modes still open, fixing {best['mode']} gains most." if best and best["mtbf_gain"] else None


SECTION = Section(
    "Modes and fixes",
    reads=[_PROJECTIONS, MODES, *MARKS_READ],
    applies=has_rows(_PROJECTIONS, MODES),
    panels=[
        Chart(
            "projection",
            _projection_layers,
            _projection_figure,
            note="At the most (the growth potential) is with every fixable mode found and fixed. The bounds take each "
            "fix to work as well as claimed. A dashed line is the goal.",
            height=200,
        ),
        Chart("fixes", partial(bar_layers, "fixes"), _gains_figure, note="The gain from fixing each open mode alone."),
        Chart(
            "discovery",
            _discovery_layers,
            _discovery_figure,
            note="The modes whose fix is delayed. Until the staircase flattens, more are to come.",
            colours={"Fitted curve": BLUE},
        ),
        TablePanel(
            "Projection in figures",
            _figures_table,
            note="A modes are never fixed, BC modes are fixed during the test, and BD modes after it. The growth "
            "potential is the MTBF with all B modes fixed. AMPM and AMPM-Stein are two other ways to project. A fix's "
            "effectiveness is the share of its mode's failures that it removes. A discovery beta under 1 means that "
            "new modes are found less and less often.",
            specialist=True,
        ),
    ],
    findings=[(Finding.PROJECTION, _once_fixed), (Finding.OTHER, _best_fix)],
)
