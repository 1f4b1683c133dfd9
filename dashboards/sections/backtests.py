"""How this program's past forecasts held, once `relgrowth backtest` has replayed them."""

from relgrowth.contracts.wording import predicted, significant
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, has_rows
from relgrowth.dashboards.phrases import confidence_level, in_unit
from relgrowth.dashboards.section import Caution, Section, TablePanel
from relgrowth.dashboards.tables import Column, Table, table_of

_BACKTESTS = Excerpt("backtests")


def _table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        in_unit("Made at", data): "origin",
        "Date": lambda past: f"{past['origin_date']:%Y-%m-%d}" if past["origin_date"] else None,
        in_unit("For the next", data): "stretch",
        "Failures forecast": lambda past: predicted(past, "failures"),
        "Came": "actual",
        "Held": "held",
        "By the classical curve": lambda past: significant(past["curve_failures"], 2),
        "At the rate before": lambda past: significant(past["naive_failures"], 2),
    }
    return table_of(data.all(_BACKTESTS), columns)


def _record(data: ProgramData) -> str | None:
    past = data.all(_BACKTESTS)
    if not past:
        return None
    held = sum(forecast["held"] for forecast in past)
    return (
        f"Replayed on this program's own log, {held} of {len(past)} past forecasts held within their "
        f"{confidence_level(data)} bounds (the data are those of run {past[0]['replayed_in']})."
    )


SECTION = Section(
    "Reliability",
    reads=[_BACKTESTS],
    applies=has_rows(_BACKTESTS),
    panels=[
        TablePanel(
            "Past forecasts",
            _table,
            note="Each forecast was made from the record up to then alone, and held if the count fell within its "
            "brackets. The last two columns are simpler forecasts, for comparison.",
        )
    ],
    cautions=[(Caution.MODEL, _record)],
)
