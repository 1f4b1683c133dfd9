"""A compressed file's unpacked form: a file of the same format that holds the same, with nothing compressed.

A few new rows change most of a compressed file, but little of its unpacked form. The archive stores each form that it
leans on, so another release may write other bytes here and strand nothing.
"""

import gzip
import io
import zipfile
from collections.abc import Mapping

from relgrowth.contracts.errors import RefusedError
from relgrowth.flows.reading.formats.packing import GZIP_SIGNATURE, Package, uncompressed
from relgrowth.flows.reading.limits import Budget
from relgrowth.flows.sources.unnumbered_rows import unnumbered

# A larger form is not made. Two must fit in memory, and in Zstandard's widest window. It is well within the limits on
# a file's size, so a form is never refused where its file was not. Our own choice.
MOST_BYTES = 500_000_000
_ZIP_SIGNATURE = b"PK\x03\x04"
_PARQUET_SIGNATURE = b"PAR1"


def unpacked_form(data: bytes) -> bytes | None:
    """None for a file that is not compressed, is too large or damaged, or might read differently in that form."""
    if len(data) > MOST_BYTES:
        return None
    try:
        form = _unpack(data)
    except RefusedError:
        return None
    return form if form and form != data and len(form) <= MOST_BYTES else None


def unnumbered_form(form: bytes) -> bytes | None:
    """An .xlsx workbook's unpacked form, with rows that may move without changing. None for any other form."""
    if not form.startswith(_ZIP_SIGNATURE):
        return None
    budget = _budget()
    try:
        package = Package(form, budget)
        members = _members(package)
        rewritten = unnumbered(members, budget)
    except RefusedError:
        return None
    return _stored(package, rewritten) if rewritten != members else None


def _unpack(data: bytes) -> bytes | None:
    if data.startswith(GZIP_SIGNATURE):
        return gzip.compress(uncompressed(data, _budget()), compresslevel=0, mtime=0)
    if data.startswith(_ZIP_SIGNATURE):
        return _with_members_stored(Package(data, _budget()))
    if data.startswith(_PARQUET_SIGNATURE):
        # Arrow is slow to load, and most workspaces have no Parquet file.
        from relgrowth.flows.sources.plain_parquet import plain_parquet

        return plain_parquet(data, MOST_BYTES)
    return None


def _budget() -> Budget:
    return Budget(most_unpacked=MOST_BYTES)


def _with_members_stored(package: Package) -> bytes | None:
    """A zip archive or a workbook with the same members, in the same order."""
    is_compressed = any(member.compress_type != zipfile.ZIP_STORED for member in package.members)
    names_repeat = len({member.filename for member in package.members}) < len(package.members)
    if names_repeat or not is_compressed:
        return None
    return _stored(package, _members(package))


def _members(package: Package) -> dict[str, bytes]:
    return {member.filename: package.read(member) for member in package.members}


def _stored(package: Package, contents: Mapping[str, bytes]) -> bytes:
    """The package's members with these contents, and no compression."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as stored:
        for member in package.members:
            stored.writestr(zipfile.ZipInfo(member.filename, member.date_time), contents[member.filename])
    return file.getvalue()
