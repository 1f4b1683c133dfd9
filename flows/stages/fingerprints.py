"""Tell which programs' stored results still hold."""

import hashlib
import json
from collections.abc import Iterable

import polars as pl

from relgrowth.contracts.names import name_key
from relgrowth.contracts.notes.statuses import FAULT_KEYS
from relgrowth.flows.analysis.context import Tables, c
from relgrowth.flows.analysis.families import top_level
from relgrowth.flows.settings.families import SEPARATOR, child_settings, has_children, keys_above
from relgrowth.flows.settings.model import Settings
from relgrowth.flows.settings.programs import ProgramSettings
from relgrowth.flows.stages.in_force import DESCRIBING
from relgrowth.flows.stages.moved_lines import placings, programs_citing_lines
from relgrowth.flows.stages.run import Run
from relgrowth.sql.result_store import ResultStore

_MATCHES_NOTHING = ""


def _as_json(own: ProgramSettings, **more: object) -> str:
    stated = own.model_dump(mode="json", exclude_defaults=True)
    if own.measures:
        # A measure that states a default overrides its parent by it.
        stated |= own.model_dump(mode="json", include={"measures"}, exclude_unset=True)
    return json.dumps(stated | more, sort_keys=True)


def settings_texts(settings: Settings, programs: Iterable[str]) -> dict[str, str]:
    """Each program's settings, as JSON."""

    def text(program: str) -> str:
        return _as_json(settings.of(program), confidence=settings.confidence)

    default = text("")
    return {program: text(program) if settings.own(program) else default for program in programs}


def settings_of_children(settings: Settings, assessments: pl.DataFrame) -> dict[str, str]:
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


def fingerprints_of(members: pl.DataFrame, settings: dict[str, str], run: Run) -> pl.DataFrame:
    """A digest of all that each `family` depends on but its `placings`, which stand beside it.

    `members` are in order of delivery, which counts too.
    """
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
    digests = pl.DataFrame(list(fingerprints.items()), {"family": pl.String, "fingerprint": pl.String}, orient="row")
    return digests.join(placings(members, run.settings), on="family")


def forget_changed(store: ResultStore, fingerprints: pl.DataFrame) -> list[str]:
    """Keep only the results that still hold, with their lines as they are now. Returns the families to assess."""
    stored = store.families()
    both = stored.join(fingerprints, on="family", suffix="_now")
    can_move = (c("fingerprint") == c("fingerprint_now")) & c("first_line_now").is_not_null()
    holding = both.filter(can_move | (c("fingerprint") == c("fingerprint_now") + "@" + c("placing")))
    store.forget(stored.join(holding, on="family", how="anti")["family"].unique().to_list())
    moves = holding.select("program", lines_on=c("first_line_now") - c("first_line"))
    store.renumber_lines(moves.filter(c("lines_on") != 0))
    return fingerprints.join(holding, on="family", how="anti")["family"].to_list()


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


def fingerprints_to_keep(results: Tables, fingerprints: pl.DataFrame) -> pl.DataFrame:
    """Each program has its family's, with the placing too unless the family's lines can be renumbered.

    A family with a fault gets one that matches nothing, and is tried again.
    """
    assessments = results["assessments"]
    parents = dict(assessments.select("program", "parent").drop_nulls().iter_rows())
    families = pl.Series([top_level(program, parents) for program in assessments["program"]])
    rows = assessments.select("program", "status_code", family=families).join(fingerprints, on="family")
    has_fault = c("status_code").is_in(FAULT_KEYS).any().over("family")
    cites_lines = c("program").is_in(programs_citing_lines(results).implode()).any().over("family")
    can_move = c("first_line").is_not_null() & ~cites_lines
    kept = pl.when(can_move).then("fingerprint").otherwise(c("fingerprint") + "@" + c("placing"))
    return rows.select(
        "program",
        "family",
        fingerprint=pl.when(~has_fault).then(kept).otherwise(pl.lit(_MATCHES_NOTHING)),
        first_line=pl.when(can_move).then("first_line"),
    )
