"""The Prefect flow: a task for each stage, and for each job where Dask is used."""

import datetime as dt
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast
from uuid import UUID

from prefect import flow, get_run_logger, tags, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterFlowRunId
from prefect.client.schemas.objects import FlowRun, TaskRun
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.exceptions import MissingContextError
from prefect.logging.handlers import APILogWorker
from prefect.states import Completed

from relgrowth.contracts.errors import TransientError
from relgrowth.contracts.wording import counted
from relgrowth.flows.orchestration.artifacts import create_artifacts
from relgrowth.flows.orchestration.blocks import send_to_block
from relgrowth.flows.orchestration.flow_runs import COMMAND_TAG, FLOW_NAME, prune, tag_run, workspace_tag
from relgrowth.flows.stages import retries
from relgrowth.flows.stages.cautions import cautions
from relgrowth.flows.stages.sequence import Engine, holding, run_stages
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.processes import collect_garbage_seldom
from relgrowth.flows.workspace.progress import harmless, tell
from relgrowth.sql.result_store import Results

Result = TypeVar("Result")
# The name of the state in which a run ends if it published, but a person is needed.
WITH_WARNINGS = "CompletedWithWarnings"
_LAST_TASK = "prune"
# Our own choices.
_MOST_WARNINGS_LOGGED = 100
_RECORDING_SECONDS = 10
_RECORDING_SECONDS_AFTER_FAILURE = 2


@flow(name=FLOW_NAME, persist_result=False)
def relgrowth_flow(workspace: str, as_of: dt.date | None = None, dask: str | None = None, wait: float = 3600) -> int:
    """Ingest, validate, assess and publish one workspace. Returns the number of refused files and broken programs.

    A run that has any, or that could not send an alert, ends in the state CompletedWithWarnings.
    """
    place = Workspace.at(Path(workspace))
    delays = list(retries.DELAYS)
    engine = Engine(
        call=partial(_as_task, delays),
        delays=delays,
        warn=_warn,
        send_to_block=send_to_block,
        after_publishing={"artifacts": create_artifacts, _LAST_TASK: prune},
    )
    flow_run = _own_run()
    if flow_run and flow_run.deployment_id:
        # A deployment's run has a process to itself.
        collect_garbage_seldom()
    with ExitStack() as stack:
        stack.enter_context(holding(place, wait, engine))
        if flow_run:
            tag_run(flow_run, place)
        if dask:
            from relgrowth.flows.orchestration.dask_workers import prefect_dask_crew

            engine = replace(engine, crew=stack.enter_context(prefect_dask_crew(dask)))
        published = run_stages(place, as_of, engine)
        _log_warnings(place, published.warnings)

    if not published.warnings or flow_run is None:
        return published.faults
    message = f"Published with {counted(len(published.warnings), 'warning')}. {harmless(published.warnings[0])}"
    # Prefect ends the run in a state that is returned, and hands that state's data to the caller.
    return cast(int, Completed(name=WITH_WARNINGS, message=message, data=published.faults))


def _own_run() -> FlowRun | None:
    """Prefect's record of this run. None if `relgrowth_flow.fn` was called as a function, even within another flow."""
    context = FlowRunContext.get()
    if context and context.flow and context.flow.fn is relgrowth_flow.fn:
        return context.flow_run
    return None


def _as_task(delays: Sequence[float], name: str, stage: Callable[[], Result]) -> Result:
    def work() -> Result:
        result = stage()
        # Cut short, because the result of publishing holds every warning, and those are logged on their own.
        get_run_logger().info("%s: %.200s", name, result)
        return result

    wrapped = task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(delays),
        retry_delay_seconds=list(delays),
        retry_condition_fn=_is_transient,
    )(work)
    # Prefect keys a task by its function, and would otherwise show all the stages as one.
    wrapped.task_key = _task_key(name)
    return wrapped()


def _task_key(name: str) -> str:
    return f"relgrowth-{name}"


def _is_transient(_task: Any, _task_run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), TransientError)


def _warn(message: str) -> None:
    tell(message)
    _log_warning(message)


def _log_warning(message: str) -> None:
    with suppress(MissingContextError):
        get_run_logger().warning("%s", harmless(message))


def _log_warnings(workspace: Workspace, warnings: list[str]) -> None:
    """Log what the terminal would say: the cautions on the data, and the run's warnings."""
    messages = list(warnings)
    # The run has published, and must not fail for the sake of its log.
    try:
        with Results(workspace.result_store, read_only=True) as results:
            messages += [caution for caution in cautions(results) if caution not in warnings]
    except Exception as error:
        messages.append(f"The results are published, but could not be read back: {error}")
    for message in messages[:_MOST_WARNINGS_LOGGED]:
        _log_warning(message)
    if left := messages[_MOST_WARNINGS_LOGGED:]:
        _log_warning(f"... and {len(left):,} more; see the report. The last: {left[-1]}")


def run_flow(workspace: Workspace, as_of: dt.date | None, dask: str | None, wait: float) -> int:
    """Run the flow for `relgrowth run`, and return once the server has all of its history."""
    with tags(workspace_tag(workspace), COMMAND_TAG):
        state = relgrowth_flow(str(workspace.root), as_of, dask, wait, return_state=True)
    # A slow or lost server costs some history, but must not change how the run ended.
    with suppress(Exception):
        _wait_until_recorded(state.state_details.flow_run_id, state.is_completed())
    return state.result()


def _wait_until_recorded(flow_run_id: UUID | None, is_complete: bool) -> None:
    """Task runs reach the server as events, after the fact. A server that stops with this run must have them first."""
    EventsWorker.drain_all(timeout=_RECORDING_SECONDS)
    APILogWorker.drain_all(timeout=_RECORDING_SECONDS)
    deadline = time.monotonic() + (_RECORDING_SECONDS if is_complete else _RECORDING_SECONDS_AFTER_FAILURE)
    its_tasks = TaskRunFilter(flow_run_id=TaskRunFilterFlowRunId(any_=[flow_run_id] if flow_run_id else []))
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            if _are_all_there(client.read_task_runs(task_run_filter=its_tasks), is_complete):
                return
            time.sleep(0.1)


def _are_all_there(task_runs: list[TaskRun], is_complete: bool) -> bool:
    """Whether every task has ended, and the run's last is among them."""
    states = [run.state for run in task_runs if run.state]
    if is_complete:
        has_last = any(run.task_key == _task_key(_LAST_TASK) for run in task_runs)
    else:
        has_last = any(state.is_failed() for state in states)
    return has_last and all(state.is_final() for state in states)
