"""What the sheet for a review board says. Its verdict and cautions are those of the program's page."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from relgrowth.contracts.errors import place
from relgrowth.contracts.states import AlertLevel, ProgramKind
from relgrowth.contracts.wording import amount, bounds, counted, estimate
from relgrowth.dashboards.excerpts import ProgramData, Row
from relgrowth.dashboards.families import rows_under_parents
from relgrowth.dashboards.fitting import QUIET, Block, Paragraph
from relgrowth.dashboards.overview import HEADLINE_VIEWS, ranked
from relgrowth.dashboards.phrases import confidence_level, time_unit
from relgrowth.dashboards.program_data import page_name
from relgrowth.dashboards.rendering import kind_name
from relgrowth.dashboards.stories import by_urgency
from relgrowth.dashboards.verdict import verdict_for

c = pl.col
REVIEW_VIEWS = (*HEADLINE_VIEWS, "projections", "questions")
_RED = "#7f2900"
_AMBER = "#5c4400"
_ON_THE_PAGE = "on the program's page"
_NONE = [[Paragraph("None.", colour=QUIET)]]
# Our own choice: enough to tell any two versions apart.
_DIGEST_SHOWN = 12
# A name longer than this is set in smaller letters. Our own choice.
_LONG_NAME = 48
_LEAD_FIGURES = {
    "current_mtbf": "MTBF today",
    "fleet_mtbf": "MTBF today, units in service",
    "average_mtbf": "Average MTBF",
    "demonstrated_mtbf": "MTBF in use",
    "reliability": "Chance of success",
}


@dataclass(frozen=True)
class Review:
    """All that the sheet is made from.

    views     the REVIEW_VIEWS, for the program and all under it
    run       its row of `runs`
    settings  a line of text for each setting that bears on it, with no secret
    files     the rows of `files` that it rests on
    """

    data: ProgramData
    views: Mapping[str, pl.DataFrame]
    run: Row
    settings: list[str]
    files: list[Row]

    @property
    def program(self) -> str:
        """Its name."""
        return str(self.data.assessment["program"])

    def own(self, view: str) -> list[Row]:
        """The rows of a view that are about the program itself."""
        return self.views[view].filter(c("program") == self.program).to_dicts()


def heading(review: Review) -> Block:
    """The name, the run, and how much of a record there is."""
    run = f"Reliability review · Run {review.run['run_id']}, {review.run['started_at']:%Y-%m-%d %H:%M} UTC"
    if review.run["as_of"]:
        run += f", as of {review.run['as_of']}"
    run += f" · relgrowth {review.run['product_version']}"
    paragraphs = [
        Paragraph(run, colour=QUIET),
        Paragraph(review.program, 1.4 if len(review.program) > _LONG_NAME else 2.2, bold=True, most_lines=3),
        Paragraph(_record(review.data), colour=QUIET, most_lines=2),
    ]
    return Block("", [paragraphs], "")


def _record(data: ProgramData) -> str:
    assessment = data.assessment
    is_one_shot = assessment["kind"] == ProgramKind.ONE_SHOT
    facts = [kind_name(assessment["kind"])]
    if (assessment["units"] or 0) > 1:
        facts.append(counted(assessment["units"], "unit"))
    if assessment["exposure"]:
        unit = "trials" if is_one_shot else time_unit(data)
        facts.append(f"{counted(assessment['failures'], 'failure')} in {amount(assessment['exposure'], unit)}")
    if assessment["last_date"]:
        facts.append(f"latest record {assessment['last_date']:%Y-%m-%d}")
    if assessment["parent"]:
        facts.append(f"part of {assessment['parent']}, with {assessment['selects']}")
    return " · ".join(facts)


def verdict(review: Review) -> Block:
    """The headline and the findings."""
    said = verdict_for(review.data)
    headline = Paragraph(said.headline, 1.25, bold=True, most_lines=5)
    return Block("", [[headline], *([Paragraph(text)] for text in said.findings)], _ON_THE_PAGE)


def key_figures(review: Review) -> Block:
    """The figure that stands for the program, and those that a board sets beside it."""
    data = review.data
    (line,) = ranked(review.views).filter(c("program") == review.program).to_dicts()
    unit = "" if line["figure"] == "reliability" else time_unit(data)

    def figure(label: str, number: str, limits: str = "") -> list[Paragraph]:
        if not number:
            return []
        below = f"{confidence_level(data)} bounds: {limits} {unit}" if limits else ""
        shown = Paragraph(f"{number} {unit}", 1.55, bold=True, most_lines=2)
        return [Paragraph(label, colour=QUIET), shown, Paragraph(below, 0.93, most_lines=3)]

    def estimated(label: str, row: Row, name: str) -> list[Paragraph]:
        # A figure that is the lead's over again might be rounded to other digits.
        if row[name] and line["value"] and math.isclose(row[name], line["value"]):
            return []
        return figure(label, estimate(row, name, line["goal"]), bounds(row, name, line["goal"]))

    label = _LEAD_FIGURES[line["figure"]]
    if line["figure"] == "demonstrated_mtbf":
        label += f", {line['note']}"
    elif line["figure"] == "current_mtbf" and line["kind"] == ProgramKind.FLEET:
        label = "MTBF at the oldest age"
    figures = [figure(label, line["shown"], line["bounds"]), figure("Goal", line["shown_goal"])]
    with_fixes_to_come = [row for row in review.own("projections") if row["open_modes"]]
    for row in review.own("accelerated") or with_fixes_to_come:
        figures.append(estimated("MTBF once the fixes are in", row, "projected_mtbf"))
    # An average over several test temperatures stands for nothing, and its bounds do not allow for bunches.
    is_bunched = (data.assessment["bunching"] or 1) > 1
    if line["figure"] in ("current_mtbf", "fleet_mtbf") and line["shown"] and not is_bunched:
        figures.append(estimated("Average MTBF, whole record", data.assessment, "average_mtbf"))
    shown = [entry for entry in figures if entry] or [[Paragraph("There is no estimate.")]]
    return Block("Key figures", shown, _ON_THE_PAGE, spacing=0.8)


def lists(review: Review) -> list[Block]:
    """All that stands below the chart, in its order."""
    blocks = [
        Block("How far to trust this", _cautions(review), _ON_THE_PAGE),
        Block("Open questions", _questions(review), "in the questions view"),
        Block("Open alerts", _alerts(review) or _NONE, "in the alerts view"),
        Block("Also found", [[Paragraph(text)] for text in verdict_for(review.data).details], _ON_THE_PAGE),
        Block("Measures and parts", _children(review), _ON_THE_PAGE),
        Block("Settings", _settings(review), "in the settings_versions view", spacing=0.1),
        Block("File versions", [_file(row) for row in review.files] or _NONE, "among those in the run_files view"),
    ]
    return [block for block in blocks if block.entries]


def _cautions(review: Review) -> list[list[Paragraph]]:
    said = verdict_for(review.data)
    texts = [*said.cautions, *said.assumptions]
    if set_aside := review.data.assessment["quarantined"]:
        texts.insert(0, f"{counted(set_aside, 'row')} set aside; the quarantine view says why.")
    return [[Paragraph(text)] for text in texts]


def _questions(review: Review) -> list[list[Paragraph]]:
    return [
        [
            Paragraph(place(row["file"], row["sheet"]), bold=True, colour=_AMBER, most_lines=2),
            Paragraph(row["question"]),
        ]
        for row in review.own("questions")
    ]


def _alerts(review: Review) -> list[list[Paragraph]]:
    entries = []
    for alert in by_urgency(review.views["alerts"]).iter_rows(named=True):
        is_call = alert["level"] == AlertLevel.ACT and not alert["acknowledged"]
        level = "To act on" if is_call else "Acknowledged" if alert["acknowledged"] else "Note"
        where = "" if alert["program"] == review.program else f" in {_below(review, alert['program'])}"
        title = f"{level}: {alert['kind'].replace('_', ' ')}{where}"
        answer = alert["acknowledged"] and alert["acknowledged_note"]
        entries.append(
            [
                Paragraph(title, bold=True, colour=_RED if is_call else QUIET, most_lines=2),
                Paragraph(f"{alert['message']} {alert['story'] or ''}"),
                Paragraph(f"Answer: {answer}" if answer else "", colour=QUIET, most_lines=3),
            ]
        )
    return entries


def _below(review: Review, child: str) -> str:
    return child.removeprefix(f"{review.program}/")


def _children(review: Review) -> list[list[Paragraph]]:
    entries = []
    for row in rows_under_parents(ranked(review.views)).filter(c("program") != review.program).iter_rows(named=True):
        facts = [
            row["shown"] and f"MTBF {row['shown']} {row['unit']}" + (row["bounds"] and f" ({row['bounds']})"),
            row["shown_goal"] and f"goal {row['shown_goal']} {row['unit']}",
            row["trend"],
            row["note"],
        ]
        told = ", ".join(fact.strip() for fact in facts if fact)
        entries.append([Paragraph(f"{_below(review, row['program'])}: {told}", most_lines=3)])
    return entries


def _settings(review: Review) -> list[list[Paragraph]]:
    return [[Paragraph(line, most_lines=4)] for line in review.settings]


def _file(row: Row) -> list[Paragraph]:
    version = f"version {row['version_id']}, since run {row['first_run']}, SHA-256 {row['sha256'][:_DIGEST_SHOWN]}…"
    return [Paragraph(row["file"], most_lines=3), Paragraph(version, colour=QUIET)]


def foot(review: Review, has_spelled: bool) -> list[str]:
    """The terms, and where to find the rest."""
    level = confidence_level(review.data)
    texts = [
        f"MTBF is the mean time between failures. Figures in brackets are bounds, within which the true value lies "
        f"with {level} confidence; they are rounded outward.",
        f"Whatever is cut short here is whole on the program's page, reports/programs/{page_name(review.program)}.html,"
        " or in the views, which relgrowth sql reads. Settings that are not listed are at their defaults.",
    ]
    if has_spelled:
        texts.append("A code in brackets, U+ and a number, is Unicode's for a character that no installed font has.")
    return texts
