"""The `relgrowth plan` calculators."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from relgrowth.contracts.errors import UsageError
from relgrowth.contracts.notes.plans import PlanAdvice
from relgrowth.dashboards.program_data import curves_as_json
from relgrowth.flows.analysis.planning import plan_advice, plan_curves, plan_figures, plan_phases
from relgrowth.flows.commands.plan_output import checked_inputs, draw, numbers
from relgrowth.flows.commands.printing import Format, print_rows
from relgrowth.flows.reading.settings_text import settings_text
from relgrowth.flows.settings.parsing import validated
from relgrowth.flows.settings.plans import PartsSettings, PlanSettings
from relgrowth.flows.workspace.progress import tell
from relgrowth_core import block_diagram_mtbf, chance_to_demonstrate, chance_to_pass_fixed_test
from relgrowth_core.planning import (
    Plan,
    allocation_table,
    calendar_time,
    duane_line_through,
    failures_in_a_million_hours,
    length_warning,
    mission_chances,
    tabled_test_time,
)

# The rows and columns of Appendix A of RADC-TR-84-20, and the columns that we draw.
_TABLED_RATES = [percent / 100 for percent in range(20, 71, 5)]
_TABLED_SHARES = [percent / 100 for percent in range(5, 51, 5)]
_DRAWN_SHARES = (0.05, 0.1, 0.2, 0.3, 0.4)
# The chance of passing is drawn at so many points, between these multiples of the requirement; our own choice.
_CHANCE_POINTS, _LEAST_MULTIPLE, _MOST_MULTIPLE = 26, 0.5, 3
# The figures that read "not reached" where they have no value. Any other is then left out of the table.
_TIMES_TO_GOAL = ("time_to_goal", "nominal_time_to_goal")
# These stand below the table.
_SENTENCES = ("advice", "length_warning")


def _print_figures(figures: Mapping[str, object], style: Format, phases: pl.DataFrame | None = None) -> None:
    """As a table: the figures, then the phases. As CSV or JSON: a row for each phase, with the figures beside it."""
    if style == Format.TABLE:
        listed = [
            (name, "not reached" if value is None else value)
            for name, value in figures.items()
            if name not in _SENTENCES and (value is not None or name in _TIMES_TO_GOAL)
        ]
        print_rows(["figure", "value"], listed)
        if phases is not None and phases.height:
            print()
            print_rows(phases.columns, phases.iter_rows())
        for sentences in filter(None, map(figures.get, _SENTENCES)):
            print(f"\n{sentences}")
        return
    rows = [] if phases is None else phases.rename({"expected_failures": "phase_failures"}).to_dicts()
    # The warning goes last, so that the columns of earlier releases keep their places.
    first = {name: value for name, value in figures.items() if name != "length_warning"}
    last = {name: value for name, value in figures.items() if name not in first}
    columns = [*first, *(rows[0] if rows else ()), *last]
    print_rows(columns, [[*first.values(), *row.values(), *last.values()] for row in rows or [{}]], style)


def _figures_and_advice(plan: Plan, settings: PlanSettings, requirement: float | None = None) -> dict[str, Any]:
    advice = " ".join(str(note) for note in plan_advice(plan, settings))
    figures = plan_figures(plan, settings)
    warning = length_warning(figures["planned_end"], requirement or plan.goal_mtbf)
    return figures | {"advice": advice or None, "length_warning": str(warning) if warning else None}


def curve(model: str, options: dict[str, Any]) -> None:
    """Print the figures and phases of one of the planned curves. `options` holds the command's, by name."""
    given = {
        name: value for name, value in options.items() if name in PlanSettings.model_fields and value not in (None, "")
    }
    given |= {
        name: numbers(given[name], name.replace("_", "-")) for name in ("phase_ends", "fix_delays") if name in given
    }
    settings = validated(PlanSettings, given | {"model": model})
    with checked_inputs():
        plan = settings.build(None)
        figures = _figures_and_advice(plan, settings, options.get("requirement"))
        if options.get("requirement") and figures["planned_end"]:
            figures["chance_to_demonstrate"] = chance_to_demonstrate(
                figures["final_mtbf"], figures["expected_failures"], options["requirement"], options["confidence"]
            )
    if options["units"] and figures["planned_end"]:
        on_each_unit, weeks = calendar_time(figures["planned_end"], options["units"], options["efficiency"])
        figures |= {"time_on_each_unit": on_each_unit, "calendar_weeks": weeks}
    _draw_plan(options["chart"], plan, settings)
    _print_figures(figures, options["style"], plan_phases(plan, settings))


def _draw_plan(path: Path | None, plan: Plan, settings: PlanSettings) -> None:
    points = plan_curves(plan, settings)
    marks = [
        {"series": "Goal", "value": plan.goal_mtbf},
        *({"series": "Phase end", "time": end} for end in settings.phase_ends),
    ]
    series = ["Plan", *(["Plan with no delay"] if points["curve"].n_unique() > 1 else []), "Goal"]
    datasets = {"curves": curves_as_json(points.with_columns(program=pl.lit("")))[""], "marks": json.dumps(marks)}
    draw(path, "plan", {"title": "Planned growth", "x": "Test time", "y": "MTBF", "series": series}, datasets)


def duane_table(predicted: float, style: Format, chart: Path | None) -> None:
    """Print the test time for each growth rate and starting point."""
    with checked_inputs():
        times = {
            rate: {share: tabled_test_time(predicted, rate, share) for share in _TABLED_SHARES}
            for rate in _TABLED_RATES
        }
    points = [
        {"name": f"from {share:.0%}", "x": rate, "y": row[share]}
        for share in _DRAWN_SHARES
        for rate, row in times.items()
        if row[share]
    ]
    blanks = {"title": f"Test time to an MTBF of {predicted:g}", "x": "Growth rate", "y": "Test time"}
    draw(chart, "lines", blanks, {"lines": json.dumps(points)})
    columns = ["growth_rate", *(f"from_{share * 100:.0f}_percent" for share in _TABLED_SHARES)]
    print_rows(columns, [[rate, *row.values()] for rate, row in times.items()], style)


def duane_points(goal: float, times: str, mtbfs: str, style: Format, chart: Path | None) -> None:
    """Print the figures of Duane's line through early results."""
    with checked_inputs():
        plan = duane_line_through(numbers(times, "times"), numbers(mtbfs, "mtbfs"), goal)
    settings = PlanSettings(model="duane", growth_rate=plan.growth_rate)
    _draw_plan(chart, plan, settings)
    _print_figures(_figures_and_advice(plan, settings), style)


def allocate(subsystems: list[str], test_time: float, multiples: float, style: Format, chart: Path | None) -> None:
    """Print each subsystem's share of the test time. Each of `subsystems` is NAME=MTBF."""
    stated = {name: mtbf for name, _, mtbf in (text.rpartition("=") for text in subsystems)}
    if not all(stated) or len(stated) < len(subsystems):
        raise UsageError("give each subsystem once, as NAME=MTBF, such as pump=50")
    with checked_inputs():
        rows = allocation_table({name: float(mtbf) for name, mtbf in stated.items()}, test_time, multiples)
    bars = [{"name": row["subsystem"], "value": row["test_time"], "note": ""} for row in rows]
    draw(chart, "shares", {"title": "Test time for each subsystem", "x": "Test time"}, {"shares": json.dumps(bars)})
    print_rows(list(rows[0]), [list(row.values()) for row in rows], style)
    for row in rows:
        if warning := length_warning(float(row["test_time"]), float(row["required_mtbf"])):
            tell(f"{row['subsystem']}: {warning}")


def demonstrate(
    requirement: float,
    true_mtbf: float,
    test_time: float | None,
    failures: float | None,
    confidence: float,
    style: Format,
    chart: Path | None,
) -> None:
    """Print the chance of passing a test of fixed length, or a growth test that is to have so many `failures`."""
    if (test_time is None) == (failures is None):
        raise UsageError("give --test-time for a fixed-length test, or --expected-failures for a growth test")

    def outcome(mtbf: float) -> dict[str, Any]:
        if test_time is None:
            return {"chance": chance_to_demonstrate(mtbf, failures or 0, requirement, confidence)}
        allowed, chance = chance_to_pass_fixed_test(mtbf, test_time, requirement, confidence)
        return {
            "chance": chance,
            "failures_allowed": allowed,
            "advice": None if allowed is not None else str(PlanAdvice.TOO_SHORT_TO_PASS()),
        }

    with checked_inputs():
        figures = outcome(true_mtbf)
    if chart:
        mtbfs = np.linspace(_LEAST_MULTIPLE * requirement, max(_MOST_MULTIPLE * requirement, true_mtbf), _CHANCE_POINTS)
        points = [{"name": "chance", "x": mtbf, "y": outcome(mtbf)["chance"]} for mtbf in mtbfs]
        blanks = {"title": f"Chance of demonstrating {requirement:g}", "x": "True MTBF", "y": "Chance"}
        draw(chart, "even_lines", blanks, {"lines": json.dumps(points)})
    _print_figures({"requirement": requirement, "true_mtbf": true_mtbf, "confidence": confidence, **figures}, style)


def parts(file: Path, style: Format, chart: Path | None) -> None:
    """Print the mission reliability and the MTBF of a block diagram, and of each block at its top."""
    if not file.is_file():
        raise UsageError(f"{file} is not a file")
    try:
        diagram = validated(PartsSettings, tomllib.loads(settings_text(file)), f"{file}: ")
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{file}: {error}") from None
    with checked_inputs():
        reliability, _ = mission_chances(diagram.build(), diagram.mission_time)
        rows: list[tuple[str, float, float | None]] = [(diagram.name or "system", reliability, diagram.mtbf())]
        for number, member in enumerate(diagram.members, 1):
            block = member.build()
            reliability, can_fail = mission_chances(block, diagram.mission_time)
            mtbf = block_diagram_mtbf(block, diagram.mission_time) if can_fail else None
            rows.append((member.name or f"block {number}", reliability, mtbf))
    bars = [{"name": name, "value": failures_in_a_million_hours(mtbf), "note": ""} for name, _, mtbf in rows if mtbf]
    blanks = {"title": "Failure rate of each block", "x": "Failures in a million hours"}
    draw(chart, "shares", blanks, {"shares": json.dumps(bars)})
    print_rows(["block", "mission_reliability", "mtbf"], rows, style)
