"""Reduce a shard's rows, whatever their shape, to events plus observation windows."""

from dataclasses import dataclass

import polars as pl

from relgrowth.contracts.exposure import EVENTS, FAILURE_ROWS, KNOTS, PROGRAMS, ROWS, WINDOWS
from relgrowth.contracts.notes.exposure import Assumption
from relgrowth.contracts.notes.lateness import Lateness
from relgrowth.contracts.states import RowFate
from relgrowth.flows.exposure.accounts import count_fates
from relgrowth.flows.exposure.edge_doubts import edge_questions, usage_questions
from relgrowth.flows.exposure.entries import find_entries
from relgrowth.flows.exposure.entry_doubts import entry_questions
from relgrowth.flows.exposure.holding_back import hold_back, without_ends_of_held_outages
from relgrowth.flows.exposure.ledger import Ledger
from relgrowth.flows.exposure.overlaps import resolve_overlaps
from relgrowth.flows.exposure.preparation import prepare, stated_markers
from relgrowth.flows.exposure.questions import first_logs, open_questions, program_questions
from relgrowth.flows.exposure.register import count_units, find_register, note_on_units
from relgrowth.flows.exposure.sequences import check_one_origin, resolve_sequences
from relgrowth.flows.exposure.shapes import assign_clocks, describe_programs
from relgrowth.flows.exposure.shard import Shard
from relgrowth.flows.exposure.stray_dates import note_stray_dates
from relgrowth.flows.exposure.totals import onto_program_clocks, to_events, with_quantities
from relgrowth.flows.exposure.unwatched import with_start_as_records_from, without_unwatched_failures
from relgrowth.flows.exposure.watch import watch_units

c = pl.col
# The reduction carries only these, and joins the rest of a row back at the end.
_CARRIED = ["row", "program_id", "table", "basis", "unit", "event", "time", "time_from", "count", "relevant"]
_CARRIED += ["date", "earliest", "latest", "meter", "usage", "date_from", "in_service"]


@dataclass(frozen=True)
class Exposure:
    """A shard after its reduction. contracts/exposure.py declares and explains the frames; `tables` is the shard's."""

    programs: pl.DataFrame
    rows: pl.DataFrame
    failures: pl.DataFrame
    events: pl.DataFrame
    windows: pl.DataFrame
    units: pl.DataFrame
    knots: pl.DataFrame
    entries: pl.DataFrame
    last_days: pl.DataFrame
    held_back: pl.DataFrame
    fates: pl.DataFrame
    questions: pl.DataFrame
    tables: pl.DataFrame
    ledger: Ledger

    def table(self, kind: str) -> pl.DataFrame:
        """The accepted rows of one kind of table."""
        return self.rows.filter((c("table") == kind) & c("reason").is_null())


def reduce_shard(shard: Shard) -> Exposure:
    """Decide which rows count, who was running, and over what time; then put the failures on those clocks."""
    ledger = Ledger()
    programs, rows = prepare(shard, ledger)
    sequenced = resolve_sequences(rows, ledger)
    rows = resolve_overlaps(sequenced, shard.tables, ledger)
    check_one_origin(sequenced, rows, ledger)
    is_ignored = c("event").eq_missing("ignore")
    ledger.assume_counted(rows.filter(is_ignored), Assumption.ROWS_IGNORED)
    rows = ledger.drop(rows, is_ignored, RowFate.IGNORED)
    rows, stated = _hold_later_records(rows, stated_markers(programs, shard), programs, ledger)

    register = find_register(programs, rows, ledger)
    programs = with_start_as_records_from(programs, rows, stated, ledger)
    rows = without_unwatched_failures(programs, rows, register, ledger)
    good = ledger.set_aside(rows.select(*_CARRIED, "reason"), c("reason")).drop("reason").filter(c("table") != "modes")
    programs = describe_programs(programs, good, count_units(register.units, good), stated, ledger)
    # The end of an outage shows, as a reading does, that the unit was still watched.
    good = good.with_columns(c("event").replace("restored", "reading"))
    note_stray_dates(good, ledger)

    watch = watch_units(programs, assign_clocks(good, programs), rows, register, stated, ledger)
    programs, units = watch.programs, watch.units
    note_on_units(programs, units, watch.windows, ledger)
    failures, windows, knots = onto_program_clocks(
        programs, watch.failures, watch.windows, watch.knots, units, watch.total_markers, ledger
    )
    entries, today = find_entries(programs, shard.members, rows, windows, knots, ledger)
    holding = hold_back(programs, watch.log, failures, windows, knots, today, ledger)
    failures, windows = holding.failures, holding.windows
    rows = without_ends_of_held_outages(rows, holding.held)
    failures = failures.with_columns(counted=c("relevant").fill_null(True) & ~c("at_origin"))
    events = to_events(programs, failures, windows, knots)
    asked = entry_questions(programs, watch.log, units, watch.origins, stated, ledger)
    of_files = open_questions(shard, programs)
    # While a file's own reading is in doubt, its times may mean something else altogether.
    understood = programs.join(of_files, on="program_id", how="anti")
    asked += edge_questions(understood, watch.log, stated)
    asked += usage_questions(understood, watch.log, watch.knots, stated)
    doubts = program_questions(asked, programs, first_logs(rows, shard.tables))

    rows = rows.drop("reason").join(ledger.reasons(), on="row", how="left", maintain_order="left")
    fates = count_fates(sequenced, ledger.dropped(), rows, failures, programs)
    details = rows.select("row", pl.exclude(*failures.columns, "raw", "reason"))
    failures = failures.filter(c("count") > 0).join(details, on="row", maintain_order="left")
    calendar_unit = pl.when(c("calendar") & c("duty").is_null()).then(pl.lit("hours"))
    programs = programs.with_columns(time_unit=pl.coalesce("time_unit", calendar_unit))
    return Exposure(
        programs=PROGRAMS.take(programs),
        rows=ROWS.take(rows),
        failures=FAILURE_ROWS.take(failures),
        events=EVENTS.take(events),
        windows=WINDOWS.take(with_quantities(windows, units)),
        units=units,
        knots=KNOTS.take(knots),
        entries=entries,
        last_days=today,
        held_back=holding.stretches,
        fates=fates,
        questions=pl.concat([of_files, doubts]),
        tables=shard.tables,
        ledger=ledger,
    )


def _hold_later_records(
    rows: pl.DataFrame, stated: pl.DataFrame, programs: pl.DataFrame, ledger: Ledger
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Records dated or reported after the as-of day wait. So do ends without a date that would reach past them."""
    if programs["as_of"].null_count() == programs.height:
        return rows, stated
    rows = rows.join(programs.select("program_id", "as_of"), on="program_id", maintain_order="left")
    is_later = ((c("earliest") >= c("as_of")) | (c("latest") > c("as_of"))).fill_null(False) & (c("table") != "modes")
    is_later |= ((c("table") == "units") & (c("in_service") >= c("as_of"))).fill_null(False)
    was_running = (is_later & c("time").is_not_null()).any().over("program_id")
    waits = is_later | (was_running & (c("event") == "end") & c("date").is_null()).fill_null(False)
    ledger.assume_counted(rows.filter(waits), Assumption.AFTER_AS_OF)
    # The failure had happened, but nobody could have known of it then.
    is_unreported = ((c("event") == "failure") & (c("reported") > c("as_of"))).fill_null(False)
    ledger.assume_counted(rows.filter(is_unreported & ~waits), Lateness.NOT_YET_REPORTED)
    ledger.assume(rows.filter(c("date").is_null().all().over("program_id")), Assumption.AS_OF_UNDATED)
    running = c("program_id").is_in(rows.filter(was_running)["program_id"].implode())
    stated = stated.filter(~(running & (c("event") == "end") & c("time").is_not_null() & c("gap").is_null()))
    return ledger.drop(rows, waits | is_unreported, RowFate.HELD_BACK).drop("as_of"), stated
