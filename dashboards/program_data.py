"""One program's rows of each result view, gathered for many programs at once."""

import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import polars as pl

Row = dict[str, Any]
c = pl.col

PAGE_VIEWS = (
    "assessments", "curves", "change_points", "segments", "phases", "model_comparison", "one_shot_models",
    "one_shot_stages", "projections", "modes", "accelerated", "accelerated_levels", "forecasts", "goals", "plans",
    "plan_phases", "mcf", "fleets", "units", "cohorts", "pareto", "monthly_rates", "alerts", "quarantine",
)  # fmt: skip
_MOST_DRAWN = 250
_MOST_ROWS = {"quarantine": 25, "modes": 300, "model_comparison": 6}


@dataclass(frozen=True)
class ProgramData:
    """`curves` is ready JSON, since it is most of a page and no sentence needs it."""

    assessment: Row
    rows: Mapping[str, list[Row]]
    curves: str

    def all(self, view: str) -> list[Row]:
        return self.rows.get(view, [])

    def one(self, view: str) -> Row | None:
        return next(iter(self.all(view)), None)

    @property
    def unit(self) -> str | None:
        return self.assessment["time_unit"] or None


@lru_cache(maxsize=200_000)
def page_name(program: str) -> str:
    """Safe as a file name and as an artifact key on any system, whatever the program is called."""
    letters = unicodedata.normalize("NFKD", program).encode("ascii", "ignore").decode().lower()
    slug = re.sub(r"[^a-z0-9]+", "-", letters)[:50].strip("-") or "program"
    return f"{slug}-{hashlib.sha256(program.encode()).hexdigest()[:10]}"


def curves_as_json(frame: pl.DataFrame) -> dict[str, str]:
    """Each program's rows of `curves` as JSON text, without their empty cells."""
    numbers = [name for name in frame.columns if frame.schema[name] == pl.Float64]
    cells = ((f',"{name}":' + c(name).round_sig_figs(5).cast(pl.String)) for name in numbers)
    row = pl.concat_str('{"curve":"' + c("curve") + '"', *cells, pl.lit("}"), ignore_nulls=True)
    grouped = frame.select("program", row=row).group_by("program", maintain_order=True).agg(c("row").str.join(","))
    return {program: f"[{rows}]" for program, rows in grouped.iter_rows()}


def gather(views: Mapping[str, pl.DataFrame]) -> Iterator[ProgramData]:
    """`views` has the PAGE_VIEWS and `history`, each in its own order, for the programs wanted."""
    rows: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for name, frame in views.items():
        if name not in ("assessments", "curves") and frame.height:
            for row in _thinned(name, frame).to_dicts():
                rows[row["program"]][name].append(row)
    curves = curves_as_json(views["curves"])
    for assessment in views["assessments"].to_dicts():
        yield ProgramData(assessment, rows.get(assessment["program"], {}), curves.get(assessment["program"], "[]"))


def _thinned(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    position, size = pl.int_range(pl.len()).over("program"), pl.len().over("program")
    evenly = (size - 1 - position) % (size // _MOST_DRAWN + 1) == 0
    match name:
        case "mcf" | "history":
            return frame.filter(evenly)
        case "units":
            return frame.filter(evenly | (position < _MOST_DRAWN // 2))
        case "pareto":
            return frame.filter(c("position") <= 15)
        case "alerts":
            frame = frame.sort(
                "program",
                c("state") == "resolved",
                c("kind").is_in(["bad_actor", "new_mode"]),
                "raised_time",
                descending=[False, False, False, True],
                maintain_order=True,
            )
            return frame.with_columns(total=size).filter(
                (position < 4) | ((position < 12) & (c("state") != "resolved"))
            )
    return frame.filter(position < _MOST_ROWS[name]) if name in _MOST_ROWS else frame
