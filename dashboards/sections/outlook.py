"""The failures to come."""

from relgrowth.contracts.wording import predicted, quantity
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, is_ok
from relgrowth.dashboards.phrases import in_unit, time_unit
from relgrowth.dashboards.section import Finding, Section, TablePanel
from relgrowth.dashboards.tables import Column, Table, table_of

_FORECASTS = Excerpt("forecasts")
_PROJECTIONS = Excerpt("projections")
# Under warranty, the verdict has these in the place of the forecast for a quarter.
_RETURNS_TO_COME = Excerpt("warranty_forecasts")
# Of a fleet's forecasts, the verdict gives the one for a quarter.
_DAYS_IN_VERDICT = 90


def _forecasts_table(data: ProgramData) -> Table | None:
    forecasts = data.all(_FORECASTS)
    # The verdict says all that there is to say of a single one, and a warranty has a table of its own.
    if len(forecasts) < 2 or data.all(_RETURNS_TO_COME):
        return None
    columns: dict[str, Column] = {
        "Days ahead": "days",
        in_unit("Operating time", data): "stretch",
        "Units in service": "units",
        "Failures expected": lambda forecast: predicted(forecast, "failures"),
    }
    return table_of(forecasts, columns)


def _next_stretch(data: ProgramData) -> str | None:
    forecasts = data.all(_FORECASTS)
    if not forecasts or data.all(_RETURNS_TO_COME):
        return None
    forecast = next((row for row in forecasts if row["days"] == _DAYS_IN_VERDICT), forecasts[0])
    if forecast["failures"] is None:
        return None
    days = forecast["days"]
    ahead = f"{days} days" if days else f"{quantity(forecast['stretch'], time_unit(data))} of operation"
    projection = data.one(_PROJECTIONS)
    unfixed = ", without the planned fixes" if projection and projection["open_modes"] and is_ok(projection) else ""
    return f"Expect about {predicted(forecast, 'failures', 'failure')} in the next {ahead}{unfixed}."


SECTION = Section(
    "Reliability",
    reads=[_FORECASTS, _PROJECTIONS, _RETURNS_TO_COME],
    panels=[TablePanel("Failures to come", _forecasts_table, note="The count should fall within the brackets.")],
    findings=[(Finding.FORECAST, _next_stretch)],
)
