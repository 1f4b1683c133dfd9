"""Begin the slowest import of a large night before the run itself has begun."""

from contextlib import suppress

from relgrowth.expectations.runner import load_great_expectations
from relgrowth.flows.stages.workers import Crew
from relgrowth.flows.workspace.paths import Workspace

# Reading so much hides a good part of the import. Our own choice.
_BYTES_WORTH_A_PROCESS = 8_000_000


def start_checker_early(workspace: Workspace, crew: Crew) -> None:
    """Have Great Expectations imported if much in the inbox looks new. A wrong guess costs only time."""
    with suppress(OSError):
        published = workspace.results.stat().st_mtime if workspace.results.exists() else 0
        statuses = (path.stat() for path in workspace.inbox.iterdir())
        if sum(status.st_size for status in statuses if status.st_mtime > published) > _BYTES_WORTH_A_PROCESS:
            crew.checkers.expect(1, load_great_expectations)
