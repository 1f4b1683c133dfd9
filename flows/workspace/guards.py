"""Guards around any writing to a workspace."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relgrowth.contracts.errors import RelgrowthError, TransientError
from relgrowth.flows.workspace.damage import (
    DamagedEntryError,
    database_fault,
    discard_damaged_store,
    identified,
    refuse_lost_warehouse,
)
from relgrowth.flows.workspace.parking import bring_store_back, put_store_away
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.replacing import HeldError, is_sharing_fault
from relgrowth.flows.workspace.report_folder import ReportFolder
from relgrowth.flows.workspace.results_file import ResultsFile
from relgrowth.sql.database import DatabaseError, DiskError
from relgrowth.sql.migration import NewerFormatError, refuse_newer

# Faults that need a person, so that trying again is of no use.
_LASTING = (
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EFBIG,
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EEXIST,
    errno.EXDEV,
)
_SAFE = "Nothing is lost: the last published results stand, and the next run takes up from there"


@contextmanager
def plain_errors(workspace: Workspace) -> Iterator[None]:
    """Turn faults of the disk, of the private files and of their format into sentences."""
    try:
        yield
    except NewerFormatError as error:
        raise RelgrowthError(str(error)) from None
    except DamagedEntryError as error:
        raise (error if error.holds else identified(error, workspace)) from None
    except OSError as error:
        path = error.filename or workspace.root
        if is_sharing_fault(error):
            raise HeldError(Path(path)) from None
        kind = RelgrowthError if error.errno in _LASTING else TransientError
        raise kind(f"cannot use {path}: {error.strerror or error}. {_SAFE}") from None
    except DatabaseError as error:
        if fault := database_fault(workspace):
            raise fault from None
        if not isinstance(error, DiskError):
            raise
        cause = str(error).splitlines()[0]
        raise RelgrowthError(f"cannot use the workspace's database: {cause}. {_SAFE}") from None


def check_format(workspace: Workspace) -> None:
    """Refuse a newer workspace before any lock, so that not one of its files is touched."""
    # A warehouse that is in use, or damaged, is looked at again under the lock.
    with plain_errors(workspace), suppress(DatabaseError):
        refuse_newer(workspace.warehouse)


@contextmanager
def writing(workspace: Workspace, wait: float, will_publish: bool = True) -> Iterator[None]:
    """Hold the workspace's lock. With `will_publish`, first refuse whatever would stop a run at its last stage."""
    check_format(workspace)
    # The inner guard probes the databases, which is safe only while no other run can be using them.
    with plain_errors(workspace), workspace.locked(wait), plain_errors(workspace):
        refuse_lost_warehouse(workspace)
        refuse_newer(workspace.warehouse)
        if will_publish:
            ReportFolder(workspace).check()
            ResultsFile(workspace).check()
            if not bring_store_back(workspace):
                discard_damaged_store(workspace)
        yield
        if will_publish:
            put_store_away(workspace)
