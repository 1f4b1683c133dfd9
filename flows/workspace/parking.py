"""Between runs, large results are held once and not twice.

A run works on a private copy of the results, and publishes a copy of that. When it is over the two are alike, so the
private one is deleted, and the next run takes it back from the published one. If a client has changed that meanwhile,
the run makes the results anew from the warehouse.
"""

import shutil
import sys
from contextlib import suppress

from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.results_file import ResultsFile
from relgrowth.sql.database import log_of, remove_database

# A smaller copy stays, as it costs little and saves work if the published file is lost. Our own choice.
_BYTES_WORTH_SAVING = 16_000_000


def put_store_away(workspace: Workspace) -> None:
    """Delete the private results, if they are large and the published ones are the same."""
    # On Windows the private copy is also what is read while a client holds the published one.
    if sys.platform == "win32":
        return
    store = workspace.result_store
    with suppress(OSError):
        is_large = store.stat().st_size >= _BYTES_WORTH_SAVING
        if is_large and not log_of(store).exists() and ResultsFile(workspace).is_same_as(store):
            store.unlink()


def bring_store_back(workspace: Workspace) -> bool:
    """Copy the published results to where the private ones were, if they are as published. Returns whether it did."""
    store, results = workspace.result_store, ResultsFile(workspace)
    if store.exists():
        return False
    partial = store.with_suffix(".back")
    with suppress(OSError):
        if results.path.stat().st_size >= _BYTES_WORTH_SAVING:
            shutil.copyfile(results.path, partial)
            if results.is_same_as(partial):
                remove_database(store)
                partial.replace(store)
                return True
    with suppress(OSError):
        partial.unlink(missing_ok=True)
    return False
