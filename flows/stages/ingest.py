"""Ingest: take in what is new in the feeds, and read whatever has not been read under today's settings."""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import astuple
from functools import partial
from itertools import chain
from typing import NamedTuple

import polars as pl

from relgrowth.contracts.errors import RelgrowthError
from relgrowth.contracts.states import FileStatus
from relgrowth.contracts.warehouse import FILES_NOT_TAKEN, LINES_LEFT_OUT
from relgrowth.contracts.wording import counted
from relgrowth.expectations.runner import load_great_expectations
from relgrowth.flows.exposure.exports import IS_EXPORT
from relgrowth.flows.reading.rows import Table
from relgrowth.flows.settings.sources import is_database_name
from relgrowth.flows.sources.archive import Archive
from relgrowth.flows.sources.exports import stating_delivery
from relgrowth.flows.sources.feed import NotTaken
from relgrowth.flows.sources.intake import take_in
from relgrowth.flows.sources.registry import feeds_of
from relgrowth.flows.sources.version import Ending, Version
from relgrowth.flows.sources.versions import Versions
from relgrowth.flows.stages.reading_jobs import Read, ToRead, read_versions
from relgrowth.flows.stages.run import Run
from relgrowth.flows.stages.storing import store_tables
from relgrowth.flows.workspace.build import build_id
from relgrowth.sql.warehouse import Warehouse

c = pl.col
# Small tables are gathered up to this many rows, since each insert has a fixed cost.
_FEWEST_ROWS_AN_INSERT = 200_000
# About what reading takes, by benchmarks/nightly.py. These only decide where it is done.
_SECONDS_A_FILE = 0.01
_SECONDS_A_BYTE = 6e-8
_UNPACKING = 8
_PACKED_ENDINGS = (".gz", ".ods", ".parquet", ".xls", ".xlsm", ".xlsx")
# Our own choices: the reading that makes one job, that can hide part of the import of Great Expectations, and that
# repays the start of a process.
_SECONDS_A_JOB = 0.25
_SECONDS_WORTH_OVERLAPPING = 0.5
_SECONDS_WORTH_A_PROCESS = 2.5


class _Stale(NamedTuple):
    """A version to be read, the name to read it by, and the last good one that it would replace."""

    version: Version
    name: str
    older: Version | None


def ingest(run: Run) -> str:
    """Returns a line that says what was done."""
    archive = Archive(run.workspace.archive)
    with Warehouse(run.workspace.warehouse) as warehouse, warehouse.transaction():
        versions = Versions(warehouse)
        feeds = feeds_of(run.workspace, run.settings)
        not_taken = take_in(feeds, versions, archive, warehouse, run.run_id, run.settings)
        _require_something_to_assess(run, versions, not_taken)
        listed = pl.DataFrame(map(astuple, not_taken), dict(FILES_NOT_TAKEN.columns), orient="row")
        warehouse.replace(FILES_NOT_TAKEN.name, listed)
        versions.follow_settings(run.settings)
        stored = warehouse.source_tables()
        stale = _find_stale(run, versions, stored)
        rows = _read_all(stale, run, versions, archive, warehouse, stored)
        versions.save()
    return f"read {counted(len(stale), 'file')}, {counted(rows, 'row')}" if stale else "nothing new to read"


def _require_something_to_assess(run: Run, versions: Versions, not_taken: list[NotTaken]) -> None:
    has_plan = any(section.plan for section in run.settings.program.values())
    has_trouble = any(entry.status != FileStatus.SKIPPED for entry in not_taken)
    if not (versions or has_plan or has_trouble or run.workspace.results.exists()):
        raise RelgrowthError(f"{run.workspace.inbox} holds no log to assess; put one there and run again")


def _settings_digest(name: str, run: Run, is_kept_out: bool) -> str:
    """A digest of the settings and suites that a version's rows depend on.

    `is_kept_out` marks one refused as a poor replacement, which must be read again once there is nothing to replace.
    """
    entries = run.settings.sources_for(name)
    sources = [source.model_dump(exclude={"files"}, exclude_unset=True) for source in entries]
    series = [source.files for source in stating_delivery(entries)]
    suites = [[suite.origin, suite.content] for suite in run.suites]
    return hashlib.sha256(json.dumps([name, sources, series, suites, is_kept_out]).encode()).hexdigest()


def _fingerprint(name: str, run: Run, is_kept_out: bool) -> str:
    """All that a version's rows depend on, besides its bytes."""
    return f"{_settings_digest(name, run, is_kept_out)} {build_id()}"


def _is_stale(entry: _Stale, run: Run) -> bool:
    version = entry.version
    if version.ended == Ending.COVERED:
        # Other settings may uncover it. A new release alone is no reason to read years of needless versions.
        return not (version.fingerprint or "").startswith(_settings_digest(entry.name, run, False))
    is_unchanged = version.fingerprint == _fingerprint(entry.name, run, bool(entry.older and version.refusal))
    return not (is_unchanged and (version.validated or version.refusal))


def _find_stale(run: Run, versions: Versions, stored: pl.DataFrame) -> list[_Stale]:
    """The versions to read. Earlier ones come last and newest first, the order in which the archive is quickest."""
    settings, heirs = run.settings, versions.heirs()
    wanted = [
        _Stale(version, version.name_under(settings), both[0] if position else None)
        for both in versions.live().values()
        for position, version in enumerate(both)
        if version.is_wanted(settings)
    ]
    earlier = sorted(versions.earlier(), key=lambda version: -version.version_id)
    wanted += [_Stale(version, heirs[version.version_id].name_under(settings), None) for version in earlier]
    stale = {entry.version.version_id for entry in wanted if _is_stale(entry, run)}

    # Older exports lack the rows that newer ones repeat, so a change to one has its whole series read again.
    exports = stored.filter(IS_EXPORT)
    leaving = [version.version_id for version in versions.leaving_force(settings)]
    changed = exports.filter(c("version_id").is_in([*stale, *leaving]), c("status") == FileStatus.LOADED)
    stale |= set(exports.join(changed, on="source", how="semi")["version_id"])
    bereft = set(exports.join(changed.filter(c("version_id").is_in(leaving)), on="source", how="semi")["path"])
    stale |= {version.version_id for version in earlier if heirs[version.version_id].file in bereft}
    return [entry for entry in wanted if entry.version.version_id in stale]


def _read_all(
    stale: list[_Stale], run: Run, versions: Versions, archive: Archive, warehouse: Warehouse, stored: pl.DataFrame
) -> int:
    """Read the stale versions into the warehouse, and return the number of their rows."""
    warehouse.forget_rows([entry.version.version_id for entry in stale])
    _prepare_crew(run, stale)
    sources = {entry.version.version_id: run.settings.sources_for(entry.name) for entry in stale}
    givers = _givers(stale, run, stored)
    gave: set[int] = set()
    refusals: dict[int, str | None] = {}
    batch: list[tuple[int, Table]] = []
    left_out = [LINES_LEFT_OUT.empty()]
    rows = batch_rows = 0
    outcomes = chain.from_iterable(run.crew.readers.do(_jobs(stale, run, archive, stored)))
    for (version, name, older), outcome in zip(stale, outcomes, strict=True):
        if version.ended == Ending.COVERED:
            versions.bring_back(version)
        # An older version that is itself refused, now or before, is no yardstick for the new one.
        if older and not refusals.get(older.version_id, older.refusal):
            outcome = outcome.as_replacement or outcome
        refusals[version.version_id] = outcome.refusal
        fingerprint = _fingerprint(name, run, bool(older and outcome.refusal))
        versions.note_read(version, fingerprint, outcome.refusal, outcome.notices)
        if outcome.left_out is not None:
            left_out.append(outcome.left_out)
        batch += [(version.version_id, table) for table in outcome.tables]
        batch_rows += sum(table.rows.height for table in outcome.tables)
        if batch_rows >= _FEWEST_ROWS_AN_INSERT:
            gave |= store_tables(batch, sources, givers, warehouse)
            batch, rows, batch_rows = [], rows + batch_rows, 0
    if batch:
        gave |= store_tables(batch, sources, givers, warehouse)
    for version_id in gave:
        versions.note_rows_handed_on(version_id)
    warehouse.insert(LINES_LEFT_OUT.name, pl.concat(left_out))
    return rows + batch_rows


def _givers(stale: list[_Stale], run: Run, stored: pl.DataFrame) -> dict[int, pl.DataFrame]:
    """For each version that is sure to replace an older one if it has any good row, the tables of that one."""
    # A user's suite judges whole tables, and may refuse the new version.
    if run.suites:
        return {}
    givers = {}
    for version, name, older in stale:
        # An export's rows may stay in force beside those of the next.
        if stating_delivery(run.settings.sources_for(name)):
            continue
        is_sound = older and older.validated and older.status == FileStatus.LOADED
        if older and is_sound and older.fingerprint == _fingerprint(name, run, False):
            givers[version.version_id] = stored.filter(c("version_id") == older.version_id, c("source").is_null())
    return givers


def _jobs(stale: list[_Stale], run: Run, archive: Archive, stored: pl.DataFrame) -> Iterator[Callable[[], list[Read]]]:
    """Jobs that read the versions in their order. Small files go together, since each job has a cost of its own."""
    read_now = {entry.version.version_id for entry in stale}
    batch: list[ToRead] = []
    seconds = 0.0
    for version, name, older in stale:
        data = archive.load(version.sha256)
        replaced = None
        if older and (not older.refusal or older.version_id in read_now):
            replaced = stored.filter(c("version_id") == older.version_id), archive.load(older.sha256)
        sources = run.settings.sources_for(name)
        batch.append(ToRead(version.version_id, name, data, sources, is_database_name(version.file), replaced))
        seconds += _seconds_to_read(version)
        if seconds >= _SECONDS_A_JOB:
            yield partial(read_versions, batch)
            batch, seconds = [], 0.0
    if batch:
        yield partial(read_versions, batch)


def _seconds_to_read(version: Version) -> float:
    is_packed = version.file.lower().endswith(_PACKED_ENDINGS)
    return _SECONDS_A_FILE + version.bytes * _SECONDS_A_BYTE * (_UNPACKING if is_packed else 1)


def _prepare_crew(run: Run, stale: list[_Stale]) -> None:
    """Start the processes that so much reading is worth."""
    seconds = [_seconds_to_read(entry.version) for entry in stale]
    if sum(seconds) > _SECONDS_WORTH_OVERLAPPING:
        run.crew.checkers.expect(1, load_great_expectations)
    # The longest file cannot be shared out.
    processes = int((sum(seconds) - max(seconds, default=0)) / _SECONDS_WORTH_A_PROCESS)
    if processes > 1:
        run.crew.readers.expect(processes, partial(read_versions, []))
