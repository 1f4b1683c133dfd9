"""A program's page, put together from its sections, and the files that all pages share."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from markupsafe import Markup

from relgrowth.dashboards.charts import all_templates
from relgrowth.dashboards.excerpts import ProgramData, Row
from relgrowth.dashboards.figures import Figures, figures_for
from relgrowth.dashboards.overview_page import overview_page
from relgrowth.dashboards.quality_page import quality_page
from relgrowth.dashboards.rendering import in_script, render
from relgrowth.dashboards.section import Chart, Section
from relgrowth.dashboards.sections import SECTIONS
from relgrowth.dashboards.tables import Table
from relgrowth.dashboards.vega_script import vega_script
from relgrowth.dashboards.verdict import verdict_for

__all__ = ["fault_page", "overview_page", "program_page", "quality_page", "static_assets"]

_ABOVE_VERDICT = [section for section in SECTIONS if section.opens_page]
_BELOW_VERDICT = [section for section in SECTIONS if not section.opens_page]


@dataclass
class _Panel:
    """A table, or else the place where the page's script draws the chart of this name."""

    title: object
    note: str | None
    table: Table | None = None
    chart: str | None = None


@dataclass
class _Part:
    """All that stands under one heading. A listing is its template's name and its rows."""

    heading: str
    anchor: str | None
    listings: list[tuple[str, list[Row]]]
    panels: list[_Panel]


def program_page(data: ProgramData, inline: Mapping[str, str] | None = None) -> str:
    """A program's page. Given the `static_assets` as `inline`, it holds them and stands alone."""
    figures = figures_for(data)
    return render(
        "program.html",
        assessment=data.assessment,
        above_verdict=_parts(_ABOVE_VERDICT, data, figures),
        verdict=verdict_for(data),
        below_verdict=_parts(_BELOW_VERDICT, data, figures),
        folded=_parts(SECTIONS, data, figures, folded=True),
        chart_data=in_script(figures.as_json()),
        root=None if inline else "../",
        inline=inline and {name: _embedded(text) for name, text in inline.items()},
    )


def _parts(sections: Iterable[Section], data: ProgramData, figures: Figures, folded: bool = False) -> list[_Part]:
    parts: list[_Part] = []
    for section in sections:
        listings = [] if folded else _listings(section, data)
        panels = _panels(section, data, figures, folded)
        if not listings and not panels:
            continue
        if parts and parts[-1].heading == section.heading:
            parts[-1].listings += listings
            parts[-1].panels += panels
            parts[-1].anchor = parts[-1].anchor or section.anchor
        else:
            parts.append(_Part(section.heading, section.anchor, listings, panels))
    return parts


def _listings(section: Section, data: ProgramData) -> list[tuple[str, list[Row]]]:
    if section.listing and (rows := section.listing.rows(data)):
        return [(f"sections/{section.listing.template}", rows)]
    return []


def _panels(section: Section, data: ProgramData, figures: Figures, folded: bool) -> list[_Panel]:
    shown = []
    for panel in section.panels:
        if folded != (panel.specialist or section.specialist):
            continue
        if isinstance(panel, Chart):
            if blanks := figures.charts.get(panel.name):
                shown.append(_Panel(blanks["title"], panel.note, chart=panel.name))
        elif table := panel.table(data):
            shown.append(_Panel(panel.title, table.note or panel.note, table=table))
    return shown


def _embedded(asset: str) -> Markup:
    """An asset's text, without the two sequences that would end or derail the script element around it."""
    return Markup(asset.replace("</script", "<\\/script").replace("<!--", "<\\x21--"))


def fault_page(program: str, fault: str) -> str:
    """The page that stands in for one that could not be drawn."""
    return render("fault.html", program=program, fault=fault, root="../", inline=None)


@cache
def static_assets() -> dict[str, str]:
    """The files that all pages share, by name."""
    folder = files("relgrowth.dashboards").joinpath("assets")
    names = ("style.css", "overview.css", "charts.js", "programs.js")
    assets = {name: folder.joinpath(name).read_text(encoding="utf-8") for name in names}
    templates = in_script(json.dumps(all_templates()))
    assets["charts.js"] = f"const TEMPLATES = {templates};\n{assets['charts.js']}"
    assets["vega.js"] = vega_script()
    return assets
