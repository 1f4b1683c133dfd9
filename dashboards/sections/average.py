"""The average MTBF, which stands in for today's where no curve fits."""

from relgrowth.contracts.wording import amount, counted, sentence
from relgrowth.dashboards.excerpts import ProgramData
from relgrowth.dashboards.overview import has_only_average
from relgrowth.dashboards.phrases import MTBF, stated, time_unit
from relgrowth.dashboards.section import Caution, Finding, Section


def _headline(data: ProgramData) -> str:
    return f"The average {MTBF} is {stated(data, data.assessment, 'average_mtbf')}."


def _what_it_is(data: ProgramData) -> str:
    assessment = data.assessment
    record = f"{amount(assessment['exposure'], time_unit(data))} over {counted(assessment['failures'], 'failure')}"
    return f"That is {record}, given in the place of today's MTBF."


def _needs_a_steady_rate(data: ProgramData) -> str:
    return "An average shows no trend. It is today's MTBF only if the failure rate has stayed the same."


SECTION = Section(
    "Average MTBF",
    applies=lambda data: has_only_average(data.assessment),
    headline=_headline,
    findings=[(Finding.CHANGE, _what_it_is), (Finding.CHANGE, lambda data: sentence(data.assessment["status"]))],
    cautions=[(Caution.MODEL, _needs_a_steady_rate)],
)
