"""A run's identity: all that one stage hands to the next."""

import datetime as dt
from dataclasses import dataclass, field

from relgrowth.contracts.errors import UsageError
from relgrowth.expectations.suites import Suite, SuiteError, workspace_suites
from relgrowth.flows.reading.settings_text import settings_text
from relgrowth.flows.settings.masking import without_secrets
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.settings.parsing import parse_settings
from relgrowth.flows.stages.workers import Crew, local_crew
from relgrowth.flows.workspace.build import build_id
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.sql.run_log import RunLog
from relgrowth.sql.warehouse import Warehouse


@dataclass(frozen=True)
class Inputs:
    """The settings and suites, read once so that an edit during a run cannot split it."""

    text: str
    settings: Settings
    suites: list[Suite]


@dataclass(frozen=True)
class Run:
    """One run of a workspace, with the settings and suites that it began with, and those who do its jobs."""

    workspace: Workspace
    run_id: int
    settings: Settings
    suites: list[Suite]
    as_of: dt.date | None
    crew: Crew = field(default_factory=local_crew)


def read_inputs(workspace: Workspace) -> Inputs:
    """The workspace's settings and suites, or a UsageError that says what is wrong with them."""
    text = settings_text(workspace.settings)
    try:
        return Inputs(text, parse_settings(text), workspace_suites(workspace.suites))
    except SuiteError as error:
        raise UsageError(str(error)) from None


def begin_run(workspace: Workspace, inputs: Inputs, as_of: dt.date | None) -> Run:
    """Enter a new run in the log."""
    with Warehouse(workspace.warehouse) as warehouse:
        log = RunLog(warehouse)
        # Every text that the settings have had is published with the results, those of earlier versions included.
        log.reword_settings(without_secrets)
        run_id = log.begin(build_id(), without_secrets(inputs.text), as_of)
    return Run(workspace, run_id, inputs.settings, inputs.suites, as_of)
