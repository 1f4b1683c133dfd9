"""Returns by build month and age, whether later builds are better, and the returns still to come."""

from collections.abc import Callable

import polars as pl

from relgrowth.contracts.notes.warranty import BuildVerdict, Horizon
from relgrowth.contracts.wording import counted, p_value, percent, predicted, with_bounds
from relgrowth.dashboards.drawing import Layers, alt, layer, tips
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, has_rows
from relgrowth.dashboards.phrases import ratio_text
from relgrowth.dashboards.section import Caution, Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.tables import Table, pairs

c = pl.col
# All our own choices. The map has at most so many rows and columns; beyond that, neighbours share a cell.
_MOST_ROWS, _MOST_COLUMNS = 24, 24
# Rates are shown for so many units.
_UNITS_A_RATE = 1000
# A cell is faint if it would have under this many returns at the fleet's average rate.
_FEW_EXPECTED = 0.5
# The darkest colour is that of this quantile of the other cells, so that one extreme cell does not wash out the rest.
_DARKEST_QUANTILE = 0.98
# A forecast gets a caution if this share of it is at ages that no unit has reached.
_SHARE_WORTH_A_CAUTION = 0.05


def _in_blocks(cells: pl.DataFrame) -> pl.DataFrame:
    """The cells of the map: those of the view, summed into blocks where there are too many to draw."""
    row = c("build_month").rank("dense").over("program") - 1
    rows_a_block = row.max().over("program") // _MOST_ROWS + 1
    width = (c("age_months").max().over("program") - 1) // _MOST_COLUMNS + 1
    cells = cells.with_columns(row=row, width=width, rows_a_block=rows_a_block)
    cells = cells.with_columns(row=c("row") // c("rows_a_block"), column=(c("age_months") - 1) // c("width"))
    cells = cells.with_columns(first_build=c("build_month").min().over("program", "row"))
    return cells.group_by("program", "row", "column", maintain_order=True).agg(
        c("first_build", "width", "rows_a_block").first(), c("returns", "unit_months").sum()
    )


_CELLS = Excerpt("warranty_cells", _in_blocks)
BUILDS = Excerpt("warranty_builds")
_FORECASTS = Excerpt("warranty_forecasts")


def _map_layers() -> Layers:
    colour = alt.Color(
        "rate:Q",
        title="@rate@",
        scale=alt.Scale(scheme="yelloworangebrown", domain=["@rates@"], clamp=True),
        legend=alt.Legend(orient="bottom", titleLimit=320, titleFontWeight="normal", gradientLength=220),
    )
    cells = layer("warranty").mark_rect(stroke="white", strokeWidth=0.5)
    return [
        cells.encode(
            x=alt.X("age:O", title="@x@", sort=alt.SortField("column"), axis=alt.Axis(labelAngle=0, labelOverlap=True)),
            y=alt.Y("build:O", title="@y@", axis=alt.Axis(labelOverlap=True)),
            color=colour,
            opacity=alt.condition("datum.faint", alt.value(0.3), alt.value(1)),
            tooltip=tips("build", "age", returns="Returns", months="Months in service", rate="Rate"),
        )
    ]


def _map_figure(data: ProgramData) -> Figure | None:
    cells = [cell for cell in data.all(_CELLS) if cell["unit_months"]]
    returns = sum(cell["returns"] for cell in cells)
    if not returns:
        return None
    average = returns / sum(cell["unit_months"] for cell in cells)
    rows = [_map_row(cell, average) for cell in cells]
    rates = sorted(row["rate"] for row in rows if not row["faint"]) or [0]
    darkest = max(rates[int(_DARKEST_QUANTILE * len(rates))], 2 * _UNITS_A_RATE * average)
    return Figure(
        "Returns by build month and age",
        {"warranty": rows},
        x="Month of age",
        y="Build months from" if (cells[0]["rows_a_block"] or 1) > 1 else "Build month",
        blanks={"rate": f"Returns a month for each {_UNITS_A_RATE:,} units", "rates": [0, darkest]},
    )


def _map_row(cell: Row, average: float) -> Row:
    first_age, last_age = cell["column"] * cell["width"] + 1, (cell["column"] + 1) * cell["width"]
    return {
        "build": f"{cell['first_build']:%Y-%m}" if cell["first_build"] else "unknown",
        "age": f"{first_age}-{last_age}" if last_age > first_age else str(first_age),
        "column": cell["column"],
        "returns": round(cell["returns"], 2),
        "months": round(cell["unit_months"], 2),
        "rate": float(f"{_UNITS_A_RATE * cell['returns'] / cell['unit_months']:.3g}"),
        "faint": average * cell["unit_months"] < _FEW_EXPECTED,
    }


def _cost(forecast: Row) -> str:
    return with_bounds(forecast, "cost")


_FORECAST_LINES: dict[str, Callable[[Row], str]] = {
    "Units": lambda forecast: f"{forecast['units']:,}",
    "Returns": lambda forecast: predicted(forecast, "returns"),
    "Cost": _cost,
    "Share at ages not yet seen": lambda forecast: percent(forecast["share_assumed"] or None),
}


def _forecasts_table(data: ProgramData) -> Table | None:
    forecasts = data.all(_FORECASTS)
    if not forecasts:
        return None
    lines = [[name, *map(text_of, forecasts)] for name, text_of in _FORECAST_LINES.items()]
    return Table(
        ["", *(forecast["horizon"].capitalize() for forecast in forecasts)],
        [line for line in lines if any(line[1:])],
        "From the units already sold, each build at its own level. Costs are in the currency of the records.",
    )


def _builds_table(data: ProgramData) -> Table | None:
    builds = data.one(BUILDS)
    if not builds:
        return None
    figures = {
        "Later builds": builds["verdict"],
        "They start in": builds["later_from"] and f"{builds['later_from']:%B %Y}",
        "Their rate over the earlier builds'": ratio_text(builds, "ratio"),
        "p-value": p_value(builds["p_value"]),
        "Compared up to the age of": builds["compared_to_months"] and counted(builds["compared_to_months"], "month"),
        "Beta within a build": ratio_text(builds, "beta"),
    }
    return pairs(figures, f"A unit's build month is {builds['build_months_from']}.")


_VERDICTS = {
    BuildVerdict.BETTER.key: "Later builds are better",
    BuildVerdict.WORSE.key: "Later builds are worse",
    BuildVerdict.UNCLEAR.key: "Later builds are not clearly better or worse",
}


def later_builds(data: ProgramData) -> str | None:
    """The sentence on later builds, for a fleet under warranty."""
    builds = data.one(BUILDS)
    if not builds:
        return None
    if builds["verdict_code"] not in _VERDICTS:
        return "There are too few builds or returns to say whether later builds are better."
    verdict, later = _VERDICTS[builds["verdict_code"]], f"those from {builds['later_from']:%B %Y} on"
    if builds["ratio"] is None:
        return f"{verdict}: at the same age, only {later} have had returns."
    return f"{verdict}: at the same age, {later} come back at {ratio_text(builds, 'ratio')} times the earlier rate."


def builds_that_differ(data: ProgramData) -> Row | None:
    """The program's row of `BUILDS`, if its later builds are clearly better or worse."""
    builds = data.one(BUILDS)
    return builds if builds and builds["verdict_code"] in (BuildVerdict.BETTER.key, BuildVerdict.WORSE.key) else None


def _to_come(data: ProgramData) -> list[str]:
    sentences = []
    for forecast in data.all(_FORECASTS):
        if not forecast["units"]:
            return ["No unit is still in service and covered, so no more returns are expected."]
        when = "in the next 3 months" if forecast["horizon_code"] == Horizon.QUARTER.key else "by the end of warranty"
        cost = "" if forecast["cost"] is None else f", at a cost of about {_cost(forecast)}"
        sentences.append(f"Expect about {predicted(forecast, 'returns', 'more return')} {when}{cost}.")
    return sentences


def _unseen_ages(data: ProgramData) -> str | None:
    forecasts = data.all(_FORECASTS)
    if not forecasts or (forecasts[-1]["share_assumed"] or 0) < _SHARE_WORTH_A_CAUTION:
        return None
    furthest = forecasts[-1]
    return (
        f"No unit has been seen beyond {counted(furthest['seen_to_months'], 'month')} of age. Of the returns expected "
        f"({furthest['horizon']}), {percent(furthest['share_assumed'])} fall at older ages, where the trend so far is "
        "assumed to go on. Wear that starts only then would bring more."
    )


SECTION = Section(
    "Warranty",
    reads=[_CELLS, BUILDS, _FORECASTS],
    applies=has_rows(_CELLS, BUILDS, _FORECASTS),
    panels=[
        Chart(
            "warranty",
            _map_layers,
            _map_figure,
            note="A dark row points to a bad build, a dark column to a bad age, and a dark diagonal to a bad month in "
            "the field. Faint cells have too few units to say much.",
            height=340,
        ),
        TablePanel("Returns still to come", _forecasts_table),
        TablePanel(
            "Later builds against earlier ones",
            _builds_table,
            note="The p-value is how often chance alone would give such a difference. A beta above 1 means that the "
            "units of one build come back more often as they age.",
            specialist=True,
        ),
    ],
    findings=[(Finding.FORECAST, _to_come)],
    cautions=[(Caution.MODEL, _unseen_ages)],
)
