"""gzip and zip, opened within the limit on unpacked size."""

import gzip
import io
import struct
import zipfile
import zlib
from collections.abc import Iterator

from relgrowth.contracts.errors import RefusedError
from relgrowth.flows.reading.limits import Budget

# The second is an archive with no members.
ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
GZIP_SIGNATURE = b"\x1f\x8b"

_BYTES_AT_ONCE = 2**16
_ENCRYPTED_FLAG = 0x1
# zipfile reports damage through whichever of these it happens to meet.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def uncompressed(data: bytes, budget: Budget | None = None) -> bytes:
    """What a gzip file holds. Any other file comes back as it is."""
    if not data.startswith(GZIP_SIGNATURE):
        return data
    budget = budget or Budget()
    try:
        # Measured first without being kept, since the size that a gzip file states cannot be trusted.
        with gzip.open(io.BytesIO(data)) as stream:
            while piece := stream.read(_BYTES_AT_ONCE):
                budget.unpack(len(piece))
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise RefusedError(f"the gzip file is damaged or cut short ({error})") from None


class Package:
    """A zip file, whether an archive or a workbook. Its members are found by path, in any case, as Office does."""

    def __init__(self, data: bytes, budget: Budget) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _ZIP_FAULTS as error:
            raise _damaged(error) from None
        self.members = [member for member in self._zip.infolist() if not path_of(member).endswith("/")]
        self._by_path = {path_of(member).casefold(): member for member in self.members}
        # zipfile gives no more than the size that a member states, so here that size can be trusted.
        budget.unpack(sum(member.file_size for member in self.members))

    def __contains__(self, path: str) -> bool:
        return path.casefold() in self._by_path

    def read(self, member: str | zipfile.ZipInfo) -> bytes:
        return b"".join(self.pieces(member))

    def pieces(self, member: str | zipfile.ZipInfo) -> Iterator[bytes]:
        """A member's bytes, a little at a time."""
        if isinstance(member, str):
            if member not in self:
                raise _damaged(f"{member} is missing")
            member = self._by_path[member.casefold()]
        if member.flag_bits & _ENCRYPTED_FLAG:
            raise RefusedError("the zip archive has a password; unpack it, or pack it again without one")
        # zipfile unpacks the other methods with no bound on memory.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise RefusedError("the zip file is packed by a method other than Deflate; unpack it, or pack it again")
        try:
            with self._zip.open(member) as stream:
                while piece := stream.read(_BYTES_AT_ONCE):
                    yield piece
        except _ZIP_FAULTS as error:
            raise _damaged(error) from None


def path_of(member: zipfile.ZipInfo) -> str:
    """A member's path with forward slashes, which some Windows tools do not write."""
    return member.filename.replace("\\", "/").removeprefix("./")


def _damaged(detail: object) -> RefusedError:
    return RefusedError(f"this is not a whole .xlsx, .ods or zip file: it is damaged or cut short ({detail})")
