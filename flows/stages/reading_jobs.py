"""The reading of file versions, as jobs that any worker can do."""

from dataclasses import dataclass, field

import polars as pl

from relgrowth.contracts.errors import RefusedError, RelgrowthError
from relgrowth.contracts.notes.code import Note
from relgrowth.flows.reading.reader import Reading, read_file
from relgrowth.flows.reading.rows import Table
from relgrowth.flows.settings.sources import Source
from relgrowth.flows.sources.databases.row_order import check_order
from relgrowth.flows.sources.frames import left_out_frame
from relgrowth.flows.sources.replacement import check_replacement


@dataclass(frozen=True)
class ToRead:
    """A version's bytes, with all that reading them takes.

    older  the source tables and the bytes of the last good version, if this one would replace it
    """

    version_id: int
    name: str
    data: bytes
    sources: list[Source]
    is_database: bool
    older: tuple[pl.DataFrame, bytes] | None


@dataclass(frozen=True)
class Read:
    """What a version holds, or why it is refused.

    as_replacement  the same, where it is held against the last good version
    """

    tables: list[Table] = field(default_factory=list)
    left_out: pl.DataFrame | None = None
    refusal: str | None = None
    notices: list[Note] = field(default_factory=list)
    as_replacement: "Read | None" = None


def read_versions(versions: list[ToRead]) -> list[Read]:
    """Read each version. A fault of ours that one odd file brings out does not stop the others."""
    return [_read(version) for version in versions]


def _read(version: ToRead) -> Read:
    try:
        reading = read_file(version.data, version.name, version.sources)
        if version.is_database:
            check_order(version.data, reading.tables, version.sources)
    except (Exception, pl.exceptions.PanicException) as error:
        return _refused(error)
    left_out = left_out_frame(version.version_id, reading)
    return Read(reading.tables, left_out, None, reading.notices(), _as_replacement(version, reading, left_out))


def _as_replacement(version: ToRead, reading: Reading, left_out: pl.DataFrame) -> Read | None:
    if version.older is None:
        return None
    try:
        notices = check_replacement(reading, version.data, *version.older)
    except (Exception, pl.exceptions.PanicException) as error:
        return _refused(error)
    return Read(reading.tables, left_out, None, notices + reading.notices())


def _refused(error: BaseException) -> Read:
    """The refusal that an error amounts to. One that is the machine's fault, and not the file's, is raised again."""
    if isinstance(error, RefusedError):
        return Read(refusal=str(error))
    if isinstance(error, OSError | MemoryError | RelgrowthError):
        raise error
    cause = str(error).partition("\n")[0]
    return Read(refusal=f"the file could not be read ({type(error).__name__}: {cause})")
