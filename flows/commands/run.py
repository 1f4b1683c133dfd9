"""`relgrowth run`. Its slow imports wait until they are needed, so that Prefect's server can start meanwhile."""

import datetime as dt
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

from relgrowth.contracts.errors import PUBLISHED_WITH_FAULTS
from relgrowth.flows.stages import retries
from relgrowth.flows.stages.head_start import start_checker_early
from relgrowth.flows.stages.run import read_inputs
from relgrowth.flows.stages.worker_process import WorkerProcess
from relgrowth.flows.stages.workers import local_crew
from relgrowth.flows.workspace.build import build_id
from relgrowth.flows.workspace.guards import check_format, plain_errors
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.progress import tell

# Held for as long as the command runs under Prefect. Two servers must not share the workspace's Prefect database.
PREFECT_LOCK = "prefect-lock"


def run_workspace(
    workspace: Workspace,
    as_of: dt.date | None = None,
    use_prefect: bool = True,
    dask: str | None = None,
    wait: float = 600,
) -> int:
    """Run the workspace and print its summary. Returns the exit status."""
    # Wrong settings are refused before any wait for a lock or a server.
    read_inputs(workspace)
    run = _run_with_prefect if use_prefect else _run_plainly
    faults = run(workspace, as_of, dask, wait)
    from relgrowth.flows.commands.summary import print_summary

    print_summary(workspace)
    return PUBLISHED_WITH_FAULTS if faults else 0


def _run_plainly(workspace: Workspace, as_of: dt.date | None, dask: str | None, wait: float) -> int:
    with ExitStack() as stack:
        crew = local_crew()
        stack.callback(crew.release)
        if not dask:
            start_checker_early(workspace, crew)
        from relgrowth.flows.stages.sequence import Engine, holding, run_stages

        engine = Engine(delays=retries.DELAYS, crew=crew)
        stack.enter_context(holding(workspace, wait, engine))
        if dask:
            from relgrowth.flows.orchestration.dask_workers import plain_dask_crew, require_dask

            require_dask()
            engine = replace(engine, crew=stack.enter_context(plain_dask_crew(dask)))
        return run_stages(workspace, as_of, engine).faults


def _run_with_prefect(workspace: Workspace, as_of: dt.date | None, dask: str | None, wait: float) -> int:
    from relgrowth.flows.orchestration.server import prefect_api

    check_format(workspace)
    with plain_errors(workspace), workspace.locked(wait, PREFECT_LOCK), prefect_api(workspace) as api:
        tell("prefect  starting")
        if dask:
            from relgrowth.flows.orchestration.dask_workers import require_dask

            require_dask()
        if api.is_own and not workspace.results.exists():
            _load_while_waiting()
        # Prefect comes last. After a new install the server has compiled it by now, and that need not be done twice.
        from relgrowth.flows.orchestration.flow import run_flow
        from relgrowth.flows.orchestration.flow_runs import close_runs_of_command

        api.require(or_else=", or run with --no-prefect")
        close_runs_of_command(workspace)
        return run_flow(workspace, as_of, dask, wait)


def _load_while_waiting() -> None:
    """Prefect's server takes a while to start, and a first run is sure to need these."""
    from relgrowth.dashboards.pages import static_assets

    # Bundling the scripts holds up every thread of its process, so another does it and leaves them in the cache.
    with closing(WorkerProcess(partial(static_assets, build_id()))):
        from relgrowth.expectations.runner import load_great_expectations

        load_great_expectations()
