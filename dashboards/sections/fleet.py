"""A fleet: its mean cumulative failures and cost, its units, its cohorts, and its spares."""

from functools import partial
from operator import itemgetter

import polars as pl

from relgrowth.contracts.exposure import UNNAMED
from relgrowth.contracts.wording import counted, p_value, quantity, significant, with_bounds
from relgrowth.dashboards.curve_text import DIGITS_DRAWN
from relgrowth.dashboards.drawing import (
    BLUE,
    GREY,
    RED,
    SKY,
    Layers,
    alt,
    coloured,
    layer,
    time_title,
    tips,
    x_axis,
    y_axis,
)
from relgrowth.dashboards.excerpts import MOST_DRAWN, POSITION, Excerpt, ProgramData, Row, evenly, evenly_spaced, first
from relgrowth.dashboards.section import Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.tables import Column, Table, bounded, p_of, pairs, share, table_of

# How many bad actors the verdict names, and how many their table lists. Our own choices.
_MOST_NAMED = 5
_MOST_LISTED = 15
# The table of spares is for so many days. The verdict names a cohort if chance would give so clear a one this seldom.
_DAYS_STOCKED = 90
_COHORT_LEVEL = 0.01
# A band is drawn only up to this many times the top of its curve, or the last few units would flatten the chart.
_TALLEST_BAND = 2


def _worst_and_some_others(units: pl.DataFrame) -> pl.DataFrame:
    """The view has the worst units first. Those are all kept, and the rest are thinned."""
    return units.filter(POSITION.lt(MOST_DRAWN // 2) | evenly_spaced())


_FLEETS = Excerpt("fleets")
_MCF = Excerpt("mcf", evenly)
_UNITS = Excerpt("units", _worst_and_some_others)
_COHORTS = Excerpt("cohorts", first(40))


def _most_needed(spares: pl.DataFrame) -> pl.DataFrame:
    quarter = spares.filter(days=_DAYS_STOCKED).sort("program", -pl.col("failures"), "mode")
    return first(_MOST_LISTED)(quarter)


_SPARES = Excerpt("spares", _most_needed)


def _band_layers(value: str) -> Layers:
    """A staircase of `value` against age, within its bounds. The dataset has the same name as the value."""
    low, high = f"{value}_low", f"{value}_high"
    base = layer(value).encode(x=x_axis("age"))
    band = base.mark_area(interpolate="step-after", opacity=0.18, color=BLUE)
    steps = base.mark_line(interpolate="step-after", color=BLUE, point=alt.OverlayMarkDef(size=12, color=BLUE))
    tooltip = tips(age="Age", at_risk="Units watched", **{value: "Mean", low: "Lower bound", high: "Upper bound"})
    return [band.encode(y=y_axis(low), y2="shown_high:Q"), steps.encode(y=y_axis(value), tooltip=tooltip)]


def _band_rows(curve: list[Row], value: str) -> list[Row]:
    fields = ("age", "at_risk", value, f"{value}_low", f"{value}_high")
    rows = [{field: _rounded(point[field]) for field in fields} for point in curve]
    tallest = _TALLEST_BAND * max(point[value] for point in curve)
    return [row | {"shown_high": min(row[f"{value}_high"] or tallest, tallest)} for row in rows]


def _rounded(number: float | None) -> float | None:
    return number and float(f"{number:.{DIGITS_DRAWN}g}")


def _mcf_figure(data: ProgramData) -> Figure | None:
    curve = data.all(_MCF)
    if not curve:
        return None
    datasets = {"mcf": _band_rows(curve, "mcf")}
    return Figure("Mean cumulative failures", datasets, x=time_title(data), y="Failures for each unit")


def _cost_figure(data: ProgramData) -> Figure | None:
    curve = data.all(_MCF)
    if not curve or not curve[-1]["cost"]:
        return None
    datasets = {"cost": _band_rows(curve, "cost")}
    return Figure("Mean cumulative cost", datasets, x=time_title(data), y="Cost for each unit")


def _unit_layers() -> Layers:
    ends = layer("units").transform_calculate(ends="[0, datum.expected]").transform_flatten(["ends"])
    diagonal = ends.mark_line(color=GREY, strokeDash=[3, 3], strokeWidth=1)
    units = coloured(layer("units")).mark_point(filled=True, size=60, opacity=0.85)
    shapes = alt.Scale(domain=["Other units", "Bad actor"], range=["circle", "triangle-up"])
    return [
        diagonal.encode(x=x_axis("ends"), y=y_axis("ends")),
        units.encode(
            x=x_axis("expected"),
            y=y_axis("failures"),
            shape=alt.Shape("series:N", scale=shapes, legend=None),
            tooltip=tips("unit", failures="Failures", expected="Expected", ratio="Shrunk ratio"),
        ),
    ]


def _units_figure(data: ProgramData) -> Figure | None:
    units = [unit for unit in data.all(_UNITS) if unit["expected"] is not None and unit["unit"] != UNNAMED]
    if len(units) < 2:
        return None
    rows = []
    # The worst are drawn last, so that no other point hides them.
    for unit in reversed(units):
        row = {field: unit[field] for field in ("unit", "failures", "expected", "ratio")}
        row["series"] = "Bad actor" if unit["bad_actor"] else "Other units"
        rows.append(row)
    return Figure(
        "Each unit against the fleet",
        {"units": rows},
        x="Failures expected of such a unit",
        y="Failures",
        series=["Other units", "Bad actor"] if units[0]["bad_actor"] else ["Other units"],
    )


def _fleet_table(data: ProgramData) -> Table | None:
    fleet = data.one(_FLEETS)
    if not fleet:
        return None
    mission = f"Chance of a clean mission of {significant(fleet['mission_time'], 6)}"
    oldest = quantity(data.assessment["end_time"], data.unit, 4)
    figures = {
        f"MTBF of a unit at the oldest age, {oldest}": with_bounds(data.assessment, "current_mtbf"),
        "Units that never failed": str(fleet["units_without_failure"]),
        "Variance of the units' relative rates": fleet["rate_spread"],
        "One beta for all units, p": p_value(fleet["common_beta_p"]),
        f"{mission}, oldest unit": with_bounds(fleet, "mission_reliability"),
        f"{mission}, new unit": fleet["mission_reliability_new"],
        "Economical overhaul age": significant(fleet["overhaul_age"], 2),
    }
    is_beyond = (fleet["overhaul_age"] or 0) > (data.assessment["end_time"] or 0)
    return pairs(figures, "No unit has reached that age, so it rests on the trend going on." if is_beyond else None)


_BAD_ACTOR_COLUMNS: dict[str, Column] = {
    "Unit": "unit",
    "Units in the batch": lambda unit: unit["quantity"] if (unit["quantity"] or 1) > 1 else None,
    "Age": "age",
    "Failures": "failures",
    "Expected": "expected",
    "Shrunk ratio": "ratio",
    "q": p_of("q_value"),
}
_COHORT_COLUMNS = {
    "Column": "grouping",
    "Cohort": "cohort",
    "Units": "units",
    "Failures": "failures",
    "Average MTBF": bounded("average_mtbf"),
    "Rate over the rest's": bounded("ratio"),
    "p": p_of("p_value"),
    "Own beta": "beta",
    "One beta, p": p_of("common_beta_p"),
}


def _bad_actors_table(data: ProgramData) -> Table | None:
    bad_actors = [unit for unit in data.all(_UNITS) if unit["bad_actor"]]
    return table_of(bad_actors[:_MOST_LISTED], _BAD_ACTOR_COLUMNS)


def _cohorts_table(data: ProgramData) -> Table | None:
    return table_of(data.all(_COHORTS), _COHORT_COLUMNS)


_SPARES_COLUMNS: dict[str, Column] = {
    "Mode": "mode",
    "Share today": share("share"),
    "Failures expected": lambda mode: significant(mode["failures"], 2),
    "At least": "failures_low",
    "To stock": "failures_high",
}


def _spares_table(data: ProgramData) -> Table | None:
    return table_of(data.all(_SPARES), _SPARES_COLUMNS, "The last two columns are the prediction bounds.")


def _worst_cohort(data: ProgramData) -> str | None:
    cohorts = [cohort for cohort in data.all(_COHORTS) if cohort["p_value"] is not None]
    clear = [cohort for cohort in cohorts if cohort["p_value"] * len(cohorts) < _COHORT_LEVEL and cohort["ratio"] > 1]
    if not clear:
        return None
    worst = min(clear, key=itemgetter("p_value"))
    ratio = with_bounds(worst, "ratio")
    return (
        f"Units whose {worst['grouping']} is {worst['cohort']} fail {ratio} times as often as the rest, at like ages."
    )


def _bad_actors(data: ProgramData) -> str | None:
    fleet = data.one(_FLEETS)
    if not fleet or not fleet["bad_actors"]:
        return None
    number = fleet["bad_actors"]
    worst = data.all(_UNITS)[: min(number, _MOST_NAMED)]
    names = ", ".join(unit["unit"] for unit in worst)
    if number > _MOST_NAMED:
        names = f"{counted(number, 'unit')}, led by {names}"
    return f"Failing clearly more than age, build and use predict: {names}."


SECTION = Section(
    "Fleet",
    reads=[_FLEETS, _MCF, _UNITS, _COHORTS, _SPARES],
    panels=[
        Chart(
            "mcf",
            partial(_band_layers, "mcf"),
            _mcf_figure,
            note="The band gives the bounds. Fewer units reach the oldest ages, so the right end is least sure.",
        ),
        Chart(
            "units",
            _unit_layers,
            _units_figure,
            note="Units above the dotted line failed more than their age, build and use predict. In a large fleet the "
            "ordinary units are thinned.",
            colours={"Bad actor": RED, "Other units": SKY},
        ),
        Chart("cost", partial(_band_layers, "cost"), _cost_figure),
        TablePanel("The fleet", _fleet_table),
        TablePanel("Bad actors", _bad_actors_table),
        TablePanel("Cohorts", _cohorts_table),
        TablePanel(f"Spares for {_DAYS_STOCKED} days", _spares_table),
    ],
    findings=[(Finding.OTHER, _worst_cohort), (Finding.OTHER, _bad_actors)],
)
