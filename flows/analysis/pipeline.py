"""Assess a shard: from its rows to its part of every result view. A pure function, so it runs on any worker."""

import os
from dataclasses import replace

import numpy as np
import polars as pl

from relgrowth.contracts.notes.statuses import Status
from relgrowth.contracts.views.assessments import ASSESSMENTS
from relgrowth.contracts.views.measures import MEASURES
from relgrowth.contracts.views.rows import QUARANTINE
from relgrowth.contracts.views.view import View
from relgrowth.flows.analysis.children import Namer, find_children
from relgrowth.flows.analysis.context import Context, Tables
from relgrowth.flows.analysis.families import FamilyShard, measures_view, shards_of_children
from relgrowth.flows.analysis.inheritance import (
    inheriting,
    with_phases_of_parents,
    without_answered_questions,
    without_repeats_of_parents,
)
from relgrowth.flows.analysis.named_cells import NamedCells
from relgrowth.flows.analysis.narrowing import narrow
from relgrowth.flows.analysis.registry import ANALYSES, Analyses
from relgrowth.flows.analysis.scope import Scope, conditions
from relgrowth.flows.analysis.summary import summarise
from relgrowth.flows.analysis.view_rows import stack
from relgrowth.flows.exposure.places import as_set_aside
from relgrowth.flows.exposure.reduction import reduce_shard
from relgrowth.flows.exposure.shard import Shard

_LONGEST_CAUSE = 200


def assess_shard(shard: Shard, analyses: Analyses = ANALYSES) -> Tables:
    """The shard's rows of each view, by name. A fault in one program's analysis never stops the others."""
    try:
        # What cannot be worked out becomes NaN, and then null in the views; numpy need not print about it.
        with np.errstate(all="ignore"):
            return assess_programs(shard, analyses)
    except (MemoryError, OSError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        if os.environ.get("RELGROWTH_DEBUG"):
            raise
        programs = shard.programs
        if len(programs) == 1:
            return _broken(shard, error)
    # Halving the shard narrows the fault down to the programs that bring it out. Children go with their parent.
    middle = len(programs) // 2
    return _joined(*(assess_shard(shard.only(half), analyses) for half in (programs[:middle], programs[middle:])))


def _broken(shard: Shard, error: BaseException) -> Tables:
    program = shard.programs[0]
    first_line = str(error).partition("\n")[0][:_LONGEST_CAUSE]
    status = Status.BROKE(cause=f"{type(error).__name__}: {first_line}")
    set_aside = as_set_aside(shard.records, shard.tables).with_columns(program=pl.lit(program))
    row = {"program": program, "status": status.pack(), "quarantined": set_aside.height, "assumptions": []}
    row |= {"maybe_lost": set_aside["maybe_lost"].sum(), "provisional": False}
    return {
        ASSESSMENTS.name: ASSESSMENTS.conform(ASSESSMENTS.given.fill(pl.DataFrame([row]))),
        QUARANTINE.name: QUARANTINE.conform(set_aside, may_lack=["parent"]),
    }


def assess_programs(shard: Shard, analyses: Analyses = ANALYSES) -> Tables:
    """Run every analysis on the shard's programs and on their children. Only the views that have rows come back."""
    programs = shard.programs
    scopes = {name: Scope(relevant=conditions(where)) for name in programs if (where := shard.settings.of(name).where)}
    namer = Namer(shard.settings, shard.neighbours if isinstance(shard, FamilyShard) else programs)
    return _assess_generation(shard, scopes, namer, None, analyses)


def _assess_generation(
    shard: Shard,
    scopes: dict[str, Scope],
    namer: Namer,
    asked: pl.DataFrame | None,
    analyses: Analyses,
    above: Context | None = None,
) -> Tables:
    """The views of some programs and of all under them. For children, `asked` has their parents' questions."""
    cells = NamedCells(shard)
    exposure = narrow(reduce_shard(shard), scopes, cells)
    exposure = without_answered_questions(exposure, shard.settings) if asked is None else inheriting(exposure, asked)
    children, questions = find_children(exposure, shard.settings, scopes, cells, namer)
    settings = [shard.settings.of(name) for name in exposure.programs["program"]]
    context = Context(replace(exposure, questions=questions), settings, shard.settings.confidence, above=above)
    results = _analyse(context, analyses)
    if not children:
        return results

    children = with_phases_of_parents(children, context)
    asked = questions.with_columns(parent=exposure.programs["program"].gather(questions["program_id"]))
    results = _joined(
        results,
        *(
            _assess_generation(part, {child.name: child.scope for child in batch}, namer, asked, analyses, context)
            for part, batch in shards_of_children(shard, children)
        ),
    )
    return _joined(results, {MEASURES.name: measures_view(children, results)})


def _analyse(context: Context, analyses: Analyses) -> Tables:
    for analysis in analyses:
        context.add(analysis(context))
    # The summary comes last, since any analysis may have added a note to it.
    found = without_repeats_of_parents(context) | {ASSESSMENTS: summarise(context)}
    return {view.name: _named(view, rows, context.exposure.programs) for view, rows in found.items() if rows.height}


def _joined(*parts: Tables) -> Tables:
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: stack(part[name] for part in parts if name in part) for name in names}


def _named(view: View, rows: pl.DataFrame, programs: pl.DataFrame) -> pl.DataFrame:
    """An analysis's rows as they are stored, under their program's name."""
    if not view.by_level and programs["split"].any():
        rows = rows.filter(~programs["split"].gather(rows["program_id"]))
    rows = rows.with_columns(program=programs["program"].gather(rows["program_id"]))
    return view.conform(rows)
