"""Bring a shard's rows and settings into the two frames that the reduction works on: `rows` and `programs`.

`program` is always a name. Frames are keyed by `program_id`, a number, of which a program tested at several
temperatures has one for each temperature.
Instants are seconds since 1970 in UTC.
"""

import datetime as dt
from zoneinfo import ZoneInfo

import polars as pl

from relgrowth.contracts.columns import UNIT_OF_WORD
from relgrowth.contracts.exposure import INSTANTS
from relgrowth.contracts.names import name_keys
from relgrowth.contracts.notes.cells import CellNote
from relgrowth.contracts.notes.exposure import Assumption, OutOfPlace
from relgrowth.contracts.notes.in_frames import noted, when
from relgrowth.contracts.notes.statuses import Status
from relgrowth.contracts.states import ProgramKind
from relgrowth.flows.exposure.dated_spans import with_span_ages
from relgrowth.flows.exposure.ledger import Ledger
from relgrowth.flows.exposure.midnights import place_midnight_readings
from relgrowth.flows.exposure.shard import Shard
from relgrowth.flows.exposure.unknown_usage import without_partial_usage
from relgrowth.flows.settings.programs import ProgramSettings

# More distinct values than this are measurements, not test levels, unless a use temperature is set.
_MOST_TEST_LEVELS = 6
_SETTING_TYPES = {
    "kind": pl.String,
    "duty": pl.Float64,
    "group_by": pl.String,
    "goal_mtbf": pl.Float64,
    "use_temperature_c": pl.Float64,
    "time_unit": pl.String,
    "fleet_size": pl.Int64,
    "warranty_days": pl.Float64,
    "reporting_lag_days": pl.Float64,
}
MARKER_SCHEMA = {"program_id": pl.UInt32, "event": pl.String, "time": pl.Float64, "at": pl.Float64, "gap": pl.UInt32}


def instant(moment: dt.date, zone: str | None, closing: bool) -> float:
    """A bare date opens at its first instant and closes with its last."""
    if not isinstance(moment, dt.datetime):
        moment = dt.datetime.combine(min(moment, dt.date(9000, 1, 1)) + dt.timedelta(days=closing), dt.time(0))
    return (moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone) if zone else dt.UTC)).timestamp()


def prepare(shard: Shard, ledger: Ledger) -> tuple[pl.DataFrame, pl.DataFrame]:
    members = shard.members.select("table_id", "program_key", "note", "program", "is_borrowed").join(
        shard.tables.drop("program"), on="table_id", how="left"
    )
    members = members.sort("delivery", "table_id")
    rows = _rows_in_order(shard.records, members)
    for column in ("unit", "mode", "subsystem", "phase"):
        if rows[column].null_count() < rows.height:
            rows = rows.with_columns(pl.col(column).first().over("program", name_keys(rows[column])))

    programs = _programs(shard, members)
    programs, rows = _split_by_temperature(programs, rows, ledger)
    rows = place_midnight_readings(rows, shard.tables, ledger)
    # A chart of returns has been read as counts in intervals of each shipment's age, and is a log like any other.
    charts = rows.filter(pl.col("table") == "returns")["program_id"].implode()
    programs = programs.with_columns(of_returns=pl.col("program_id").is_in(charts))
    rows = rows.with_columns(pl.col("table").replace("returns", "failures"))
    rows, on_calendar = without_partial_usage(programs, rows, ledger)

    sources = members.join(programs.select("program", "program_id"), on="program", maintain_order="left")
    sources = _without_own_times(sources, on_calendar)
    ledger.give_up(sources.filter(pl.col("table_id").is_null()), Status.NO_DATA)
    ledger.assume(sources, pl.col("note"))
    ledger.assume(sources.select("program_id", "notes").explode("notes"), pl.col("notes"))
    return with_span_ages(_with_time_unit(programs, sources, ledger), rows.with_row_index("row"), ledger)


def _rows_in_order(records: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Each member's records, by program and then as they were delivered, with their instants in seconds."""
    rank = pl.struct("program", "delivery", "table_id").rank("dense")
    members = members.select(
        "table_id", "program_key", "program", "delivery", "is_borrowed", table="kind", basis="time_basis", rank=rank
    )
    # The order is worked out on a few columns, so that the many others are moved only once.
    places = records.select("table_id", "program_key", "position").with_row_index("place")
    places = places.join(members, on=["table_id", "program_key"], nulls_equal=True).sort("rank", "position")
    records = records.drop("program", "program_key")
    # Most columns are blank in any one shard. As constants, they cost nothing in all the joins and filters to come.
    blank = {column.name: pl.lit(None, column.dtype) for column in records if column.null_count() == len(column)}
    rows = records.drop(blank)[places["place"]].with_columns(**blank).select(records.columns)
    rows = rows.hstack(places.select("program", "delivery", "is_borrowed", "table", "basis"))
    return rows.with_columns(pl.col("earliest", "latest", *INSTANTS).dt.epoch("us") / 1e6)


def _without_own_times(sources: pl.DataFrame, programs: pl.Series) -> pl.DataFrame:
    """The tables, less what they say of their times in the programs that do not use those."""
    is_unused = pl.col("program_id").is_in(programs.implode())
    others = pl.col("notes").list.filter(pl.element() != CellNote.OWN_AGES().pack())
    return sources.with_columns(
        time_unit=pl.when(~is_unused).then("time_unit"), notes=pl.when(is_unused).then(others).otherwise("notes")
    )


def _programs(shard: Shard, members: pl.DataFrame) -> pl.DataFrame:
    programs = members.group_by("program").agg(pl.col("timezone").drop_nulls().first()).sort("program")
    settings = [shard.settings.of(name) for name in programs["program"]]
    as_of = {zone: instant(shard.as_of, zone, True) if shard.as_of else None for zone in programs["timezone"].unique()}
    records = [
        _time_and_instant(own.records_from, zone) for own, zone in zip(settings, programs["timezone"], strict=True)
    ]
    return programs.with_columns(
        pl.Series("records_time", [time for time, _ in records], pl.Float64),
        pl.Series("records_at", [at for _, at in records], pl.Float64),
        pl.Series("ends_at_a_time", [isinstance(own.end, float) for own in settings], pl.Boolean),
        *(pl.Series(key, [getattr(own, key) for own in settings], dtype) for key, dtype in _SETTING_TYPES.items()),
        pl.Series("as_of", [as_of[zone] for zone in programs["timezone"]], pl.Float64),
    )


def _time_and_instant(
    moment: float | dt.date | None, zone: str | None, closing: bool = False
) -> tuple[float | None, float | None]:
    """A moment of the settings as a time or as an instant, with None for the other."""
    if isinstance(moment, dt.date):
        return None, instant(moment, zone, closing)
    return moment, None


def _split_by_temperature(
    programs: pl.DataFrame, rows: pl.DataFrame, ledger: Ledger
) -> tuple[pl.DataFrame, pl.DataFrame]:
    temperature = pl.col("temperature_c")
    levels = (
        rows.filter(temperature.is_not_null() & pl.col("reason").is_null())
        .select("program", level=temperature)
        .unique()
        .join(programs.select("program", "use_temperature_c", "kind"), on="program")
        .with_columns(levels=pl.len().over("program"))
    )
    is_test = pl.col("use_temperature_c").is_not_null() | (
        (pl.col("levels") <= _MOST_TEST_LEVELS) & pl.col("kind").ne_missing(ProgramKind.FLEET)
    )
    programs = (
        programs.join(levels.filter(is_test).select("program", "level"), on="program", how="left")
        .sort("program", "level")
        .with_row_index("program_id")
        .with_columns(split=pl.len().over("program") > 1)
    )
    measured = programs.join(levels.filter(~is_test & (pl.col("levels") > 1)), on="program", how="semi")
    ledger.assume(measured, Assumption.TEMPERATURE_MEASURED)

    series = programs.select("program", "program_id", "level", "split", first=pl.col("program").is_first_distinct())
    rows = rows.join(series, on="program", maintain_order="left")
    if programs["split"].any():
        unplaced = pl.col("split") & temperature.is_null()
        blank = when(unplaced & (pl.col("event") == "failure"), OutOfPlace.BLANK_TEMPERATURE)
        rows = rows.with_columns(reason=pl.coalesce("reason", blank))
        # Start, end and mode rows with no temperature hold for every level. A bad row is listed under one.
        is_bad = pl.col("reason").is_not_null()
        has_level = (temperature == pl.col("level")).fill_null(False)
        homeless = is_bad & ~has_level.any().over("program", "table_id", "position")
        rows = rows.filter(~pl.col("split") | has_level | (homeless & pl.col("first")) | (unplaced & ~is_bad))
    return programs, rows.drop("program", "level", "split", "first")


def _with_time_unit(programs: pl.DataFrame, sources: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Units are labels and nothing is converted, so files that disagree cannot be added up."""
    headed = sources.drop_nulls("time_unit").group_by("program_id").agg(units=pl.col("time_unit").unique().sort())
    mixed = noted(Status.MIXED_UNITS, units=pl.col("units").list.join(" and "))
    ledger.give_up(headed.filter(pl.col("units").list.len() > 1), mixed)
    programs = programs.join(
        headed.select("program_id", headed=pl.col("units").list.first()),
        on="program_id",
        how="left",
        maintain_order="left",
    )
    differs = pl.col("time_unit").str.to_lowercase().replace_strict(UNIT_OF_WORD, default=None) != pl.col("headed")
    ledger.assume(
        programs,
        when(differs, Assumption.UNIT_DIFFERS, found="headed", stated="time_unit"),
    )
    unit = pl.when(differs).then("headed").otherwise(pl.coalesce("time_unit", "headed"))
    return programs.with_columns(time_unit=unit).drop("headed")


def stated_markers(programs: pl.DataFrame, shard: Shard) -> pl.DataFrame:
    """The `start`, `end` and `gaps` settings as start and end rows. The two sides of a gap share a `gap` number.

    With no `start`, `records_from` stands for it, and `of_records` marks that.
    """
    markers: list[tuple[int, str, float | None, float | None, int | None, bool]] = []
    for program, name, zone in programs.select("program_id", "program", "timezone").iter_rows():
        settings = shard.settings.of(name)
        for event, moment, gap in _moments(settings):
            if moment is not None:
                closing = (event == "end") == (gap is None)
                markers.append((program, event, *_time_and_instant(moment, zone, closing), gap, False))
        if settings.start is None and settings.records_from is not None:
            markers.append((program, "start", *_time_and_instant(settings.records_from, zone), None, True))
    return pl.DataFrame(markers, MARKER_SCHEMA | {"of_records": pl.Boolean}, orient="row")


def _moments(settings: ProgramSettings) -> list[tuple[str, float | dt.date | None, int | None]]:
    gaps = [side for i, (first, last) in enumerate(settings.gaps) for side in (("end", first, i), ("start", last, i))]
    return [("start", settings.start, None), ("end", settings.end, None), *gaps]
