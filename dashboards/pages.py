"""A program's page, put together from its sections, and the files that all pages share."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from importlib.resources import files

from markupsafe import Markup

from relgrowth.dashboards.charts import all_templates
from relgrowth.dashboards.excerpts import ProgramData
from relgrowth.dashboards.figures import figures_for
from relgrowth.dashboards.kept_text import FOLDER, kept_text
from relgrowth.dashboards.notes import shared_notes
from relgrowth.dashboards.outline import outline_for
from relgrowth.dashboards.overview_page import overview_page
from relgrowth.dashboards.page_body import page_body
from relgrowth.dashboards.quality_page import quality_page
from relgrowth.dashboards.rendering import in_script, render

__all__ = ["fault_page", "overview_page", "program_page", "quality_page", "static_assets"]

_VEGA_LITE = "v6_4"


def program_page(data: ProgramData, inline: Mapping[str, str] | None = None) -> str:
    """A program's page. Given the `static_assets` as `inline`, it holds them and stands alone."""
    figures = figures_for(data)
    root = None if inline else "../"
    return render(
        "program.html",
        program=data.assessment["program"],
        body=Markup(page_body(data, outline_for(data), figures, root)),
        chart_data=in_script(figures.as_json()),
        root=root,
        inline=inline and {name: _embedded(text) for name, text in inline.items()},
    )


def _embedded(asset: str) -> Markup:
    """An asset's text, without the two sequences that would end or derail the script element around it."""
    return Markup(asset.replace("</script", "<\\/script").replace("<!--", "<\\x21--"))


def fault_page(program: str, fault: str) -> str:
    """The page that stands in for one that could not be drawn."""
    return render("fault.html", program=program, fault=fault, root="../", inline=None)


@cache
def static_assets(build: str | None = None) -> dict[str, str]:
    """The files that all pages share, by name. Given the `build` of relgrowth, they are made once for each."""
    folder = files("relgrowth.dashboards").joinpath("assets")
    names = ("style.css", "overview.css", "programs.js")
    assets = {name: folder.joinpath(name).read_text(encoding="utf-8") for name in names}
    # The charts take Altair a second, and Vega's script takes three to put together.
    key = f"{build} {version('altair')}"
    assets["charts.js"] = kept_text(FOLDER / "charts.cache", key, _charts_script) if build else _charts_script()
    assets["vega.js"] = kept_text(FOLDER / "vega.cache", f"{version('vl-convert-python')} {_VEGA_LITE}", _vega_script)
    return assets


def _charts_script() -> str:
    """One script draws the charts and fills in the notes, so that no page has to name a second."""
    folder = files("relgrowth.dashboards").joinpath("assets")
    charts, page = (folder.joinpath(name).read_text(encoding="utf-8") for name in ("charts.js", "page.js"))
    templates, notes = (in_script(json.dumps(shared)) for shared in (all_templates(), shared_notes()))
    return f"const TEMPLATES = {templates};\n{charts}const NOTES = {notes};\n{page}"


def _vega_script() -> str:
    import vl_convert

    return vl_convert.javascript_bundle(vl_version=_VEGA_LITE)  # type: ignore[call-arg]
