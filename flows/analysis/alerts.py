"""Findings: what the data alone say deserves attention, each with its time and its evidence."""

from typing import Any

import polars as pl

from relgrowth.contracts.notes.code import Note
from relgrowth.contracts.notes.findings import Finding, Moment
from relgrowth.contracts.states import AlertKind
from relgrowth.contracts.views.findings import FINDINGS
from relgrowth.contracts.views.fleets import UNITS
from relgrowth.contracts.wording import quantity
from relgrowth.flows.analysis.context import Context, c
from relgrowth.flows.analysis.deterioration import watch
from relgrowth.flows.analysis.excess import with_excess
from relgrowth.flows.analysis.fits import fit_curves
from relgrowth.flows.analysis.incomplete import exposure_on_record
from relgrowth.flows.analysis.mode_table import describe_modes
from relgrowth.flows.analysis.off_plan import watch_plans
from relgrowth.flows.analysis.stories import with_stories
from relgrowth.flows.analysis.suspects import find_causes
from relgrowth.flows.analysis.timeline import Timeline, build_timeline
from relgrowth.flows.analysis.view_rows import Rows, taken
from relgrowth_core.growth import failures_by_curve
from relgrowth_core.monitoring import bad_actors, fixes_not_holding, mode_looks, mode_spikes, new_modes

# Each message takes its values from the columns of the same names in its watch's rows.
_MESSAGES = {
    AlertKind.DETERIORATION: Finding.DETERIORATION,
    AlertKind.NEW_MODE: Finding.NEW_MODE,
    AlertKind.MODE_SPIKE: Finding.MODE_SPIKE,
    AlertKind.BAD_ACTOR: Finding.BAD_ACTOR,
    AlertKind.FIX_NOT_HOLDING: Finding.FIX_NOT_HOLDING,
    AlertKind.OFF_PLAN: Finding.OFF_PLAN,
}
# These tell of an event and not of a state, so in a dated program they lapse. The days are our own choice.
_DAYS_UNTIL_OLD_NEWS = {AlertKind.NEW_MODE: 90, AlertKind.MODE_SPIKE: 180}
_WITH_CAUSES = [AlertKind.DETERIORATION, AlertKind.MODE_SPIKE]
# The columns that only some of the watches give.
_FROM_WATCHES: dict[str, Any] = dict.fromkeys(("unit", "mode", "doubt"), pl.String) | dict.fromkeys(
    ("since", "p_value", "bunching", "worst_since", "worst_at", "worst_observed", "worst_expected"), pl.Float64
)
# The moments that the sentences name, each with the columns that may place it; failing those, it is when it was raised.
_MOMENTS = {"raised": (), "opened": ("since",), "worst_opened": ("worst_since",), "worst_until": ("worst_at",)}


def find_alerts(context: Context) -> Rows:
    """A finding for each time that a watch raised an alert, whether or not it still stands."""
    timeline = build_timeline(context)
    rises, unit_looks = watch(context, timeline)
    raised = {AlertKind.DETERIORATION: rises, AlertKind.OFF_PLAN: watch_plans(context)}
    if timeline.failures["mode"].is_not_null().any():
        raised |= _watch_modes(context, timeline)
    if unit_looks.height:
        raised[AlertKind.BAD_ACTOR] = bad_actors(unit_looks, _units_today(context), timeline.failures)
    found = [_as_findings(context, timeline, kind, alerts) for kind, alerts in raised.items() if alerts.height]
    if not found:
        return {}
    # Two alerts on one subject can share a day and the age of a fleet's oldest unit. The later one speaks for both.
    findings = pl.concat(found).unique(["program_id", *FINDINGS.key[1:]], keep="last")
    findings = findings.sort("program_id", "at", "kind", "unit", "mode").with_row_index("finding")
    findings = with_excess(timeline, findings)
    causes = find_causes(context, timeline, findings.filter(c("kind").is_in(_WITH_CAUSES)))
    return {FINDINGS: taken(FINDINGS, with_stories(findings, causes))}


def _units_today(context: Context) -> pl.DataFrame:
    """The rows of `units`, with the failures that the single curve expects of each."""
    curves = fit_curves(context).assessments.select("program_id", "beta", "scale")
    in_window = c("quantity") * failures_by_curve(c("start"), c("end") - c("start"))
    by_curve = (
        context.windows.join(curves, on="program_id").group_by("program_id", "unit").agg(by_curve=in_window.sum())
    )
    return context.rows(UNITS).join(by_curve, on=["program_id", "unit"], how="left")


def _watch_modes(context: Context, timeline: Timeline) -> dict[AlertKind, pl.DataFrame]:
    looks = mode_looks(timeline.failures.with_columns(exposure_on_record(context, timeline.failures, "exposure")))
    fixed = describe_modes(context).filter("fixed")
    fixes = fixed.select(
        "program_id",
        "mode",
        "effectiveness",
        "before",
        exposure_on_record(context, fixed, "fixed_exposure"),
        since="at",
    )
    return {
        AlertKind.NEW_MODE: new_modes(looks),
        AlertKind.MODE_SPIKE: mode_spikes(looks),
        AlertKind.FIX_NOT_HOLDING: fixes_not_holding(looks, fixes),
    }


def _as_findings(context: Context, timeline: Timeline, kind: AlertKind, alerts: pl.DataFrame) -> pl.DataFrame:
    alerts = alerts.join(context.programs.select("program_id", "time_unit"), on="program_id")
    lacking = [pl.lit(None, dtype).alias(name) for name, dtype in _FROM_WATCHES.items() if name not in alerts.columns]
    alerts = alerts.with_columns(lacking).cast(pl.Schema(_FROM_WATCHES)).sort("program_id", "at", "unit", "mode")
    alerts = _with_times_and_dates(context, timeline, alerts)
    if kind in _DAYS_UNTIL_OLD_NEWS:
        latest = timeline.failures.group_by("program_id").agg(latest_date=c("date").max())
        is_old = (c("latest_date") - c("raised_date")).dt.total_days() > _DAYS_UNTIL_OLD_NEWS[kind]
        alerts = alerts.join(latest, on="program_id", maintain_order="left")
        alerts = alerts.with_columns(active=c("active") & ~is_old.fill_null(False))
    rows = alerts.to_dicts()
    return alerts.select(
        *("program_id", "at", "active", "raised_time", "raised_date", *_FROM_WATCHES),
        kind=pl.lit(kind.value),
        message=pl.Series([_message(kind, row).pack() for row in rows]),
        message_on_return=pl.Series([_message_on_return(row) for row in rows], dtype=pl.String),
        worst_opened=pl.Series([str(_moment(row, "worst_opened")) for row in rows]),
        worst_until=pl.Series([str(_moment(row, "worst_until")) for row in rows]),
    )


def _with_times_and_dates(context: Context, timeline: Timeline, alerts: pl.DataFrame) -> pl.DataFrame:
    """The time and the date of each of the `_MOMENTS` of each alert."""
    failures = timeline.failures.join(alerts, on="program_id", how="semi")
    dates = failures.group_by("program_id", "at").agg(c("date").max())
    points = pl.concat(alerts.select("program_id", at=pl.coalesce(*columns, "at")) for columns in _MOMENTS.values())
    points = points.join(dates, on=["program_id", "at"], how="left", maintain_order="left")
    # A day is watched until the midnight that ends it, so a second earlier is still that day.
    by_clock = context.wall_clock(points.with_columns(at=pl.when(timeline.is_dated).then(c("at") - 1)))
    placed = pl.DataFrame({"time": timeline.clock_at(points), "date": points["date"].fill_null(by_clock)})
    for name, own in zip(_MOMENTS, placed.iter_slices(alerts.height), strict=True):
        alerts = alerts.hstack(own.select(pl.all().name.prefix(f"{name}_")))
    return alerts


def _message(kind: AlertKind, row: dict[str, Any]) -> Note:
    values = row | {"raised": _moment(row, "raised"), "opened": _moment(row, "opened")}
    if kind == AlertKind.OFF_PLAN:
        values["mtbf_with_unit"] = quantity(row["mtbf"], row["time_unit"])
        values["planned_with_unit"] = quantity(row["planned_mtbf"], row["time_unit"])
    code = _MESSAGES[kind]
    return code(**{name: values[name] for name in code.value_names})


def _message_on_return(row: dict[str, Any]) -> str | None:
    """Today's flag can end an off-plan alert and bring it back, and the first evidence is then out of date."""
    if not row["active"] or not row.get("reason_today"):
        return None
    return Finding.OFF_PLAN_AGAIN(raised=_moment(row, "raised"), reason=Note.unpack(row["reason_today"])).pack()


def _moment(row: dict[str, Any], name: str) -> Note:
    date, time, unit = row[f"{name}_date"], row[f"{name}_time"], row["time_unit"]
    if date:
        return Moment.DATE(date=f"{date:%Y-%m-%d}")
    return Moment.TIME_IN_UNIT(time=time, unit=unit) if unit else Moment.TIME(time=time)
