"""Gather what the sheet for a review board shows: a program's results, its settings and its files' versions."""

import datetime as dt
import json
import tomllib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import polars as pl

from relgrowth.contracts.states import FileStatus
from relgrowth.dashboards.excerpts import ProgramData
from relgrowth.dashboards.families import with_descendants
from relgrowth.dashboards.review_text import REVIEW_VIEWS, Review
from relgrowth.flows.settings.masking import without_secrets
from relgrowth.flows.settings.parsing import validated
from relgrowth.flows.settings.sources import SourceEntry
from relgrowth.flows.workspace.guards import writing
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.sql.provenance import is_among, recorded_inputs
from relgrowth.sql.result_store import Results
from relgrowth.sql.warehouse import Warehouse

c = pl.col
# These keys of a [[source]] say which it is, or how a database is reached, and nothing about the results.
_NOT_SHOWN = ("files", "name", "database", "connect_seconds", "query_seconds")
# These take a time or a date, and are recorded as text.
_MOMENTS = ("start", "end", "gaps", "records_from", "change_at", "phase_ends")


def review_of(workspace: Workspace, results: Results, data: ProgramData, wait: float) -> Review:
    """All as it stood in the published run, whatever has been edited or delivered since."""
    program = data.assessment["program"]
    run = results.view("runs").row(-1, named=True)
    # Only the warehouse knows every file, such as a table of modes that several programs share.
    with writing(workspace, wait, will_publish=False), Warehouse(workspace.warehouse) as warehouse:
        names, own_settings = recorded_inputs(warehouse, program, run["run_id"])
    files = results.view("files").filter(c("status") == FileStatus.LOADED, is_among(names))
    newest_first = files.sort("first_run", descending=True, maintain_order=True)

    text = results.view("settings_versions").filter(settings_digest=run["settings_digest"])["text"].item()
    settings = [*_lines(own_settings, _MOMENTS), *_source_lines(text, files["file"].to_list())]
    views = results.several(REVIEW_VIEWS, with_descendants(program, results.view("assessments")))
    return Review(data, views, run, [without_secrets(line) for line in settings], newest_first.to_dicts())


def _source_lines(settings_text: str, files: list[str]) -> Iterator[str]:
    """A line for each [[source]] that is about any of these files. The text has its secrets masked already."""
    for entry in tomllib.loads(settings_text).get("source", []):
        source = validated(SourceEntry, entry)
        shown = {key: value for key, value in entry.items() if key not in _NOT_SHOWN}
        if shown and any(map(source.matches, files)):
            yield from (f"source {_written(source.files)}: {line}" for line in _lines(shown))


def _lines(settings: Mapping[str, Any], moments: Collection[str] = ()) -> list[str]:
    given = {key: value for key, value in settings.items() if value is not None}
    return [f"{key} = {_written(value, key in moments)}" for key, value in given.items()]


def _written(value: object, is_moment: bool = False) -> str:
    """A value much as TOML writes it on one line."""
    match value:
        case dict():
            return f"{{ {', '.join(_lines(value))} }}"
        case list():
            return f"[{', '.join(_written(item, is_moment) for item in value)}]"
        case str() if is_moment:
            return value.removesuffix(".0")
        case float():
            return repr(value).removesuffix(".0")
        case dt.date() | dt.time():
            return value.isoformat()
    return json.dumps(value, ensure_ascii=False)
