"""One run, from the lock to the last stage. Prefect and --no-prefect differ only in their `Engine`."""

import datetime as dt
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol, TypeVar

from relgrowth.contracts.wording import counted
from relgrowth.flows.stages.assess import assess
from relgrowth.flows.stages.ingest import ingest
from relgrowth.flows.stages.notify import BlockSender, notify
from relgrowth.flows.stages.publish import Published, publish
from relgrowth.flows.stages.retries import announcing_retries, retrying
from relgrowth.flows.stages.run import Run, begin_run, read_inputs
from relgrowth.flows.stages.validate import validate
from relgrowth.flows.stages.workers import Crew, local_crew
from relgrowth.flows.workspace.guards import plain_errors, writing
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.progress import tell
from relgrowth.sql.database import DatabaseError
from relgrowth.sql.run_log import RunLog
from relgrowth.sql.warehouse import Warehouse

Result = TypeVar("Result")


class Caller(Protocol):
    """Calls a stage, and calls it again after each of the engine's delays while it raises TransientError."""

    def __call__(self, name: str, stage: Callable[[], Result]) -> Result: ...


@dataclass(frozen=True)
class Engine:
    """How the stages are run.

    call              calls a stage; without it, stages are plain function calls
    delays            the seconds before each new try at a step that met a passing fault
    warn              tells the user of a retry
    crew              who reads, checks, assesses and draws
    send_to_block     sends to a Prefect notification block
    after_publishing  further steps by name, each of which returns a line on what it did
    """

    call: Caller | None = None
    delays: Sequence[float] = ()
    warn: Callable[[str], None] = tell
    crew: Crew = field(default_factory=local_crew)
    send_to_block: BlockSender | None = None
    after_publishing: Mapping[str, Callable[[Run], str]] = field(default_factory=dict)


@contextmanager
def holding(workspace: Workspace, wait: float, engine: Engine) -> Iterator[None]:
    """Hold the workspace for a run. Its checks meet the same passing faults as a stage, and are retried alike."""
    with ExitStack() as stack:
        _prepare(workspace, engine, lambda: stack.enter_context(writing(workspace, wait)))
        yield


def run_stages(workspace: Workspace, as_of: dt.date | None, engine: Engine) -> Published:
    """Run every stage. The caller holds the workspace's lock. The result's warnings include those of sending."""
    run = _prepare(workspace, engine, lambda: begin_run(workspace, read_inputs(workspace), as_of))
    run = replace(run, crew=engine.crew)
    try:
        _stage(run, engine, "ingest", ingest)
        _stage(run, engine, "validate", validate)
        _stage(run, engine, "assess", assess)
        published = _stage(run, engine, "publish", publish, _what_was_published)
    except Exception:
        with suppress(DatabaseError, OSError), Warehouse(workspace.warehouse) as warehouse:
            RunLog(warehouse).fail(run.run_id)
        raise
    finally:
        run.crew.release()

    warnings = list(published.warnings)
    if run.settings.notify.channels:
        with _only_warning("sending the alerts", warnings):
            _send_alerts(run, engine, warnings)
    for name, step in engine.after_publishing.items():
        with _only_warning(f"the step '{name}'", warnings):
            _call(run, engine, name, step)
    return replace(published, warnings=list(dict.fromkeys(warnings)))


def _send_alerts(run: Run, engine: Engine, warnings: list[str]) -> None:
    """Only published alerts are sent, so the results must be published again to say what became of them."""
    notified = _stage(run, engine, "notify", lambda run: notify(run, engine.send_to_block))
    for warning in notified.warnings:
        tell(warning)
    warnings += notified.warnings
    if notified.view_changed:
        with _only_warning("showing which alerts were delivered", warnings):
            warnings += _stage(run, engine, "refresh", publish, _what_was_published).warnings


@contextmanager
def _only_warning(what: str, warnings: list[str]) -> Iterator[None]:
    """The results are out, and nothing that follows may make the run count as failed."""
    try:
        yield
    except Exception as error:
        warnings.append(f"The results are published, but {what} failed: {error}")
        tell(warnings[-1])


def _what_was_published(published: Published) -> str:
    return f"wrote the results and {counted(published.pages, 'program page')}"


def _stage(
    run: Run, engine: Engine, name: str, work: Callable[[Run], Result], describe: Callable[[Result], str] = str
) -> Result:
    """Call a stage, and tell the user what it did and how long it took."""
    started = time.monotonic()
    result = _call(run, engine, name, work)
    tell(f"{name:<9}{describe(result)} ({time.monotonic() - started:.1f} s)")
    return result


def _call(run: Run, engine: Engine, name: str, work: Callable[[Run], Result]) -> Result:
    attempt = _attempt(run.workspace, engine, partial(work, run))
    return engine.call(name, attempt) if engine.call else retrying(attempt, engine.delays)


def _prepare(workspace: Workspace, engine: Engine, work: Callable[[], Result]) -> Result:
    """Call a step that comes before the first stage."""
    return retrying(_attempt(workspace, engine, work), engine.delays)


def _attempt(workspace: Workspace, engine: Engine, work: Callable[[], Result]) -> Callable[[], Result]:
    def guarded() -> Result:
        with plain_errors(workspace):
            return work()

    return announcing_retries(guarded, engine.delays, engine.warn)
