"""Assess: work out the results of each program whose rows or settings have changed, a shard at a time."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator
from functools import partial

import polars as pl

from relgrowth.contracts.names import name_key
from relgrowth.contracts.notes.statuses import FAULT_KEYS
from relgrowth.contracts.wording import counted
from relgrowth.flows.analysis.context import Tables, c
from relgrowth.flows.analysis.families import FamilyShard, top_level, without_sections_of_children
from relgrowth.flows.analysis.pipeline import assess_shard
from relgrowth.flows.exposure.membership import find_members
from relgrowth.flows.exposure.places import as_set_aside
from relgrowth.flows.exposure.shard import Shard
from relgrowth.flows.settings.families import SEPARATOR, child_settings, has_children, keys_above
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.settings.programs import ProgramSettings
from relgrowth.flows.stages.alert_log import follow_alerts
from relgrowth.flows.stages.arrivals import with_arrivals
from relgrowth.flows.stages.history import record_history
from relgrowth.flows.stages.in_force import DESCRIBING, tables_in_force
from relgrowth.flows.stages.nameless import rows_of_no_program
from relgrowth.flows.stages.notices import find_notices
from relgrowth.flows.stages.page_writer import expect_pages
from relgrowth.flows.stages.run import Run
from relgrowth.flows.workspace.build import build_id
from relgrowth.sql.result_store import ResultStore
from relgrowth.sql.run_log import RunLog
from relgrowth.sql.warehouse import Warehouse

# Our own choice: large enough that a shard's fixed costs are small, and small enough to bound a worker's memory.
_ROWS_A_SHARD = 200_000
# A program costs about as much as this many rows, however few it has.
_ROWS_A_PROGRAM = 20
_MATCHES_NOTHING = ""


def assess(run: Run) -> str:
    """Returns a line that says what was done."""
    with Warehouse(run.workspace.warehouse) as warehouse, ResultStore(run.workspace.result_store, build_id()) as store:
        tables, members, named = _in_force(run, warehouse)
        settings = _settings_texts(run.settings, named["program"].unique())

        fingerprints = _fingerprints(named, settings, run)
        stored = dict(store.families().select("family", "fingerprint").iter_rows())
        changed = [program for program, fingerprint in fingerprints.items() if stored.get(program) != fingerprint]
        store.forget([program for program, fingerprint in stored.items() if fingerprints.get(program) != fingerprint])
        shards = _shards(
            run, warehouse, named.filter(c("program").is_in(changed)), tables, run.crew.assessors.fewest_jobs
        )
        jobs = (partial(assess_shard, FamilyShard.among(shard, fingerprints)) for shard in shards)
        for results in run.crew.assessors.do(jobs):
            store.add(results, _fingerprints_to_keep(results, fingerprints))
        # They can start up while the history is written.
        expect_pages(run.crew.drawers, len(changed))

        nameless = warehouse.records_of(members.filter(c("program").is_null()))
        store.replace_nameless(rows_of_no_program(as_set_aside(nameless, tables), warehouse.lines_left_out()))
        assessments = store.view("assessments")
        families = store.families().select("family", "program")
        sources = families.join(named.rename({"program": "family"}), on="family", maintain_order="right")
        settings |= _settings_of_children(run.settings, assessments)
        log = RunLog(warehouse)
        with warehouse.transaction():
            log.forget_unpublished()
            record_history(run, log, store, sources, settings, warehouse.files())
            alerts = follow_alerts(run, log, store)
        store.rewrite({"alerts": alerts, "notices": find_notices(run.settings, warehouse, assessments)})
    assessed = families.filter(c("family").is_in(changed)).height
    unchanged = families.height - assessed
    return f"assessed {counted(assessed, 'program')}" + (f", {unchanged:,} unchanged" if unchanged else "")


def shards_of(run: Run, warehouse: Warehouse, programs: Iterable[str]) -> Iterator[Shard]:
    """These top-level programs in shards, as the run assesses them."""
    tables, _, named = _in_force(run, warehouse)
    shards = _shards(run, warehouse, named.filter(c("program").is_in(list(programs))), tables, fewest=1)
    return (FamilyShard.among(shard, named["program"].unique()) for shard in shards)


def _in_force(run: Run, warehouse: Warehouse) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The tables in force, their members, and those members that have a program, with their tables described."""
    tables = tables_in_force(warehouse)
    groups = warehouse.table_programs().join(tables, on="table_id", how="semi")
    members = find_members(groups, tables, run.settings, warehouse.distinct_values)
    members = without_sections_of_children(members, run.settings)
    described = tables.select("table_id", *DESCRIBING)
    named = members.drop_nulls("program").join(described, on="table_id", how="left", maintain_order="left")
    return tables, members, with_arrivals(named, warehouse)


def _as_json(own: ProgramSettings, **more: object) -> str:
    stated = own.model_dump(mode="json", exclude_defaults=True)
    if own.measures:
        # A measure that states a default overrides its parent by it.
        stated |= own.model_dump(mode="json", include={"measures"}, exclude_unset=True)
    return json.dumps(stated | more, sort_keys=True)


def _settings_texts(settings: Settings, programs: Iterable[str]) -> dict[str, str]:
    """Each program's settings, as JSON."""

    def text(program: str) -> str:
        return _as_json(settings.of(program), confidence=settings.confidence)

    default = text("")
    return {program: text(program) if settings.own(program) else default for program in programs}


def _settings_of_children(settings: Settings, assessments: pl.DataFrame) -> dict[str, str]:
    """The same for each child, so that its history names the settings that bear on it and not its siblings'."""
    parents = dict(assessments.select("program", "parent").drop_nulls().iter_rows())

    def lineage(name: str) -> list[ProgramSettings]:
        if name not in parents:
            return [settings.of(name)]
        above = lineage(parents[name])
        measures = {name_key(f"{parents[name]}{SEPARATOR}{label}"): own for label, own in above[-1].measures.items()}
        return [*above, child_settings(above[-1], measures.get(name_key(name)), settings.own(name))]

    def text(name: str) -> str:
        *above, own = lineage(name)
        inherited = [section.where for section in above if section.where]
        return _as_json(own, confidence=settings.confidence, **{"the parent's where": inherited or None})

    return {name: text(name) for name in parents}


def _fingerprints(members: pl.DataFrame, settings: dict[str, str], run: Run) -> dict[str, str]:
    """A digest of all that a family's results depend on. `members` are in order of delivery, which counts too."""
    parts = members.group_by("program").agg(
        pl.struct("digest", "note", "lacks_log", "is_borrowed", "arrivals", *DESCRIBING)
        .struct.json_encode()
        .str.join("")
    )
    below = _names_below(run.settings, parts["program"].sort())
    fingerprints = {}
    for program, text in parts.sort("program").iter_rows():
        of_children = below.get(name_key(program), "") if below and has_children(run.settings.of(program)) else ""
        whole = f"{text}{settings[program]}{of_children}{run.as_of}"
        fingerprints[program] = hashlib.sha256(whole.encode()).hexdigest()[:24]
    return fingerprints


def _names_below(settings: Settings, programs: Iterable[str]) -> dict[str, str]:
    """For the key of a program, the sections that may be its children's and the programs that may have their names."""
    texts = [(name, name) for name in programs]
    # Even a setting that states a default counts, since it may override the parent's.
    texts += [(name, name + own.model_dump_json(exclude_unset=True)) for name, own in settings.program.items()]
    below: dict[str, str] = {}
    for name, text in texts:
        for key in keys_above(name):
            below[key] = below.get(key, "") + text
    return below


def _fingerprints_to_keep(results: Tables, fingerprints: dict[str, str]) -> pl.DataFrame:
    """Each program has its family's. A family with a fault gets one that matches nothing, and is tried again."""
    assessments = results["assessments"]
    parents = dict(assessments.select("program", "parent").drop_nulls().iter_rows())
    families = [top_level(program, parents) for program in assessments["program"]]
    rows = assessments.select(
        "program",
        "status_code",
        family=pl.Series(families),
        fingerprint=pl.Series([fingerprints[family] for family in families]),
    )
    has_fault = c("status_code").is_in(FAULT_KEYS).any().over("family")
    return rows.select("program", "family", pl.when(~has_fault).then("fingerprint").otherwise(pl.lit(_MATCHES_NOTHING)))


def _shards(
    run: Run, warehouse: Warehouse, members: pl.DataFrame, tables: pl.DataFrame, fewest: int
) -> Iterator[Shard]:
    """The programs in shards of about equal cost, each with its rows."""
    sizes = members.group_by("program").agg(size=c("rows").sum() + _ROWS_A_PROGRAM).sort("program")
    total = max(int(sizes["size"].sum()), 1)
    shards = max(fewest, math.ceil(total / _ROWS_A_SHARD))
    cost_before = c("size").cum_sum() - c("size")
    sizes = sizes.with_columns(shard=cost_before * shards // total)
    for part in members.join(sizes, on="program").sort("shard", maintain_order=True).partition_by("shard"):
        own_tables = tables.join(part, on="table_id", how="semi")
        yield Shard.of(part, own_tables, warehouse.records_of(part), run.settings, run.as_of)
