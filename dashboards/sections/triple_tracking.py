"""Triple tracking as RADC-TR-84-20 defines it, for a program and for the tiers under it."""

import polars as pl

from relgrowth.contracts.wording import amount, nearest, with_bounds
from relgrowth.dashboards.drawing import (
    BLUE,
    BOUNDS_TIPS,
    GREY,
    Layers,
    coloured,
    layer,
    mtbf_title,
    time_title,
    tips,
    x_axis,
    y_axis,
)
from relgrowth.dashboards.excerpts import Excerpt, ProgramData, Row, has_rows
from relgrowth.dashboards.phrases import planned_text
from relgrowth.dashboards.section import Chart, Figure, Section, TablePanel
from relgrowth.dashboards.tables import Column, Table, table_of

_TODAY = Excerpt("triple_tracking")
_CURVES = Excerpt("triple_tracking_curves", lambda curves: curves.with_columns(pl.col(pl.Float64).round_sig_figs(4)))
_TIERS = Excerpt("measures", lambda measures: measures.drop_nulls("corrected_failures"))
_PLANS = Excerpt("plans")
# The two tracks that have bounds: the stem of each one's columns, and its name.
_TRACKS = {"censored": "Corrected failures left out", "cumulative": "All failures"}
_CONDITIONS = {"censored": "below_plan", "cumulative": "cumulative_below_plan"}

_TABLE_NOTE = (
    "In RADC-TR-84-20, 6.5, it is red if all three tracks are short, and yellow for one or two. An MTBF here is "
    "the test time over the failures counted, and is short if even its upper bound is below the target. Leaving out "
    "corrected failures takes each fix to be perfect, so go by the flag in the verdict, which leaves none out."
)
_TIERS_NOTE = (
    "A tier is a measure or a part of this program. It has a flag if it has a plan, or a goal of its own to which this "
    "program's plan is scaled. Its own page has the three tracks."
)


def _layers() -> Layers:
    layers = []
    for stem, series in _TRACKS.items():
        mtbf, target = f"{stem}_mtbf", f"{stem}_target"
        base = coloured(layer("tracks"), series).encode(x=x_axis("time"))
        estimated = base.transform_filter(f"datum.{mtbf} > 0")
        bounds = {f"{mtbf}_{side}": title for side, title in BOUNDS_TIPS.items()}
        tooltip = tips(time="Time", **{mtbf: series, **bounds, target: "Target"})
        layers += [
            estimated.mark_area(opacity=0.15).encode(y=y_axis(f"{mtbf}_low", log=True), y2=f"{mtbf}_high:Q"),
            estimated.mark_line(point=True).encode(y=y_axis(mtbf, log=True), tooltip=tooltip),
            base.mark_line(strokeDash=[7, 3]).encode(y=y_axis(target, log=True)),
        ]
    return layers


def _figure(data: ProgramData) -> Figure | None:
    points = [{name: value for name, value in row.items() if name != "program"} for row in data.all(_CURVES)]
    if not points:
        return None
    series = list(_TRACKS.values())
    return Figure("Triple tracking over time", {"tracks": points}, time_title(data), mtbf_title(data), series)


def _track(data: ProgramData, today: Row, stem: str) -> Row:
    target = today[f"{stem}_target"]
    return {
        "track": _TRACKS[stem],
        "failures": today["failures"] - (today["corrected_failures"] if stem == "censored" else 0),
        "mtbf": with_bounds(today, f"{stem}_mtbf", against=target),
        "target": planned_text(data, target),
        "short": today[_CONDITIONS[stem]],
    }


def _projection(data: ProgramData, today: Row) -> Row:
    target = today["projected_target"]
    return {
        "track": f"Duane's line at {amount(today['projected_to'], data.unit)}",
        "failures": None,
        "mtbf": nearest(today["projected_mtbf"], 2, against=target),
        "target": planned_text(data, target),
        "short": today["misses_goal"],
    }


def _tracks_table(data: ProgramData) -> Table | None:
    today = data.one(_TODAY)
    if not today:
        return None
    tracks = [_track(data, today, stem) for stem in _TRACKS]
    if today["projected_mtbf"]:
        tracks.append(_projection(data, today))
    columns = {"Track": "track", "Failures": "failures", mtbf_title(data): "mtbf", "Target": "target", "Short": "short"}
    return table_of(tracks, columns, f"{_summary(today, data.one(_PLANS))} {_TABLE_NOTE}")


def _summary(today: Row, plan: Row | None) -> str:
    if not today["flag"]:
        return "There is no flag. That takes a plan of its own, or a goal of its own and all its parent's test time."
    ours = f"; the verdict's is {plan['flag']}" if plan and plan["flag"] else ""
    sentences = [f"By this method the flag is {today['flag']}{ours}."]
    if today["targets_from"] != today["program"]:
        sentences.append(f"The targets are the plan of {today['targets_from']}, scaled to this goal.")
    if not today["corrected_failures"]:
        sentences.append("No failure is on record as corrected, so the first track lags behind any growth.")
    return " ".join(sentences)


def _tiers_table(data: ProgramData) -> Table | None:
    columns: dict[str, Column] = {
        "Tier": "measure",
        "Flag": "triple_flag",
        "Failures": "failures",
        "Corrected": "corrected_failures",
        f"{mtbf_title(data)} without those": lambda tier: with_bounds(
            tier, "censored_mtbf", against=tier["censored_target"]
        ),
        "Target": "censored_target",
    }
    return table_of(data.all(_TIERS), columns)


SECTION = Section(
    "Plan",
    reads=[_TODAY, _CURVES, _TIERS, _PLANS],
    applies=has_rows(_PLANS, _TODAY, _TIERS),
    panels=[
        TablePanel("Triple tracking", _tracks_table),
        Chart(
            "triple_tracking",
            _layers,
            _figure,
            note="Each band holds the bounds of its line, and the dashed line of its colour is its target.",
            colours=dict(zip(_TRACKS.values(), (BLUE, GREY), strict=True)),
        ),
        TablePanel("Triple tracking by tier", _tiers_table, note=_TIERS_NOTE),
    ],
    specialist=True,
)
