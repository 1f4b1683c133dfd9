"""Changes of slope, and the segments between them."""

from relgrowth.contracts.notes.growth import CurrentBasis
from relgrowth.contracts.states import ChangeOrigin
from relgrowth.contracts.wording import amount, counted, lower, significant, upper
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, has_rows
from relgrowth.dashboards.phrases import in_unit, mtbf_text, ratio_text, time_unit
from relgrowth.dashboards.section import Caution, Finding, Section, TablePanel
from relgrowth.dashboards.sections.growth import HEADING
from relgrowth.dashboards.tables import Column, Table, p_of, span, table_of
from relgrowth_core.assessment import CHANGE_WORTH_A_MENTION, FEW_FAILURES

_CHANGE_POINTS = Excerpt("change_points")
_SEGMENTS = Excerpt("segments")


def _digits(time: float) -> int:
    """As many as an amount has, or a bound would be rounded to beyond the end of the test."""
    return max(3, len(f"{time:.0f}"))


def _when(change: Row) -> str:
    time, first, last = change["change_time"], change["change_time_low"], change["change_time_high"]
    if first is None or last is None:
        return amount(time)
    return f"{amount(time)} ({lower(first, _digits(first))} to {upper(last, _digits(last))})"


def _day(change: Row) -> str | None:
    return f"{change['change_date']:%Y-%m-%d}" if change["change_date"] else None


def _changes_table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        in_unit("At", data): _when,
        "Date": _day,
        "p-value": p_of("p_value"),
        "Accepted": "accepted",
        "As a step": lambda change: ratio_text(change, "step_ratio"),
    }
    return table_of(data.all(_CHANGE_POINTS), columns)


def _segments_table(data: ProgramData) -> Table | None:
    if not data.assessment["changes"]:
        return None
    columns: dict[str, Column] = {
        in_unit("Time", data): span,
        "Failures": "failures",
        "Beta": "beta",
        in_unit("Final MTBF", data): lambda segment: mtbf_text(data, segment["mtbf"]),
        "R²": lambda segment: significant(segment["r2"], 2),
    }
    return table_of(data.all(_SEGMENTS), columns)


def _is_averaged(data: ProgramData) -> bool:
    return data.assessment["current_method_code"] in (CurrentBasis.AVERAGED.key, CurrentBasis.AVERAGED_ON_CURVE.key)


def _last_change(data: ProgramData) -> str | None:
    changes = data.all(_CHANGE_POINTS)
    last = changes[-1]
    # The average over models has weighed the change already, and the trend tells what came of that.
    if _is_averaged(data) or (not last["accepted"] and last["p_value"] > CHANGE_WORTH_A_MENTION):
        return None
    when = amount(last["change_time"], time_unit(data))
    if day := _day(last):
        when += f", on {day}"
    if not last["accepted"]:
        return f"The trend may have changed after {when}, but the evidence is too weak to act on."
    opening = "The trend changed" if len(changes) == 1 else f"The trend changed {len(changes)} times, last"
    given = ", as the settings say" if last["origin"] == ChangeOrigin.GIVEN else ""
    return f"{opening} after {when}{given}."


def _without_the_change(data: ProgramData) -> str | None:
    if _is_averaged(data) or not data.assessment["changes"]:
        return None
    single = mtbf_text(data, data.assessment["mtbf"])
    return f"One curve through all the data would give an MTBF of {single} {time_unit(data)}."


def _short_last_segment(data: ProgramData) -> str | None:
    if not data.assessment["changes"]:
        return None
    failures = data.all(_SEGMENTS)[-1]["failures"]
    if 0 < failures < FEW_FAILURES:
        rests = "rests mostly" if _is_averaged(data) else "rests"
        since = amount(data.all(_SEGMENTS)[-1]["start_time"], time_unit(data))
        return f"Today's figure {rests} on the {counted(failures, 'failure')} since the trend changed, after {since}."
    return None


SECTION = Section(
    HEADING,
    specialist=True,
    reads=[_CHANGE_POINTS, _SEGMENTS],
    applies=has_rows(_CHANGE_POINTS),
    panels=[
        TablePanel(
            "Change of slope",
            _changes_table,
            note="Where the growth plot bends, with the plausible times in brackets. The p-value is how often chance "
            "alone would give such a bend. As a step, it is the failure rate after it over that before.",
        ),
        TablePanel(
            "Segments",
            _segments_table,
            note="A beta under 1 is a falling failure rate. R² is 1 for a perfect fit to the cumulative MTBF. The "
            "segments view has Duane's line for each, too.",
        ),
    ],
    findings=[(Finding.CHANGE, _last_change), (Finding.DETAIL, _without_the_change)],
    cautions=[(Caution.THIN_EVIDENCE, _short_last_segment)],
)
