"""The report's pages from files or from frames, with no workspace and no browser."""

import datetime as dt
import html
import re

import polars as pl

from relgrowth.contracts.states import RunStatus
from relgrowth.contracts.views import views
from relgrowth.dashboards.pages import overview_page
from relgrowth.dashboards.program_data import gather
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.stages.in_memory import assess_readings
from support import read


def rows_of(view, rows):
    """A view as it is stored, from rows that give only some of its columns. Notes are given packed."""
    declared = views()[view]
    return declared.conform(declared.given.fill(pl.DataFrame(rows, infer_schema_length=None)))


def all_views(**given):
    """Every view after a first run, empty but for those given."""
    run = {"run_id": 1, "started_at": dt.datetime(2024, 1, 1), "status": RunStatus.PUBLISHED.value}
    empty = {name: view.stored.empty() for name, view in views().items()}
    return empty | {"runs": rows_of("runs", [run]), "history": pl.DataFrame()} | given


def views_of(content, settings="", name="log.csv"):
    readings = {f"inbox/{name}": read(content, settings, name)}
    return all_views(**assess_readings(readings, parse_settings(settings), None))


def data_of(content, settings=""):
    (data,) = gather(views_of(content, settings))
    return data


def overview_of(frames):
    moved = pl.DataFrame(schema={"current_mtbf": pl.Float64, "previous_mtbf": pl.Float64})
    return overview_page(frames, frames["curves"], moved, [])


def section_of(page, anchor):
    """The HTML of the section with this id, or None."""
    found = re.search(f'<section id="{anchor}".*?</section>', page, re.DOTALL)
    return found and found[0]


def texts_in(markup, tag):
    """The words of each element of this kind. A table's rows and cells may lack their end tags."""
    implied = {"td": "|<t[dr]\\b|</table>|$", "th": "|<t[hr]\\b|<tbody>", "tr": "|<tr\\b|<tbody>|</table>"}.get(tag, "")
    elements = re.findall(rf"<{tag}\b[^>]*>(.*?)(?=</{tag}>{implied})", markup, re.DOTALL)
    return [" ".join(html.unescape(re.sub("<[^>]*>", "", element)).split()) for element in elements]
