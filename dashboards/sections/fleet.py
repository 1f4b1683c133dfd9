"""A fleet: its mean cumulative failures and cost, its units, its cohorts, and its spares."""

from functools import partial
from operator import itemgetter

import polars as pl

from relgrowth.contracts.exposure import UNNAMED
from relgrowth.contracts.wording import amount, nearest, p_value, predicted, quantity, significant, with_bounds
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
from relgrowth.dashboards.excerpts import (
    MOST_DRAWN,
    POSITION,
    Excerpt,
    ProgramData,
    Row,
    evenly,
    evenly_spaced,
    first,
    is_fleet,
)
from relgrowth.dashboards.phrases import in_unit, mtbf_in_bounds, ratio_text, time_unit
from relgrowth.dashboards.section import Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.tables import Column, Table, bounded, exact, p_of, pairs, share, table_of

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
    return Figure("Failures of an average unit, by age", datasets, x=time_title(data), y="Failures so far")


def _cost_figure(data: ProgramData) -> Figure | None:
    curve = data.all(_MCF)
    if not curve or not curve[-1]["cost"]:
        return None
    datasets = {"cost": _band_rows(curve, "cost")}
    return Figure("Cost of an average unit, by age", datasets, x=time_title(data), y="Cost so far")


def _unit_layers() -> Layers:
    ends = layer("units").transform_calculate(ends="[0, datum.expected]").transform_flatten(["ends"])
    diagonal = ends.mark_line(color=GREY, strokeDash=[3, 3], strokeWidth=1)
    units = coloured(layer("units")).mark_point(filled=True, size=60, opacity=0.85)
    shapes = alt.Scale(domain=["Ordinary units", "Fails too often"], range=["circle", "triangle-up"])
    return [
        diagonal.encode(x=x_axis("ends"), y=y_axis("ends")),
        units.encode(
            x=x_axis("expected"),
            y=y_axis("failures"),
            shape=alt.Shape("series:N", scale=shapes, legend=None),
            tooltip=tips("unit", failures="Failures", expected="Expected", ratio="Times the usual rate"),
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
        row["series"] = "Fails too often" if unit["bad_actor"] else "Ordinary units"
        rows.append(row)
    return Figure(
        "Each unit against the fleet",
        {"units": rows},
        x="Failures expected of such a unit",
        y="Failures",
        series=["Ordinary units", "Fails too often"] if units[0]["bad_actor"] else ["Ordinary units"],
    )


def _decisions_table(data: ProgramData) -> Table | None:
    fleet = data.one(_FLEETS)
    if not fleet:
        return None
    unit = time_unit(data)
    mission = f"Chance of no failure in a mission of {amount(fleet['mission_time'], unit)}"
    oldest = f"MTBF of a unit at the oldest age, {amount(data.assessment['end_time'], unit)}"
    figures = {
        oldest: mtbf_in_bounds(data, data.assessment, "current_mtbf", unit),
        "Units that never failed": fleet["units_without_failure"],
        f"{mission}, oldest unit": with_bounds(fleet, "mission_reliability", against=1),
        f"{mission}, new unit": nearest(fleet["mission_reliability_new"], 3, against=1),
        "Age at which an overhaul pays best": fleet["overhaul_age"] and quantity(fleet["overhaul_age"], unit, 2),
    }
    is_beyond = (fleet["overhaul_age"] or 0) > (data.assessment["end_time"] or 0)
    return pairs(figures, "No unit has reached that age, so it rests on the trend going on." if is_beyond else None)


def _likeness_table(data: ProgramData) -> Table | None:
    fleet = data.one(_FLEETS)
    if not fleet:
        return None
    figures = {
        "Variance of the units' relative rates": fleet["rate_spread"],
        "Test that all units age alike, p-value": p_value(fleet["common_beta_p"]),
    }
    return pairs(figures)


def _bad_actors_table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        "Unit": "unit",
        "Units in the batch": lambda unit: unit["quantity"] if (unit["quantity"] or 1) > 1 else None,
        in_unit("Age", data): exact("age"),
        "Failures": "failures",
        "Expected": "expected",
        "Likely rate": lambda unit: f"{significant(unit['ratio'], 2)} times the usual",
    }
    bad_actors = [unit for unit in data.all(_UNITS) if unit["bad_actor"]]
    return table_of(bad_actors[:_MOST_LISTED], columns)


def _group(cohort: Row) -> str:
    return f"{cohort['grouping']}: {cohort['cohort']}"


def _cohorts_table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        "Group": _group,
        "Units": "units",
        "Failures": "failures",
        in_unit("Average MTBF", data): bounded("average_mtbf"),
        "Times the failure rate of the rest": lambda cohort: ratio_text(cohort, "ratio"),
    }
    return table_of(data.all(_COHORTS), columns)


_COHORT_TESTS: dict[str, Column] = {
    "Group": _group,
    "Same rate as the rest, p-value": p_of("p_value"),
    "Its own beta": "beta",
    "All groups age alike, p-value": p_of("common_beta_p"),
}


_SPARES_COLUMNS: dict[str, Column] = {
    "Failure mode": "mode",
    "Share of failures": share("share"),
    "Failures expected": lambda mode: predicted(mode, "failures"),
    "Spares to stock": "failures_high",
}


def _worst_cohort(data: ProgramData) -> str | None:
    cohorts = [cohort for cohort in data.all(_COHORTS) if cohort["p_value"] is not None]
    clear = [cohort for cohort in cohorts if cohort["p_value"] * len(cohorts) < _COHORT_LEVEL and cohort["ratio"] > 1]
    if not clear:
        return None
    worst = min(clear, key=itemgetter("p_value"))
    units = f"Units whose {worst['grouping']} is {worst['cohort']}"
    return f"{units} fail {ratio_text(worst, 'ratio')} times as often as others of the same age."


def _bad_actors(data: ProgramData) -> str | None:
    fleet = data.one(_FLEETS)
    if not fleet or not fleet["bad_actors"]:
        return None
    number = fleet["bad_actors"]
    worst = data.all(_UNITS)[: min(number, _MOST_NAMED)]
    names = ", ".join(unit["unit"] for unit in worst)
    if number == 1:
        return f"One unit fails clearly more often than its age, build and use explain: {names}."
    led = ", led by" if number > _MOST_NAMED else ":"
    return f"{number:,} units fail clearly more often than their age, build and use explain{led} {names}."


MCF_CHART = Chart(
    "mcf",
    partial(_band_layers, "mcf"),
    _mcf_figure,
    note="The mean cumulative function, within its bounds. A line that bends up means that units fail more often as "
    "they age. Fewer units reach the oldest ages, so the right end is least sure.",
)
SECTION = Section(
    "Fleet",
    reads=[_FLEETS, _MCF, _UNITS, _COHORTS, _SPARES],
    applies=is_fleet,
    panels=[
        Chart(
            "units",
            _unit_layers,
            _units_figure,
            note="Units above the dotted line failed more than their age, build and use predict. In a large fleet the "
            "ordinary units are thinned.",
            colours={"Fails too often": RED, "Ordinary units": SKY},
        ),
        Chart("cost", partial(_band_layers, "cost"), _cost_figure),
        TablePanel("The fleet", _decisions_table),
        TablePanel(
            "Units that fail too often",
            _bad_actors_table,
            note="The likely rate is less extreme than the count, since part of a high count is bad luck. About one "
            "in twenty of the units named may be there by chance.",
        ),
        TablePanel(
            "Groups of units",
            _cohorts_table,
            note="The last column compares units of the same age and build, on the same days.",
        ),
        TablePanel(
            f"Spares for {_DAYS_STOCKED} days",
            lambda data: table_of(data.all(_SPARES), _SPARES_COLUMNS),
            note="The stock covers the upper bound, at one spare for each failure.",
        ),
        TablePanel(
            "How alike the units are",
            _likeness_table,
            note="A variance of 0 means that all fail at one rate. A p-value under 0.05 means that they age unalike.",
            specialist=True,
        ),
        TablePanel(
            "Tests of the groups",
            lambda data: table_of(data.all(_COHORTS), _COHORT_TESTS),
            note="A p-value under 0.05 speaks against its heading. A beta above 1 is a rate that rises with age.",
            specialist=True,
        ),
    ],
    findings=[(Finding.OTHER, _worst_cohort), (Finding.OTHER, _bad_actors)],
)
