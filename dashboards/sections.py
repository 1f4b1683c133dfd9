"""The order of a program's page: which charts and tables stand under which heading, and the note below each."""

from typing import NamedTuple

from relgrowth.dashboards.figures import Figures
from relgrowth.dashboards.program_data import ProgramData
from relgrowth.dashboards.tables import Table

# A chart is named alone; a table is "name: its title".
_SECTIONS = {
    "Fleet": ["mcf", "units", "cost", "fleet: The fleet", "bad_actors: Bad actors", "cohorts: Cohorts"],
    "Accelerated test": ["arrhenius", "levels: At each temperature"],
    "Reliability": [
        *("one_shot", "one_shot: Models", "growth", "cumulative", "tracking", "monthly"),
        *("changes: Change of slope", "segments: Segments", "phases: Phases", "forecasts: Failures to come"),
    ],
    "Plan": ["plan", "plan: The plan", "plan_phases: Its phases"],
    "Modes and fixes": [
        *("projection", "fixes", "discovery", "strategy: Projection in figures", "modes", "subsystems"),
        *("trends: Modes with a trend", "fixed: Fixes made"),
    ],
    "History": ["history"],
    "Estimates in full": ["estimates: The single curve and its tests", "models: Six models of cumulative MTBF"],
}
_ENTRIES = {
    heading: [(entry, *entry.partition(": ")[::2]) for entry in entries] for heading, entries in _SECTIONS.items()
}
_NOTES = {
    "growth": (
        "Solid lines give the MTBF at each moment, and the band the single curve's bounds. Points and the dashed fit "
        "are cumulative, so they lag."
    ),
    "units": (
        "Units above the dotted line failed more than their age and use predict. In a large fleet the ordinary units "
        "are thinned."
    ),
    "mcf": "The band gives the bounds. Fewer units reach the oldest ages, so the right end is least sure.",
    "projection": "The bounds take each fix's effectiveness as exact. A dashed line is the goal.",
    "fixes": "The gain from fixing each open mode alone.",
    "models: Six models of cumulative MTBF": (
        "Smaller is better. * The formula could not be checked against its source."
    ),
}


class Part(NamedTuple):
    name: str
    title: str
    table: Table | None
    note: str | None


def sections_for(data: ProgramData, figures: Figures, tables: dict[str, Table]) -> list[tuple[str, list[Part]]]:
    plan = data.one("plans")
    notes = _NOTES | {"plan: The plan": plan["advice"]} if plan else _NOTES
    sections = []
    for heading, entries in _ENTRIES.items():
        parts = []
        for entry, name, title in entries:
            if name in (tables if title else figures.charts):
                parts.append(
                    Part(
                        name,
                        title or str(figures.charts[name]["title"]),
                        tables[name] if title else None,
                        notes.get(entry),
                    )
                )
        if parts:
            sections.append((heading, parts))
    return sections
