"""The HTML of a program's page, from its title to its last fold.

It is no template, since a template took a third of the time of each of thousands of pages. So every text must pass
through `escaped` here. A page has its words and its numbers; the notes that are the same on every page are left to
assets/page.js.
"""

from relgrowth.contracts.states import ProgramKind
from relgrowth.contracts.wording import amount, counted
from relgrowth.dashboards.excerpts import ProgramData
from relgrowth.dashboards.figures import Figures
from relgrowth.dashboards.outline import Outline, Part
from relgrowth.dashboards.phrases import confidence_level, time_unit
from relgrowth.dashboards.rendering import kind_name, render
from relgrowth.dashboards.section import Chart, TablePanel
from relgrowth.dashboards.tables import escaped
from relgrowth.dashboards.verdict import verdict_for

# A table with more columns than this takes the whole width of the page.
_MOST_COLUMNS_IN_HALF = 5


def page_body(data: ProgramData, outline: Outline, figures: Figures, root: str | None) -> str:
    """`root` is the way to the report's folder, which is none in a page that stands alone."""
    charts = {name: str(blanks["title"]) for name, blanks in figures.charts.items()}
    opening = [_section(part, data, charts, root) for part in outline.opening]
    lead = _take_lead_chart(outline, charts)
    body = [_section(part, data, charts, root) for part in outline.body]
    return "".join([_title(data), *opening, _verdict(data, outline), lead, *body, _folds(outline, data, charts)])


def _title(data: ProgramData) -> str:
    assessment = data.assessment
    facts = [kind_name(assessment["kind"])]
    if (assessment["units"] or 0) > 1:
        facts.append(counted(assessment["units"], "unit"))
    if assessment["exposure"]:
        unit = "trials" if assessment["kind"] == ProgramKind.ONE_SHOT else time_unit(data)
        facts.append(f"{counted(assessment['failures'], 'failure')} in {amount(assessment['exposure'], unit)}")
    if assessment["last_date"]:
        facts.append(f"latest record {assessment['last_date'].date()}")
    return f'<h1>{escaped(assessment["program"])}</h1><p class="quiet">{escaped(" · ".join(facts))}</p>\n'


def _verdict(data: ProgramData, outline: Outline) -> str:
    verdict = verdict_for(data, outline)
    findings = "".join([f"<p>{escaped(text)}</p>" for text in verdict.findings])
    details = f"<h2>Also found</h2><ul>{_items(verdict.details)}</ul>" if verdict.details else ""
    cautions = _items(verdict.cautions)
    for text in verdict.assumptions:
        cautions += f'<li><span class="quiet">Note:</span> {escaped(text)}</li>'
    if set_aside := data.assessment["quarantined"]:
        cautions += f'<li><a href="#set-aside">{counted(set_aside, "row")} set aside</a>.</li>'
    # The note on bounds takes its level from here.
    level = f' data-level="{confidence_level(data)}"' if verdict.has_figure else ""
    return (
        f'<section class="verdict"><p class="headline"{level}>{escaped(verdict.headline)}</p>{findings}{details}'
        f"<h2>How far to trust this</h2><ul>{cautions}</ul></section>\n"
    )


def _items(texts: list[str]) -> str:
    return "".join([f"<li>{escaped(text)}</li>" for text in texts])


def _take_lead_chart(outline: Outline, charts: dict[str, str]) -> str:
    """The first chart that is not the specialist's, to stand under the verdict. It is taken out of `charts`."""
    for part in outline.body:
        for panel in part.panels:
            if isinstance(panel, Chart) and panel.name in charts:
                return _figure(panel.name, charts.pop(panel.name)) + "\n"
    return ""


def _section(part: Part, data: ProgramData, charts: dict[str, str], root: str | None) -> str:
    content = ""
    for listing in part.listings:
        if rows := listing.rows(data):
            content += render(f"sections/{listing.template}", rows=rows, assessment=data.assessment, root=root)
    content += _panels(part, data, charts)
    if not content:
        return ""
    anchor = f' id="{part.anchor}"' if part.anchor else ""
    return f"<section{anchor}><h2>{escaped(part.heading)}</h2>{content}</section>\n"


def _folds(outline: Outline, data: ProgramData, charts: dict[str, str]) -> str:
    folds = ""
    for part in outline.folds:
        if panels := _panels(part, data, charts):
            folds += f"<details><summary>{escaped(part.heading)}</summary>{panels}</details>\n"
    return f"<h2>For the specialist</h2>{folds}" if folds else ""


def _panels(part: Part, data: ProgramData, charts: dict[str, str]) -> str:
    shown = ""
    for panel in part.panels:
        if isinstance(panel, TablePanel):
            shown += _table(panel, data)
        elif panel.name in charts:
            shown += _figure(panel.name, charts[panel.name])
    return f'<div class="panels">{shown}</div>' if shown else ""


def _figure(name: str, title: str) -> str:
    """The place where the page's script draws the chart of this name."""
    return f'<figure><h3>{escaped(title)}</h3><div data-chart="{name}"></div></figure>'


def _table(panel: TablePanel, data: ProgramData) -> str:
    table = panel.table(data)
    if not table:
        return ""
    opening = '<div class="wide">' if len(table.headings) > _MOST_COLUMNS_IN_HALF else "<div>"
    note = f"<p>{escaped(table.note)}</p>" if table.note else ""
    return f"{opening}<h3>{escaped(panel.title)}</h3>{table.html()}{note}</div>"
