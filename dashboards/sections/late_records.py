"""How late the records come, and what that leaves incomplete."""

from relgrowth.contracts.wording import counted, predicted, sentence
from relgrowth.dashboards.drawing import BLUE, BOUNDS_TIPS, Layers, alt, layer, share_axis, tips
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, evenly, has_rows
from relgrowth.dashboards.incomplete import LATE_RECORDS
from relgrowth.dashboards.section import Caution, Chart, Figure, Section, TablePanel
from relgrowth.dashboards.tables import Table, pairs

_DAYS = Excerpt("completeness", evenly)


def _layers() -> Layers:
    axis = alt.Axis(format="%d %b %Y", tickCount=5, labelOverlap=True, labelSeparation=8)
    x = alt.X("day:T", title="@x@", scale=alt.Scale(type="utc"), axis=axis)
    base = layer("completeness").encode(x=x, tooltip=tips("date", value="Share", **BOUNDS_TIPS))
    return [
        base.mark_area(color=BLUE, opacity=0.15).encode(y=share_axis("low"), y2="high:Q"),
        base.mark_line(color=BLUE, strokeWidth=2).encode(y=share_axis("value")),
    ]


def _figure(data: ProgramData) -> Figure | None:
    days = data.all(_DAYS)
    if len(days) < 2:
        return None
    rows = [
        {
            "day": day["day"].isoformat(),
            "date": f"{day['day']:%d %B %Y}",
            "value": round(day["share"], 3),
            "low": round(day["share_low"], 3),
            "high": round(day["share_high"], 3),
        }
        for day in days
    ]
    return Figure("How complete the last days are", {"completeness": rows}, x="Day of failure", y="On record so far")


def _days(count: float | None) -> str | None:
    return None if count is None else counted(round(count), "day")


def _to_come(late: Row) -> str | None:
    return None if late["failures_to_come"] is None else predicted(late, "failures_to_come")


def _table(data: ProgramData) -> Table | None:
    late = data.one(LATE_RECORDS)
    if not late or not late["measured_from"]:
        return None
    entered = "ready for a batch" if late["batch_days"] else "entered"
    figures = {
        "Records known up to": late["known_to"],
        "Days between batches": late["batch_days"] and round(late["batch_days"]),
        "Last batch": late["last_batch"],
        f"Half are {entered} within": _days(late["median_delay_days"]),
        f"Nine in ten are {entered} within": _days(late["long_delay_days"]),
        "Incomplete from": late["incomplete_from"],
        "Failures still to be entered": _to_come(late),
        "Held back from": late["held_back_from"],
    }
    note = f"From {late['measured_from']}, on {counted(late['delay_rows'], 'row')}."
    if late["failures_to_come"] is None and not late["held_back_from"]:
        note += " The records are up to date, and need no correction."
    return pairs(figures, note)


def _cautions(data: ProgramData) -> list[str] | None:
    late = data.one(LATE_RECORDS)
    if not late:
        return None
    said = []
    if late["held_back_failures"] is not None:
        said.append("The last stretch is held back as incomplete, so the estimates do not show any change within it.")
    if late["incomplete_from"]:
        said.append(
            f"Some recent failures are still to be entered: about {_to_come(late)}. Today's estimate and the "
            "forecasts allow for them; the counts, the average and the fitted curves do not."
        )
    said += [sentence(text) for text in late["cautions_texts"] or []]
    return said


SECTION = Section(
    "Late records",
    anchor="late-records",
    reads=[LATE_RECORDS, _DAYS],
    applies=has_rows(LATE_RECORDS),
    panels=[
        Chart(
            "completeness",
            _layers,
            _figure,
            note="The share of each day's failures that has been entered by now, within its bounds.",
            height=220,
        ),
        TablePanel("From failure to record", _table),
    ],
    cautions=[(Caution.RECENT_FAILURES, _cautions)],
)
