"""The one owner of each version's state.

A version arrives (`receive`), is read (`note_read`) and checked (`note_checked`), and is then put in force or not
(`settle`). It ends when a later one replaces it, when its content moves to another name, or by `retract`.

Where a file's exports build on one another, a version that a later one follows is kept in force instead. It stays so
until newer ones cover it (`let_go`), and `follow_settings` brings it back from the archive if it is needed again.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.states import FileStatus
from relgrowth.contracts.warehouse import FILE_CHANGES, FILE_VERSIONS
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.settings.sources import merge_sources
from relgrowth.flows.sources.exports import keeps_history
from relgrowth.flows.sources.replacement import IF_MEANT
from relgrowth.flows.sources.version import Ending, Version, is_singled_out
from relgrowth.sql.warehouse import Warehouse

c = pl.col
SKIPPED_BY_SETTING = "a [[source]] says skip = true"
_KEPT = "it is an earlier version, whose rows count where no newer one speaks for them"
_COVERED = "newer versions speak for all its rows"
_RETRACTED = "`relgrowth retract` took it out"
_NEVER_LOADED = (FileStatus.REFUSED, FileStatus.SKIPPED, FileStatus.DUPLICATE)
_HISTORY = (Ending.KEPT, Ending.COVERED)


class Arrival(NamedTuple):
    """Content that its name did not have at the last look."""

    file: str
    sha256: str
    bytes: int


class Versions:
    """The versions that can still change. They change in memory, and `save` writes them together."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        stored = warehouse.versions()
        self._next_id = 1 + (stored.select(c("version_id").max()).item() or 0)
        self._stored = stored
        was_followed = (c("status") == FileStatus.REPLACED) | (c("ended") == Ending.KEPT)
        once_loaded = stored.filter(was_followed, c("copy_of").is_null())
        self._earlier_names: dict[str, str] = dict(once_loaded.select("sha256", "file").iter_rows())
        can_change = c("ended").is_null() | c("fingerprint").is_not_null() | c("present")
        self._saved = {row["version_id"]: Version(**row) for row in stored.filter(can_change).iter_rows(named=True)}
        self._now = dict(self._saved)

    def __bool__(self) -> bool:
        return bool(self._now)

    def live(self) -> dict[str, list[Version]]:
        """For each name its newest version, after the last good one if that is another."""
        by_file = defaultdict(list)
        for version in self._now.values():
            if version.ended is None:
                by_file[version.file].append(version)
        return dict(by_file)

    def earlier(self) -> list[Version]:
        """The versions that are kept in force, or are covered, behind a newer one."""
        return [version for version in self._now.values() if version.ended in _HISTORY]

    def heirs(self) -> dict[int, Version]:
        """For each earlier version's id, the version that now stands for its file, and so gives it its settings."""
        heir_of = self._heir_finder()
        return {version.version_id: heir_of(version) or version for version in self.earlier()}

    def _heir_finder(self) -> Callable[[Version], Version | None]:
        by_file = {file: both[-1] for file, both in self.live().items()}
        renamed = {version.read_as: version for version in by_file.values() if version.copy_of is None}
        return lambda version: by_file.get(version.file) or renamed.get(version.read_as)

    def in_force(self) -> pl.DataFrame:
        """Each loaded version, with the run of its first `arrival`, under any name, and whether it `is_earlier`."""
        runs = dict(self._stored.select("version_id", "first_run").iter_rows())
        rows = [
            (key, version.read_as, runs.get(version.delivery, version.first_run), version.ended == Ending.KEPT)
            for key, version in self._now.items()
            if version.status == FileStatus.LOADED
        ]
        columns = {"version_id": pl.Int32, "read_as": pl.String, "arrival": pl.Int32, "is_earlier": pl.Boolean}
        return pl.DataFrame(rows, dict(columns), orient="row")

    def leaving_force(self, settings: Settings) -> list[Version]:
        """The loaded versions that `retract` or the settings have taken out since the last run."""
        loaded = [version for version in self._now.values() if version.status == FileStatus.LOADED]
        staying = (Ending.KEPT, Ending.RENAMED)
        return [version for version in loaded if version.ended not in staying and not version.is_wanted(settings)]

    def known_digests(self) -> dict[str, str]:
        """The content last seen under each name. A retracted file that left the inbox is new if it comes back."""
        return {
            version.file: version.sha256
            for version in self._now.values()
            if version.ended is None or (version.ended == Ending.RETRACTED and version.present)
        }

    def present_files(self) -> set[str]:
        """The names that their sources held at the last look."""
        return {version.file for version in self._now.values() if version.present}

    def save(self) -> None:
        """Write every version that has changed."""
        changed = [vars(version) for key, version in self._now.items() if version != self._saved.get(key)]
        self._warehouse.save_versions(pl.DataFrame(changed, dict(FILE_VERSIONS.columns)))

    def _change(self, version: Version, **changes: Any) -> Version:
        """Change the version as it stands now, since the caller's copy may be older."""
        changed: Version = replace(self._now[version.version_id], **changes)
        self._now[version.version_id] = changed
        return changed

    def receive(
        self,
        arrivals: Sequence[Arrival],
        present: Collection[str],
        unseen: Collection[str],
        run_id: int,
        settings: Settings,
        is_edit: Callable[[str, str], bool],
    ) -> None:
        """Take in a look at the sources: each arrival is a new file, a new version, a rename or a copy.

        `arrivals` are oldest first. `present` has every name that was seen, and `unseen` those that could not be
        looked for, whose retractions stand. `is_edit` compares the bytes of two digests.
        """
        incoming = {arrival.file: arrival.sha256 for arrival in arrivals}
        for version in list(self._now.values()):
            if version.ended != Ending.RETRACTED or version.file not in unseen:
                is_there = version.file in present and version.file not in incoming
                self._change(version, present=is_there and (version.present or version.ended is None))
        live = self.live()
        new = [
            Version(number, file, file, digest, size, run_id, delivery=number)
            for number, (file, digest, size) in enumerate(arrivals, self._next_id)
        ]
        self._now |= {version.version_id: version for version in new}

        def has_moved(holder: Version) -> bool:
            if holder.file not in present:
                return True
            # A log that is rotated keeps its name and starts afresh.
            is_overwritten = holder.file in incoming and holder.version_id < self._next_id
            return is_overwritten and not is_edit(holder.sha256, incoming[holder.file])

        self._trace_origins(new, live, settings, has_moved)
        for version in new:
            for old in live.get(version.file, []):
                if not old.last_good and self._now[old.version_id].ended is None:
                    self._change(old, ended=Ending.REPLACED)

    def _trace_origins(
        self,
        new: list[Version],
        live: Mapping[str, list[Version]],
        settings: Settings,
        has_moved: Callable[[Version], bool],
    ) -> None:
        """Find which new versions hold content that is already known under another name."""
        originals = [version for both in live.values() for version in both if version.copy_of is None]
        holders = {version.sha256: version for version in originals if version.bytes}

        def claim_to_be_original(version: Version) -> tuple[bool, int, str]:
            # Among twins the original is the one that the settings know, or else the plainer name.
            return not is_singled_out(version.file, "", settings), len(version.file), version.file

        for version in sorted(new, key=claim_to_be_original):
            earlier = live.get(version.file, [])
            if earlier and earlier[-1].copy_of is None:
                version = self._change(version, read_as=earlier[-1].read_as)
            if not version.bytes or any(old.copy_of is None for old in earlier):
                continue
            holder = holders.get(version.sha256)
            if holder is None and version.sha256 in self._earlier_names:
                self._change(version, copy_of=self._earlier_names[version.sha256])
            elif holder is None:
                holders[version.sha256] = version
            elif has_moved(holder):
                self._change(holder, ended=Ending.RENAMED, last_good=False, reason=f"its content is now {version.file}")
                holders[version.sha256] = self._change(version, read_as=holder.read_as, delivery=holder.delivery)
            else:
                self._change(version, copy_of=holder.read_as)

    def follow_settings(self, settings: Settings) -> None:
        """Bring back the earlier versions of each file that now keeps its history, and end those of the others."""
        for key, current in self.heirs().items():
            if not _keeps_history(current, settings):
                self._change(self._now[key], ended=Ending.REPLACED, reason=None)
        if all(source.delivery == "replace" for source in settings.source):
            return
        heir_of = self._heir_finder()
        stored = {row["version_id"]: Version(**row) for row in self._stored.iter_rows(named=True)}
        everything = (stored | self._now).values()
        # What a file held before it was retracted is no part of its history.
        retractions = {
            version.read_as: version.version_id for version in everything if version.ended == Ending.RETRACTED
        }
        for version in everything:
            is_replaced = version.ended == Ending.REPLACED and version.status not in _NEVER_LOADED
            if not (is_replaced or version.ended == Ending.MADE_WAY):
                continue
            heir = heir_of(version)
            if heir and _keeps_history(heir, settings) and version.version_id > retractions.get(version.read_as, 0):
                self._now[version.version_id] = version
                self.bring_back(version)

    def bring_back(self, version: Version) -> None:
        """An earlier version is to be read from the archive, and kept in force."""
        self._change(version, ended=Ending.KEPT, fingerprint=None, validated=False, notices=[])

    def let_go(self, version_ids: Collection[int]) -> None:
        """These earlier versions are wholly covered by newer ones, and leave force."""
        for key in version_ids:
            self._change(self._now[key], ended=Ending.COVERED, status=FileStatus.REPLACED, reason=_COVERED, notices=[])
        self._warehouse.forget_rows(version_ids)

    def note_loss(self, version: Version, loss: str | None) -> None:
        """The version has been compared with the one that it replaces."""
        self._change(version, loss=loss)

    def note_read(self, version: Version, fingerprint: str, refusal: str | None, notices: Sequence[Note]) -> None:
        """The version has been read afresh, and its rows, if any, wait to be checked."""
        packed = [notice.pack() for notice in notices]
        self._change(version, fingerprint=fingerprint, validated=False, refusal=refusal, notices=packed)

    def note_rows_handed_on(self, version_id: int) -> None:
        """The version has given rows to the one that replaces it. If it is ever wanted again, it is read afresh."""
        self._change(self._now[version_id], fingerprint=None)

    def note_checked(self, version_id: int, refusal: str | None, notices: Sequence[Note]) -> None:
        """The version's rows have been checked."""
        version = self._now[version_id]
        packed = [*version.notices, *(notice.pack() for notice in notices)]
        self._change(version, validated=True, refusal=refusal, notices=packed)

    def settle(self, settings: Settings, accepted_rows: Mapping[int, int], all_rejected: Mapping[int, str]) -> None:
        """Decide which version of each file is in force, and drop the rows of those that have ended.

        `all_rejected` has the refusal of each version that has rows, none of which passed its checks.
        """
        for *older, newest in self.live().values():
            if newest.is_wanted(settings):
                self._choose(older, newest, accepted_rows, all_rejected, _keeps_history(newest, settings))
            else:
                self._leave_out([*older, newest], newest.is_copy(settings))
        for version in self.earlier():
            if version.ended == Ending.KEPT:
                refusal = version.refusal or all_rejected.get(version.version_id)
                self._change(
                    version, status=FileStatus.REFUSED if refusal else FileStatus.LOADED, reason=refusal or _KEPT
                )
        ended = [version for version in self._now.values() if version.ended and version.ended not in _HISTORY]
        for version in ended:
            # History keeps the words, so that it outlives any change to the codes.
            words = [str(Note.unpack(notice)) for notice in version.notices]
            self._change(version, status=_final_status(version), fingerprint=None, notices=words)
        self._warehouse.forget_rows([version.version_id for version in ended])

    def _choose(
        self,
        older: list[Version],
        newest: Version,
        accepted_rows: Mapping[int, int],
        all_rejected: Mapping[int, str],
        keeps_older: bool,
    ) -> None:
        refusal = newest.refusal
        had_rows = any(accepted_rows.get(version.version_id) for version in older)
        # An export with no rows at all says only that nothing happened.
        is_quiet = keeps_older and newest.version_id not in accepted_rows
        if refusal is None and had_rows and not accepted_rows.get(newest.version_id) and not is_quiet:
            refusal = f"every row of the new version fails its checks. {IF_MEANT}"
        refusal = refusal or all_rejected.get(newest.version_id)
        if refusal is None:
            for version in older:
                ending = Ending.KEPT if keeps_older else Ending.REPLACED
                self._change(version, ended=ending, last_good=False, status=FileStatus.REPLACED)
            self._change(newest, last_good=True, status=FileStatus.LOADED, reason=None)
            return
        for version in older:
            status = FileStatus.REFUSED if version.refusal else FileStatus.LOADED
            self._change(version, status=status, reason=version.refusal)
            if not version.refusal:
                refusal += ". The last good version stays in force"
        self._change(newest, status=FileStatus.REFUSED, reason=refusal, ended=_removed_if_gone(newest))

    def _leave_out(self, versions: list[Version], is_copy: bool) -> None:
        status, reason = FileStatus.SKIPPED, SKIPPED_BY_SETTING
        if is_copy:
            status = FileStatus.DUPLICATE
            reason = (
                f"it has the content of {versions[-1].copy_of}; to load it too, give it a [[source]] with a `program`"
            )
        for version in versions:
            # It is read afresh if it is wanted again, since the exports around it may have changed meanwhile.
            self._change(version, status=status, reason=reason, ended=_removed_if_gone(version), fingerprint=None)

    def record_changes_of_force(self, run_id: int) -> None:
        """Write which versions this run has put in force, or taken out."""
        before = {key for key, version in self._saved.items() if version.status == FileStatus.LOADED}
        after = {key for key, version in self._now.items() if version.status == FileStatus.LOADED}
        changes = [(run_id, key, key in after) for key in sorted(before ^ after)]
        self._warehouse.insert(FILE_CHANGES.name, pl.DataFrame(changes, dict(FILE_CHANGES.columns), orient="row"))

    def retract(self, file: str, old_only: bool) -> None:
        """End a file's versions; with `old_only`, just the one that keeps a refused newer one out."""
        versions = self.live().get(file, [])
        if old_only:
            self._take_out(versions[0], Ending.MADE_WAY, "it made way for a newer version")
            return
        earlier = [self._now[key] for key, heir in self.heirs().items() if heir.file == file]
        for version in (*earlier, *versions):
            self._take_out(version, Ending.RETRACTED, _RETRACTED)

    def withdraw(self, version: Version) -> None:
        """End one earlier version, and leave the rest of its file's history."""
        self._take_out(version, Ending.WITHDRAWN, _RETRACTED)

    def _take_out(self, version: Version, ending: Ending, reason: str) -> None:
        # A loaded version keeps that status until the next run, which records that it left force.
        status = FileStatus.LOADED if version.status == FileStatus.LOADED else FileStatus.RETRACTED
        present = version.present and ending == Ending.RETRACTED
        self._change(version, ended=ending, last_good=False, status=status, reason=reason, present=present)


def _keeps_history(version: Version, settings: Settings) -> bool:
    sources = settings.sources_for(version.name_under(settings))
    return keeps_history(sources) and not merge_sources(sources, None).skip


def _removed_if_gone(version: Version) -> Ending | None:
    return None if version.present or version.last_good else Ending.REMOVED


def _final_status(version: Version) -> str:
    """The status of a version that has ended. One that was refused, skipped or a copy goes on saying so."""
    was_in_hand = version.status in (FileStatus.LOADED, FileStatus.WAITING)
    if version.ended == Ending.REMOVED:
        return FileStatus.SKIPPED if was_in_hand else version.status
    if version.ended == Ending.REPLACED:
        return FileStatus.REPLACED if was_in_hand else version.status
    return FileStatus.RENAMED if version.ended == Ending.RENAMED else FileStatus.RETRACTED
