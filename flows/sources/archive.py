"""The bytes of every file version ever loaded, so that a changed mapping can read them again.

A superseded version is kept as a difference from its successor: a log that grows nightly costs what was added.

That saves little on a compressed file. So its unpacked form is stored as one more content, each form is kept as a
difference from the next, and the superseded version's own entry only points to its form. Every base is itself stored,
so reading back needs nothing but Zstandard's decompression.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from relgrowth.flows.sources.unnumbered_rows import read_alike
from relgrowth.flows.sources.unpacking import unnumbered_form, unpacked_form
from relgrowth.flows.workspace.damage import DamagedEntryError
from relgrowth.flows.workspace.replacing import write_atomically

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_DIGEST_LENGTH = 64
_WHOLE = b"-" * _DIGEST_LENGTH
_DIGEST = re.compile("[0-9a-f]{64}")
_POINTER_MARK = b"="
_CHECK_LENGTH = 16
_POINTER_LENGTH = len(_POINTER_MARK) + _DIGEST_LENGTH + _CHECK_LENGTH
# The range of windows that Zstandard allows on every platform, as powers of two.
_SMALLEST_WINDOW_LOG = 10
_LARGEST_WINDOW_LOG = 30
# A difference from fewer bytes than this saves nothing; our own choice.
_SMALLEST_BASE = 64
# A file's exact bytes are first given up when that makes its difference this many times smaller; our own choice.
_LEAST_GAIN = 2
# A difference within this share of the file, or within one block on disk, is not worth shrinking; our own choice.
_SMALL_SHARE, _SMALL_BYTES = 0.05, 4096


class _Forms(NamedTuple):
    """A version and its successor in one form, and the frame that gives the first from the second."""

    old: bytes
    new: bytes
    difference: bytes


def digest_of(data: bytes) -> str:
    """The SHA-256 that names a content."""
    return hashlib.sha256(data).hexdigest()


class Archive:
    """Each entry is the digest of its base (dashes if it stands whole), then a Zstandard frame. Or it is a pointer.

    An entry may also be the file itself, which is how a person mends one without a backup.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # The last content loaded. Going back through a file's versions then takes one step each, not the whole chain.
        self._last: tuple[str, bytes] | None = None
        # The digests that entries lean on. They are looked for only once a compressed file needs them.
        self._bases: set[str] | None = None

    def store(self, data: bytes, supersedes: str | None) -> str:
        """Keep `data`, and shrink the version that it supersedes to a difference. Returns its digest."""
        self._folder.mkdir(parents=True, exist_ok=True)
        # Storing the newest whole before any entry leans on it keeps the chain free of cycles.
        digest = self._store_whole(data)
        if not supersedes or supersedes == digest or len(data) < _SMALLEST_BASE or self._form_of(supersedes):
            return digest
        old = self.load(supersedes)
        difference = _difference(old, data)
        if not self._shrink_to_form(old, data, len(difference)):
            self._write(supersedes, digest.encode() + difference)
        return digest

    def load(self, digest: str) -> bytes:
        """The bytes that have this digest or, for a compressed file that was superseded, perhaps its unpacked form.

        DamagedEntryError names the entry at fault, which may be a later one.
        """
        try:
            return self._load_exactly(self._form_of(digest) or digest)
        except DamagedEntryError as error:
            # A form is no version, so the message must speak of the version that points to it.
            pointers = {self._form_of(path.name): path.name for path in self._folder.glob("*")}
            error.form_of = pointers.get(error.path.name)
            raise

    def _store_whole(self, data: bytes) -> str:
        digest = digest_of(data)
        self._write(digest, _WHOLE + zstd.compress(data))
        return digest

    def _shrink_to_form(self, old: bytes, new: bytes, exact_cost: int) -> bool:
        """Keep a superseded file by its unpacked form. False if its exact difference is to be kept instead."""
        forms = self._best_forms(old, new, exact_cost)
        if not forms:
            return False
        name, form_name = digest_of(old), digest_of(forms.old)
        base = self._store_whole(forms.new)
        # An older entry that is a difference from the exact bytes would be lost with them, so they then stay.
        if not self._is_leaned_on(name):
            if form_name != base:
                self._write(form_name, base.encode() + forms.difference)
            self._write(name, _pointer(name, form_name))
        return True

    def _best_forms(self, old: bytes, new: bytes, exact_cost: int) -> _Forms | None:
        """The form in which to keep `old`, or None for its exact bytes.

        Each change from one way to another leaves a whole copy behind, so a file that has begun one way goes on.
        """
        plain = _in_form(unpacked_form, old, new)
        if not plain:
            return None
        is_small = len(plain.difference) < max(_SMALL_SHARE * len(new), _SMALL_BYTES)
        if is_small and self._holds(plain.old):
            return plain
        if movable := _in_form(unnumbered_form, plain.old, plain.new):
            pays = not is_small and _LEAST_GAIN * len(movable.difference) <= min(len(plain.difference), exact_cost)
            if (pays or self._holds(movable.old)) and read_alike(old, movable.old):
                return movable
        pays = _LEAST_GAIN * len(plain.difference) <= exact_cost
        return plain if pays or self._holds(plain.old) else None

    def _holds(self, data: bytes) -> bool:
        return (self._folder / digest_of(data)).is_file()

    def _write(self, name: str, entry: bytes) -> None:
        write_atomically(self._folder / name, entry)
        if self._bases is not None:
            self._bases.add(_leans_on(entry))

    def _is_leaned_on(self, name: str) -> bool:
        if self._bases is None:
            self._bases = {_leans_on(self._head(path.name)) for path in self._folder.iterdir()}
        return name in self._bases

    def _head(self, name: str) -> bytes:
        """Enough of an entry to tell its kind; nothing if it is missing."""
        if not (self._folder / name).is_file():
            return b""
        with (self._folder / name).open("rb") as entry:
            return entry.read(_POINTER_LENGTH + 1)

    def _form_of(self, name: str) -> str | None:
        """The digest of an entry's unpacked form, if the entry is a sound pointer."""
        head = self._head(name)
        return _leans_on(head) if head == _pointer(name, _leans_on(head)) else None

    def _load_exactly(self, digest: str) -> bytes:
        chain = self._chain(digest)
        data = b""
        for name, entry in reversed(chain.items()):
            data = self._unpack(name, entry, data)
        if digest_of(data) != digest:
            raise self._first_wrong(chain)
        self._last = digest, data
        return data

    def _chain(self, digest: str) -> dict[str, bytes]:
        """The entry of `digest` and those that it leans on, by name, ending with one that stands whole."""
        if not (self._folder / digest).is_file():
            raise DamagedEntryError(self._folder / digest)
        chain: dict[str, bytes] = {}
        name = digest
        while True:
            if chain and self._last and self._last[0] == name:
                return chain | {name: self._last[1]}
            entry = chain[name] = (self._folder / name).read_bytes()
            if entry.startswith(_WHOLE) or digest_of(entry) == name:
                return chain
            # The entry of a form may be mended with the file that it is the form of.
            if form := _form_named(name, entry):
                return chain | {name: form}
            base = entry[:_DIGEST_LENGTH].decode("ascii", "replace")
            if not _DIGEST.fullmatch(base) or base in chain:
                raise DamagedEntryError(self._folder / name)
            if not (self._folder / base).is_file():
                raise DamagedEntryError(self._folder / base, needed_by=self._folder / name)
            name = base

    def _unpack(self, name: str, entry: bytes, base: bytes) -> bytes:
        if digest_of(entry) == name:
            return entry
        frame = entry[_DIGEST_LENGTH:]
        try:
            if entry.startswith(_WHOLE):
                return zstd.decompress(frame)
            options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: _LARGEST_WINDOW_LOG}
            return zstd.decompress(frame, zstd_dict=zstd.ZstdDict(base, is_raw=True).as_prefix, options=options)
        except (ValueError, zstd.ZstdError):
            # What leans on this then fails too, and `load` finds where it began.
            return b""

    def _first_wrong(self, chain: dict[str, bytes]) -> DamagedEntryError:
        """Unpack a chain again, checking each step, which would be too slow to do every time."""
        data = b""
        for name, entry in reversed(chain.items()):
            data = self._unpack(name, entry, data)
            if digest_of(data) != name:
                break
        return DamagedEntryError(self._folder / name)


def _in_form(make: Callable[[bytes], bytes | None], old: bytes, new: bytes) -> _Forms | None:
    old_form = make(old)
    new_form = old_form and make(new)
    return _Forms(old_form, new_form, _difference(old_form, new_form)) if old_form and new_form else None


def _form_named(name: str, data: bytes) -> bytes | None:
    """The form of a file that has this digest, if one has."""
    form = unpacked_form(data)
    if form and digest_of(form) != name:
        form = unnumbered_form(form)
    return form if form and digest_of(form) == name else None


def _pointer(name: str, form: str) -> bytes:
    """The entry that gives a form for a version. Its check fails if it is damaged, or put under another name."""
    check = digest_of(f"{name}{form}".encode())[:_CHECK_LENGTH]
    return _POINTER_MARK + f"{form}{check}".encode()


def _leans_on(entry: bytes) -> str:
    """The digest that a difference or a pointer names. Any other entry gives something that is no digest."""
    return entry[:_POINTER_LENGTH].removeprefix(_POINTER_MARK)[:_DIGEST_LENGTH].decode("ascii", "replace")


def _difference(old: bytes, new: bytes) -> bytes:
    """A frame that gives `old` to whoever has `new`."""
    window_log = min(max((len(old) + len(new)).bit_length(), _SMALLEST_WINDOW_LOG), _LARGEST_WINDOW_LOG)
    options: dict[int, int] = {
        zstd.CompressionParameter.enable_long_distance_matching: 1,
        zstd.CompressionParameter.window_log: window_log,
    }
    return zstd.compress(old, options=options, zstd_dict=zstd.ZstdDict(new, is_raw=True).as_prefix)
