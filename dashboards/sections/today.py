"""Today's MTBF of a growth program, which way it is going, and how far to trust it."""

from relgrowth.contracts.notes.growth import CurrentBasis, Picture
from relgrowth.contracts.states import Direction, ProgramKind
from relgrowth.contracts.wording import amount, quantity, significant
from relgrowth.dashboards.curves import CURVES, MARKS_READ
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row
from relgrowth.dashboards.phrases import MTBF, mtbf_in_bounds, stated, time_unit
from relgrowth.dashboards.section import Caution, Section
from relgrowth.dashboards.sections.today_chart import CHART, PATH
from relgrowth_core.assessment import SUSPICIOUS_SILENCE

PICTURES = Excerpt("pictures")


def _headline(data: ProgramData) -> str | None:
    assessment = data.assessment
    mtbf = assessment["current_mtbf"]
    # An MTBF that is longer than the whole test is left to a caution, and the page leads with its lower bound.
    if assessment["kind"] != ProgramKind.GROWTH or mtbf is None or mtbf > assessment["exposure"]:
        return None
    return f"Today's {MTBF} is {stated(data, assessment, 'current_mtbf')}."


_GOING = {
    Direction.IMPROVING: "Reliability is growing",
    Direction.WORSENING: "Reliability is getting worse",
    Direction.UNCLEAR: "Reliability is not clearly getting better or worse",
}
_OF_LATE = {
    Direction.IMPROVING: "of late it is growing",
    Direction.WORSENING: "of late it is getting worse",
    Direction.UNCLEAR: "of late it shows no clear trend",
}
_SINCE_THEN = {
    Direction.IMPROVING: "reliability is growing",
    Direction.WORSENING: "reliability is getting worse",
    Direction.UNCLEAR: "has shown no clear trend since",
}
_OVERALL = {
    Direction.IMPROVING: "Reliability has improved over the whole record, though unevenly",
    Direction.WORSENING: "Reliability has worsened over the whole record, though unevenly",
    Direction.UNCLEAR: "Reliability has gone up and down",
}


def _trend(data: ProgramData) -> str | None:
    assessment, picture = data.assessment, data.one(PICTURES)
    if not picture:
        return None
    if assessment["current_mtbf"] is None:
        return "Too few failures have come since the last change to say more than that."
    going, shape = assessment["trend"], picture["picture_code"]
    if shape == Picture.CONSTANT.key:
        return f"{_GOING[going]}."
    if shape == Picture.CURVE.key:
        return f"{_GOING[going]}{_pace(assessment)}."
    if shape == Picture.DRIFT.key:
        return f"{_OVERALL[picture['overall_trend']]}, and {_OF_LATE[going]}."
    return f"The failure rate seems to have {_change(data, picture)}, and {_SINCE_THEN[going]}."


def _pace(assessment: Row) -> str:
    """What the single curve's beta means: its MTBF is in proportion to time to the power of 1 - beta."""
    gain = 2 ** (1 - assessment["beta"]) - 1
    if assessment["trend"] != (Direction.IMPROVING if gain > 0 else Direction.WORSENING):
        return ""
    moved = "raised" if gain > 0 else "cut"
    return f": each doubling of the operating time has {moved} the MTBF by about {_percent_change(gain)}"


def _percent_change(change: float) -> str:
    """Never 100% for a fall that leaves something."""
    return f"{min(100 * -change, 99):.0f}%" if change < 0 else f"{100 * change:.0f}%"


def _change(data: ProgramData, picture: Row) -> str:
    when = f"after about {quantity(picture['since'], time_unit(data), 2)}"
    if picture["since_date"]:
        when = f"around {picture['since_date']:%B %Y}, {when}"
    if picture["picture_code"] == Picture.LEVELLED.key:
        went = "fallen" if picture["overall_trend"] == Direction.IMPROVING else "risen"
        return f"{went} and then levelled off {when}"
    if picture["picture_code"] == Picture.NEW_SLOPE.key:
        return f"changed its course {when}"
    ratio = picture["step_ratio"]
    if not ratio:
        return f"changed abruptly {when}"
    if ratio >= 2:
        return f"jumped to {significant(ratio, 2)} times its earlier level {when}"
    return f"{'jumped' if ratio > 1 else 'dropped'} by {_percent_change(ratio - 1)} {when}"


def _method(data: ProgramData) -> str | None:
    assessment = data.assessment
    if not data.one(PICTURES) or assessment["current_mtbf"] is None:
        return None
    method = assessment["current_method_code"]
    if method == CurrentBasis.ONLY_DELAYED_FIXES.key:
        return "No fix went in during the test, so today's MTBF is the test time over the failures."
    if method == CurrentBasis.AVERAGED_ON_CURVE.key:
        return "Today's MTBF is that of the classical growth curve (Crow-AMSAA). Its bounds allow for other models too."
    if method == CurrentBasis.AVERAGED.key:
        single = mtbf_in_bounds(data, assessment, "mtbf", time_unit(data))
        return (
            "Today's MTBF is an average over several models. "
            f"The classical growth curve (Crow-AMSAA), which a contract may name, gives {single}."
        )
    return f"Today's MTBF rests on one model ({assessment['current_method']}), so its bounds hold only if that does."


def _too_long_to_sign(data: ProgramData) -> str | None:
    assessment = data.assessment
    high = assessment["current_mtbf_high"]
    if assessment["kind"] != ProgramKind.GROWTH or high is None or high <= assessment["exposure"] / 2:
        return None
    figure = mtbf_in_bounds(data, assessment, "current_mtbf", time_unit(data))
    test = amount(assessment["exposure"], time_unit(data))
    return (
        f"The estimate of {figure} rests on too few failures: its upper bound is over half of the {test} tested. "
        "It is not a figure to sign; rely on the lower bound."
    )


def _quiet_ending(data: ProgramData) -> str | None:
    picture = data.one(PICTURES)
    if not picture:
        return None
    is_quiet = data.assessment["current_method_code"] == CurrentBasis.QUIET_STRETCH.key
    if not is_quiet and (picture["quiet_expected"] or 0) < SUSPICIOUS_SILENCE:
        return None
    silence = amount(picture["quiet_time"], time_unit(data))
    return (
        f"No failure is on record for the last {silence}. A fix that worked would look like that, and so would late "
        "records that have not been entered yet. If records may be late, set reporting_lag_days to hold them back."
    )


SECTION = Section(
    "Reliability",
    reads=[PICTURES, PATH, CURVES, *MARKS_READ],
    panels=[CHART],
    headline=_headline,
    trend=_trend,
    cautions=[(Caution.POOR_FIT, _quiet_ending), (Caution.POOR_FIT, _too_long_to_sign), (Caution.MODEL, _method)],
)
