"""`relgrowth recover`: get any stored version of a file back out of the archive."""

from pathlib import Path, PurePosixPath

import polars as pl

from relgrowth.contracts.errors import RelgrowthError, UsageError
from relgrowth.flows.commands.printing import Format, print_rows
from relgrowth.flows.commands.results import open_results
from relgrowth.flows.commands.stored_names import stored_name
from relgrowth.flows.sources.archive import Archive, digest_of
from relgrowth.flows.workspace.damage import DamagedWarehouseError
from relgrowth.flows.workspace.guards import plain_errors, writing
from relgrowth.flows.workspace.paths import Workspace
from relgrowth.flows.workspace.progress import harmless, tell
from relgrowth.sql.warehouse import Warehouse

c = pl.col
_LISTED = ("version_id", "file", "status", "first_run", "bytes", "sha256")


def list_versions(workspace: Workspace, file: str | None, style: Format, wait: float) -> None:
    """Print the stored versions of one file, or of all."""
    versions = _versions(workspace, file, wait)
    print_rows(versions.columns, versions.iter_rows(), style)


def recover(workspace: Workspace, file: str | None, version_id: int | None, output: Path | None, wait: float) -> None:
    """Write one version, by default the file's newest, to a new file, and print its path."""
    versions = _versions(workspace, file, wait)
    chosen = versions if version_id is None else versions.filter(c("version_id") == version_id)
    if chosen.is_empty():
        raise UsageError(f"{file or 'the archive'} has no version {version_id}; --list shows those that there are")
    version = chosen.row(-1, named=True)
    with plain_errors(workspace):
        data = Archive(workspace.archive).load(version["sha256"])
    target = output or Path()
    if target.is_dir():
        target /= PurePosixPath(version["file"]).name
    _write_new(target, data)
    tell(f"This is version {version['version_id']} of {version['file']}, first seen by run {version['first_run']}.")
    if digest_of(data) != version["sha256"]:
        tell(
            "It was kept without its compression, so it holds the same as the file that was delivered, in other bytes."
        )
    print(harmless(str(target)))


def _versions(workspace: Workspace, file: str | None, wait: float) -> pl.DataFrame:
    """The versions of `file`, or of every file, oldest first."""
    try:
        with writing(workspace, wait, will_publish=False), Warehouse(workspace.warehouse) as warehouse:
            versions = warehouse.versions()
    except DamagedWarehouseError as error:
        if not workspace.results.exists():
            raise
        # The archive stands without the warehouse, and this is when it is needed most.
        tell(f"{error.path} is missing or damaged, so the versions are those of the last published results.")
        with open_results(workspace) as results:
            versions = results.view("files").drop_nulls("version_id")
    versions = versions.select(_LISTED).sort("version_id")
    if file is None:
        return versions
    known = versions["file"].unique().sort().to_list()
    return versions.filter(c("file") == stored_name(file, workspace, known, "has no stored version"))


def _write_new(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        stream = target.open("xb")
    except FileExistsError:
        raise RelgrowthError(f"{target} is there already, and was left as it is; name a new file with -o") from None
    try:
        with stream:
            stream.write(data)
    except OSError:
        # Half a log would pass for a whole one.
        target.unlink()
        raise
