"""Collect from the sections the plain sentences that open a program's page."""

from dataclasses import dataclass

from relgrowth.contracts.wording import counted, sentence
from relgrowth.dashboards.excerpts import ProgramData
from relgrowth.dashboards.outline import Outline, outline_for
from relgrowth.dashboards.section import Finding, Sentence

# With the headline that makes five sentences, which is about what a listener can repeat. Our own choice.
MOST_FINDINGS = 4


@dataclass(frozen=True)
class Verdict:
    """What a page says in words.

    headline     the estimate, or why there is none
    findings     the few sentences that complete the verdict
    details      what else the data show
    cautions     how far to trust all that
    assumptions  what it rests on
    has_figure   whether the headline gives an estimate or a bound
    """

    headline: str
    findings: list[str]
    details: list[str]
    cautions: list[str]
    assumptions: list[str]
    has_figure: bool


def verdict_for(data: ProgramData, outline: Outline | None = None) -> Verdict:
    """What the sections have to say about a program. A caller that has its `outline` already may pass it."""
    outline = outline or outline_for(data)
    findings, details = _findings(data, outline)
    cautions = [text for _, say in outline.cautions if (said := say(data)) for text in _each(said)]
    assumptions = [sentence(text) for text in data.assessment["assumptions_texts"] or ()]
    figure = _first_said(outline.headlines, data)
    headline = _with_doubts(figure, data) if figure else _no_estimate(data, outline)
    return Verdict(headline, findings, details, cautions, assumptions, has_figure=bool(figure))


def _findings(data: ProgramData, outline: Outline) -> tuple[list[str], list[str]]:
    """The sentences that have a place in the verdict, and the rest."""
    trend = _first_said(outline.trends, data)
    findings = [trend] if trend else []
    details = []
    for subject, say in outline.findings:
        for text in _each(say(data)):
            if subject != Finding.DETAIL and len(findings) < MOST_FINDINGS:
                findings.append(text)
            elif subject != Finding.IF_ROOM:
                details.append(text)
    return findings, details


def _with_doubts(figure: str, data: ProgramData) -> str:
    """Open questions and lost rows are named in the same breath as the estimate, whichever section states it."""
    if data.assessment["provisional"]:
        figure = f"Provisional: {figure}"
    if maybe_lost := data.assessment["maybe_lost"]:
        rows = counted(maybe_lost, "row")
        return f"{figure.removesuffix('.')}; {rows} set aside may make this look better than it is."
    return figure


def _no_estimate(data: ProgramData, outline: Outline) -> str:
    reason = _first_said(outline.no_estimates, data) or sentence(data.assessment["status"])
    if set_aside := data.assessment["quarantined"]:
        return f"There is no estimate. {reason} Set aside: {counted(set_aside, 'row')}."
    return f"There is no estimate. {reason}"


def _first_said(sentences: list[Sentence], data: ProgramData) -> str | None:
    for say in sentences:
        if text := say(data):
            return text
    return None


def _each(said: str | list[str] | None) -> list[str]:
    if not said:
        return []
    return [said] if isinstance(said, str) else said
