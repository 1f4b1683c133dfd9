"""Shards of families: a program and its children are always assessed together, the parent first."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from relgrowth.contracts.names import name_key, name_keys
from relgrowth.contracts.notes.code import SEPARATOR as UNPRINTABLE
from relgrowth.contracts.views.assessments import ASSESSMENTS
from relgrowth.contracts.views.measures import MEASURES
from relgrowth.contracts.views.triple_tracking import TRIPLE_TRACKING
from relgrowth.flows.analysis.children import Child
from relgrowth.flows.analysis.context import Tables, c
from relgrowth.flows.exposure.shard import Shard
from relgrowth.flows.settings.families import SEPARATOR, has_children, keys_above, settings_for_children
from relgrowth.flows.settings.model import Settings

# Each child has a copy of its parent's rows, so children are assessed in batches of about a shard's size.
_ROWS_A_BATCH = 200_000


@dataclass(frozen=True)
class FamilyShard(Shard):
    """A shard that knows its `neighbours`: the programs, in any shard, whose names a child's might clash with."""

    neighbours: tuple[str, ...] = ()

    @classmethod
    def among(cls, shards: Iterable[Shard], programs: Iterable[str]) -> Iterator["FamilyShard"]:
        """The `shards` of a run that has these `programs` in all."""
        neighbours = tuple(name for name in programs if SEPARATOR in name_key(name))
        return (cls(**vars(shard), neighbours=neighbours) for shard in shards)


def top_level(program: str, parents: dict[str, str]) -> str:
    """The program at the head of this one's family. `parents` has the parent of each child."""
    while program in parents:
        program = parents[program]
    return program


def without_sections_of_children(members: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A section with a plan and no data makes a program, unless it is for a child: [program."carrier/Electrical"]."""
    planned = members.filter(c("table_id").is_null())["program"]
    if planned.is_empty():
        return members
    parents = {name_key(name) for name in members["program"].drop_nulls().unique() if has_children(settings.of(name))}
    of_children = [name for name in planned if parents.intersection(keys_above(name))]
    return members.filter(~c("program").is_in(of_children).fill_null(False))


def shards_of_children(shard: Shard, children: Sequence[Child]) -> Iterator[tuple[Shard, list[Child]]]:
    """Shards in which each child is a program of its own, with a copy of its parent's rows."""
    batch: list[Child] = []
    members: list[pl.DataFrame] = []
    records: list[pl.DataFrame] = []
    parent, family = None, shard
    for child in children:
        if child.scope.parent != parent:
            parent = child.scope.parent
            family = shard.only([parent or ""])
        # A record belongs to a program by its key, so the copies need keys that no file can hold.
        own_key = (child.name + UNPRINTABLE + c("program_key").fill_null("")).alias("program_key")
        batch.append(child)
        members.append(family.members.with_columns(own_key, program=pl.lit(child.name)))
        records.append(_without_units(family.records, child.other_units).with_columns(own_key))
        if sum(map(len, records)) >= _ROWS_A_BATCH or child is children[-1]:
            settings = settings_for_children(shard.settings, {child.name: child.settings for child in batch})
            yield replace(shard, members=pl.concat(members), records=pl.concat(records), settings=settings), batch
            batch, members, records = [], [], []


def _without_units(records: pl.DataFrame, units: frozenset[str]) -> pl.DataFrame:
    """The records of the other units, with those that are about every unit and the bad ones that name none."""
    if not units:
        return records
    is_kept = ~pl.lit(name_keys(records["unit"])).is_in([name_key(unit) for unit in units])
    is_shared = c("event").ne_missing("failure") | c("reason").is_not_null()
    return records.filter(is_kept.fill_null(is_shared))


def measures_view(children: Sequence[Child], results: Tables) -> pl.DataFrame:
    """The stored rows of `measures`, from the children's own assessments."""
    described = pl.DataFrame(
        {
            "program": [child.scope.parent for child in children],
            "measure": [child.name for child in children],
            "by_column": pl.Series([child.column for child in children], dtype=pl.String),
            "position": range(len(children)),
        }
    )
    assessments = results[ASSESSMENTS.name].rename({"program": "measure"})
    # A page reads only its own program's rows, so the parent's gets its tiers' triple tracking from here.
    tracked = results.get(TRIPLE_TRACKING.name, TRIPLE_TRACKING.stored.empty())
    tracked = tracked.select("corrected_failures", "^censored_.*$", measure="program", triple_flag="flag")
    assessments = assessments.join(tracked, on="measure", how="left")
    figures = [name for name in MEASURES.stored.columns if name in assessments.columns]
    rows = MEASURES.conform(described, may_lack=figures).drop(set(figures) - {"measure"})
    rows = rows.with_columns(c("position") - c("position").min().over("program"))
    return MEASURES.stored.take(rows.join(assessments.select(figures), on="measure"))
