"""Damage to a workspace's private files: finding which file it is, and saying what to do."""

from contextlib import suppress
from pathlib import Path

from relgrowth.contracts.errors import RelgrowthError
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.replacing import HeldError
from relgrowth.flows.workspace.results_file import ResultsFile
from relgrowth.sql.database import DatabaseError, remove_database
from relgrowth.sql.probing import is_damaged, is_held
from relgrowth.sql.warehouse import Warehouse


class DamagedWarehouseError(RelgrowthError):
    """The record of deliveries and runs cannot be read, and nothing else can give it again."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        return (
            f"{self.path} is missing or damaged. Restore {self.path.parent} from a backup. With no backup, get back "
            "the files that have left the inbox with `relgrowth recover`, then move that folder away to start "
            "afresh, without the history and the retractions"
        )


class DamagedEntryError(RelgrowthError):
    """A stored version cannot be read.

    needed_by  the entry that names this missing one as its base, and may itself be the one at fault
    holds      which version of which file it is, where that is known
    form_of    the digest of the version whose unpacked form it is, if it is one
    """

    form_of: str | None = None

    def __init__(self, path: Path, needed_by: Path | None = None, holds: str | None = None) -> None:
        super().__init__(path, needed_by, holds)
        self.path = path
        self.needed_by = needed_by
        self.holds = holds

    def __str__(self) -> str:
        holds = f", which holds {self.holds}," if self.holds else ""
        return (
            f"{self.path}{holds} is missing or damaged; restore it from a backup. With no backup, copy that very "
            "version of the file to this path, if you still have it"
        )


def identified(error: DamagedEntryError, workspace: Workspace) -> DamagedEntryError:
    """The same error, with the name of the file whose version it is."""
    with suppress(DatabaseError, OSError), Warehouse(workspace.warehouse) as warehouse:
        versions = warehouse.versions().select("sha256", "version_id", "file")
        holders = {digest: f"version {number} of {file}" for digest, number, file in versions.iter_rows()}
        if error.form_of in holders:
            return DamagedEntryError(error.path, holds=holders[error.form_of])
        # A base that no version ever had is a garbled name in the entry that needs it.
        for path in (error.path, error.needed_by):
            if path and path.name in holders:
                return DamagedEntryError(path, holds=holders[path.name])
    return error


def database_fault(workspace: Workspace) -> RelgrowthError | None:
    """After DuckDB has failed: which private database is held or damaged, if either is."""
    warehouse, store = workspace.warehouse, workspace.result_store
    for path in (warehouse, store):
        with suppress(OSError):
            if is_held(path):
                return HeldError(path)
            if is_damaged(path):
                cache = RelgrowthError(f"{store} is damaged. It is only a cache: run again, and it is made anew")
                return DamagedWarehouseError(path) if path == warehouse else cache
    return None


def refuse_lost_warehouse(workspace: Workspace) -> None:
    """A new warehouse beside an old archive would silently drop the history, the retractions and departed files."""
    if not workspace.warehouse.exists() and workspace.archive.is_dir() and any(workspace.archive.iterdir()):
        raise DamagedWarehouseError(workspace.warehouse)


def discard_damaged_store(workspace: Workspace) -> None:
    """Throw away the private results if they are damaged, so that the run makes them anew.

    A run reads only a part of them, and would otherwise publish the damage with the rest.
    """
    store = workspace.result_store
    if not store.exists() or is_held(store) or ResultsFile(workspace).is_same_as(store):
        return
    if is_damaged(store):
        remove_database(store)
