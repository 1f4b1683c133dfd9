"""A test at raised temperatures, carried to the temperature of use."""

from relgrowth.contracts.wording import counted, interval, sentence, significant, supported_digits
from relgrowth.dashboards.curves import MARKS_READ, mark_layer, marked, marks
from relgrowth.dashboards.drawing import (
    Layers,
    alt,
    coloured,
    interval_layers,
    interval_of,
    layer,
    mtbf_title,
    series_of,
    tips,
    y_axis,
)
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, has_rows, is_ok
from relgrowth.dashboards.phrases import MTBF, in_unit, mtbf_in_bounds, stated, time_unit
from relgrowth.dashboards.section import Caution, Chart, Figure, Finding, Section, TablePanel
from relgrowth.dashboards.tables import Column, Table, bounded, exact, table_of
from relgrowth_core.projection import ZERO_CELSIUS, inverse_kelvin, mtbf_on_arrhenius_line

_ACCELERATED = Excerpt("accelerated")
_LEVELS = Excerpt("accelerated_levels")
# The axis is in the customary 1000/T.
_AXIS_SCALE = 1000
# The projected points are drawn this far along it from the demonstrated ones, so that their bounds do not overlap.
_PROJECTED_SHIFT = -0.004
_CHART_NOTE = (
    "Each test temperature has its own estimate, and the dashed line (Arrhenius's law) carries them to the temperature "
    "of use. The projected line, for after the fixes, may have a slope of its own. A triangle is a lower bound."
)


def _arrhenius_layers() -> Layers:
    in_celsius = f"format({_AXIS_SCALE} / datum.value - {ZERO_CELSIUS}, '.0f')"
    axis = alt.Axis(values=["@ticks@"], labelExpr=in_celsius, labelOverlap=True)
    scale = alt.Scale(zero=False, nice=False, reverse=True, padding=30)
    x = alt.X("inverse:Q", title="@x@", scale=scale, axis=axis)
    base = coloured(layer("arrhenius"))
    line = base.transform_filter("isValid(datum.line)").mark_line(strokeDash=[5, 3])
    shifted = base.transform_calculate(inverse="datum.inverse + datum.shift")
    at_least = shifted.transform_filter("!isValid(datum.value)").mark_point(shape="triangle-up", size=90, opacity=1)
    goal = coloured(mark_layer("Goal")).mark_rule(strokeWidth=2, strokeDash=[7, 3])
    return [
        goal.encode(y=y_axis("value", log=True), tooltip=tips(value="Goal in use")),
        line.encode(x=x, y=y_axis("line", log=True)),
        *interval_layers(shifted.transform_filter("isValid(datum.value)"), x, temperature="Temperature, °C"),
        at_least.encode(x=x, y=y_axis("low", log=True), tooltip=tips(temperature="Temperature, °C", low="At least")),
    ]


def _points(at_use: Row, levels: list[Row], series: str, column: str, energy: float | None, shift: float) -> list[Row]:
    """The MTBF in `column` at each test temperature and in use, and beside each the height of the fitted line."""
    use = at_use["use_temperature_c"]
    estimates = [(level["temperature_c"], level) for level in levels] + [(use, at_use)]
    points = []
    for temperature, row in estimates:
        if not row[f"{column}_low"]:
            continue
        line = None
        if at_use[column] and energy is not None:
            line = mtbf_on_arrhenius_line(temperature, use, at_use[column], energy)
        place = {"temperature": temperature, "inverse": _AXIS_SCALE * inverse_kelvin(temperature)}
        points.append({"series": series, **place, "line": line, "shift": shift, **interval_of(row, column)})
    return points


def _arrhenius_figure(data: ProgramData) -> Figure | None:
    at_use = data.one(_ACCELERATED)
    if not at_use:
        return None
    levels = data.all(_LEVELS)
    rows = _points(at_use, levels, "Demonstrated", "demonstrated_mtbf", at_use["demonstrated_energy_ev"], 0)
    rows += _points(at_use, levels, "Projected", "projected_mtbf", at_use["activation_energy_ev"], _PROJECTED_SHIFT)
    if not rows:
        return None
    landmarks = marks(data)
    return Figure(
        "MTBF against temperature",
        {"arrhenius": rows, "marks": landmarks},
        x="Temperature (°C, on a 1/T scale)",
        y=mtbf_title(data),
        series=series_of(rows) + marked(landmarks, "Goal"),
        blanks={"ticks": sorted({row["inverse"] for row in rows})},
    )


def _levels_table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        "°C": exact("temperature_c"),
        "Failures": "failures",
        in_unit("Test time", data): exact("exposure"),
        in_unit("MTBF in the test", data): bounded("demonstrated_mtbf"),
        in_unit("Once the fixes are in", data): bounded("projected_mtbf"),
    }
    return table_of(data.all(_LEVELS), columns)


def _discovery_table(data: ProgramData) -> Table | None:
    levels = [level for level in data.all(_LEVELS) if level["discovery_beta"]]
    return table_of(levels, {"°C": exact("temperature_c"), "Discovery beta": "discovery_beta"})


def _headline(data: ProgramData) -> str | None:
    at_use = data.one(_ACCELERATED)
    if not at_use or not at_use["demonstrated_mtbf_low"]:
        return None
    return f"In use at {at_use['use_temperature_c']:g} °C, the {MTBF} is {stated(data, at_use, 'demonstrated_mtbf')}."


def _no_estimate(data: ProgramData) -> str | None:
    at_use = data.one(_ACCELERATED)
    return sentence(at_use["status"]) if at_use else None


def _energy(data: ProgramData) -> str | None:
    """The activation energy that the headline uses. That of the projected line is left to the view."""
    at_use = data.one(_ACCELERATED)
    if not at_use or at_use["demonstrated_energy_ev"] is None:
        return None
    energy, low, high = (at_use[f"demonstrated_energy_{end}"] for end in ("ev", "low", "high"))
    term = "The activation energy, which says how much heat speeds up failures,"
    if at_use["energy_given"]:
        return f"{term} is {energy:g} eV, as given in the settings and taken as exact."
    digits = supported_digits(energy, low, high)
    limits = "" if low is None or high is None else f" ({interval(low, high, digits, against=0)})"
    return f"{term} is {significant(energy, digits)} eV{limits}, from {counted(at_use['levels'], 'test temperature')}."


def _projection(data: ProgramData) -> str | None:
    at_use = data.one(_ACCELERATED)
    if not at_use or not at_use["projected_mtbf_low"]:
        return None
    projected = mtbf_in_bounds(data, at_use, "projected_mtbf", time_unit(data))
    return f"Once the fixes are in, the MTBF in use is projected at {projected}."


def _method(data: ProgramData) -> list[str] | None:
    """What the headline rests on, and why it is only a bound if it is."""
    at_use = data.one(_ACCELERATED)
    if not at_use or not at_use["demonstrated_mtbf_low"]:
        return None
    why_a_bound = [] if is_ok(at_use) else [sentence(at_use["status"])]
    return [*why_a_bound, sentence(f"The MTBF in use comes from {at_use['method']}")]


def _warnings(data: ProgramData) -> list[str] | None:
    at_use = data.one(_ACCELERATED)
    if not at_use or not at_use["warning_texts"]:
        return None
    return [sentence(text) for text in at_use["warning_texts"]]


SECTION = Section(
    "Accelerated test",
    reads=[_ACCELERATED, _LEVELS, *MARKS_READ],
    applies=has_rows(_ACCELERATED, _LEVELS),
    panels=[
        Chart("arrhenius", _arrhenius_layers, _arrhenius_figure, note=_CHART_NOTE),
        TablePanel("At each temperature", _levels_table),
        TablePanel(
            "New modes at each temperature",
            _discovery_table,
            note="A discovery beta under 1 means that new failure modes are found less and less often.",
            specialist=True,
        ),
    ],
    headline=_headline,
    no_estimate=_no_estimate,
    trend=_energy,
    findings=[(Finding.PROJECTION, _projection)],
    cautions=[(Caution.MODEL, _warnings), (Caution.MODEL, _method)],
)
