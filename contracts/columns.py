"""Every input column, declared once. The readers, the messages and docs/input.md follow from this."""

from dataclasses import dataclass
from typing import Literal

TableKind = Literal["failures", "usage", "modes", "trials", "units", "returns"]
Delivery = Literal["replace", "window", "append"]
TimeBasis = Literal["cumulative", "age", "between", "counter", "interval_end", "interval_length"]
GROUPED_BASES = ("interval_end", "interval_length")
SUMMED_BASES = ("between", "interval_length")


@dataclass(frozen=True)
class Column:
    """One input column.

    tables           the kinds of table that may have it, separated by spaces
    synonyms         other headings for it, separated by commas
    optional         a cell that cannot be read is left empty, and does not cost its row
    may_be_missing   an export's marker for a missing value, such as N/A, is taken as a blank
    stored           false for one that is folded into another as it is read
    also_kept        in a failures table it stays among the kept columns too, where users' SQL and suites expect it
    beside           its headings are known only in a table that has this other column, for which they may also stand

    A column of the type "opening" or "closing" holds dates. Each is stored as an instant in UTC: that at which the day
    or month that it names opens, or closes.
    """

    name: str
    type: Literal["text", "number", "duration", "date", "opening", "closing", "word", "yes/no"]
    tables: str
    meaning: str
    synonyms: str = ""
    optional: bool = False
    may_be_missing: bool = False
    stored: bool = True
    also_kept: bool = False
    beside: str | None = None


_ALL = "failures usage modes trials units returns"
_DECLARED = (
    Column("program", "text", _ALL, "what is assessed", "programme, project, program name, program id"),
    Column(
        "unit",
        "text",
        "failures usage units",
        "the serial number",
        "unit id, unit no, unit number, serial, serial no, serial number, sn, system, system id, asset, asset id, "
        "vehicle, vehicle id, vin, vin number, machine, machine id, engine, engine id, aircraft, tail number, "
        "turbine, turbine id, locomotive, equipment, equipment id, device, device id",
    ),
    Column("time", "duration", "failures", "operating time, distance or cycles, read by `time_basis`", "t, ft, ttf"),
    Column(
        "time_from", "duration", "failures", "where the span of a start/stop row begins", "tstart, start, from, entry"
    ),
    Column(
        "date",
        "date",
        "failures usage returns",
        "calendar date, month or timestamp",
        "timestamp, date time, failure date, date of failure, date failed, failed at, failed on, event date, "
        "occurred, occurred at, reading date, period end",
    ),
    Column(
        "clock_time", "text", "failures usage", "the time of day that goes with `date`", "time of day", stored=False
    ),
    Column(
        "event",
        "word",
        "failures",
        "`failure` (the default), `start`, `end`, `reading` or `restored`",
        "event type, record type",
    ),
    Column(
        "count",
        "number",
        "failures returns",
        "failures that the row stands for; default 1",
        "failures, failure count, number of failures, no of failures, num failures, n failures, quantity, qty, fc",
    ),
    Column(
        "cumulative_count",
        "number",
        "failures",
        "failures so far, in place of `count`",
        "cumulative failures, cum failures, cum count, cfc",
    ),
    Column(
        "mode",
        "text",
        "failures modes",
        "failure mode",
        "failure mode, mode id, fault code, failure code",
        may_be_missing=True,
    ),
    Column(
        "class",
        "text",
        "failures modes",
        "`A` never fixed, `BC` fixed in the test, `BD` fix delayed",
        "classification, mode class",
        may_be_missing=True,
    ),
    Column(
        "event_id",
        "text",
        "failures",
        "names one event across exports",
        "failure id, incident id, ticket, ticket id, record id",
        may_be_missing=True,
    ),
    Column("relevant", "yes/no", "failures", "`no` keeps the row out of the fit", "is relevant, relevance, chargeable"),
    Column("phase", "text", "failures", "test phase", "test phase", may_be_missing=True),
    Column(
        "subsystem",
        "text",
        "failures",
        "the part of the product that failed",
        "component, assembly",
        may_be_missing=True,
    ),
    Column(
        "temperature_c",
        "number",
        "failures modes",
        "test temperature in °C",
        "temp c, temperature deg c, temperature celsius",
        may_be_missing=True,
    ),
    Column(
        "cost", "number", "failures", "cost of the row's failures", "repair cost", optional=True, may_be_missing=True
    ),
    Column(
        "downtime",
        "duration",
        "failures",
        "how long the unit was down: hours, unless the heading, the cell or `downtime_unit` says otherwise",
        "down time, outage duration, time down",
        optional=True,
        may_be_missing=True,
        also_kept=True,
    ),
    Column(
        "restored",
        "opening",
        "failures",
        "the date at which the unit was back in service",
        "restored at, date restored, back in service, returned to service",
        optional=True,
        may_be_missing=True,
        also_kept=True,
    ),
    Column(
        "reported",
        "closing",
        "failures",
        "the date on which the row was entered, beside the failure's own `date`",
        "date reported, reported date, reported on, reported at, report date, date of report, entered, date entered, "
        "entered date, entered on, entered at, logged, date logged, logged date, logged on, logged at, date recorded, "
        "recorded on, recorded at, created, date created, created date, created on, created at, creation date, "
        "submitted, date submitted, submitted date, submitted on, submitted at",
        optional=True,
        may_be_missing=True,
        also_kept=True,
        beside="date",
    ),
    Column("date_from", "opening", "failures", "the date on which a span that ends on `date` began"),
    Column(
        "in_service",
        "opening",
        "failures units returns",
        "the date on which the unit entered service, at age zero",
        "in service date, date in service, install date, installation date, date installed, installed, installed on, "
        "commissioned, commissioning date, commission date, date commissioned, sale date, date sold, ship date, "
        "ship month, shipment month, warranty start, warranty start date",
        may_be_missing=True,
        also_kept=True,
    ),
    Column(
        "retired",
        "closing",
        "failures units",
        "the unit's last day in service",
        "retired date, retirement date, date retired, decommissioned, decommission date, disposal date",
        may_be_missing=True,
        also_kept=True,
    ),
    Column(
        "quantity",
        "number",
        "units returns",
        "units in a batch or shipment; default 1",
        "qty, shipped, units shipped, quantity shipped, sold, units sold, batch size",
    ),
    Column("meter", "duration", "usage", "a meter reading", "meter reading, reading, odometer, hour meter"),
    Column("usage", "duration", "usage", "the amount used in the period that ends on `date`", "use, utilisation"),
    Column(
        "effectiveness",
        "number",
        "modes",
        "the share of the mode's failure rate that its fix removes",
        "ef, fef, effectiveness factor, fix effectiveness",
    ),
    Column(
        "fixed_at",
        "duration",
        "modes",
        "the time or date at which the fix went in",
        "fixed, fix time, fix date",
        may_be_missing=True,
    ),
    Column("stage", "number", "trials", "the number of the design stage or configuration", "configuration"),
    Column("trials", "number", "trials", "trials in the stage", "tests, attempts, number of trials"),
    Column("successes", "number", "trials", "trials that succeeded", "passes, passed, success"),
    Column("failures", "number", "trials", "trials that failed", "failed"),
    Column("inherent", "number", "trials", "those failures that no fix could prevent", "inherent failures"),
)
COLUMNS = {column.name: column for column in _DECLARED}

EVENT_WORDS = {
    "failure": "failure, failures, fail, failed, f, fault, repair, replacement, replaced, breakdown, 1, true",
    "start": "start, begin, started, entry, installed, start of test, test start, in service",
    "reading": "reading",
    "restored": "restored",
    "end": "end, stop, ended, e, censored, censor, suspension, suspended, retired, end of test, test end, "
    "end of observation, 0, false",
}
RELEVANCE_WORDS = {
    True: "yes, y, true, t, 1, relevant, r, chargeable",
    False: "no, n, false, f, 0, not relevant, non-relevant, irrelevant, nr, non-chargeable",
}
TIME_UNITS = {
    "hours": "hours hour hrs hr h",
    "days": "days day d",
    "weeks": "weeks week",
    "months": "months",
    "years": "years",
    "minutes": "minutes minute mins min",
    "seconds": "seconds second secs sec s",
    "milliseconds": "milliseconds ms",
    "miles": "miles mile mi mileage",
    "km": "km kilometres kilometers",
    "cycles": "cycles cycle",
    "rounds": "rounds",
}
UNIT_OF_WORD = {word: unit for unit, words in TIME_UNITS.items() for word in words.split()}
