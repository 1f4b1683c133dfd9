"""What is said while rows are reduced to events and windows: the defaults taken, and the rows set aside."""

from relgrowth.contracts.notes.code import Code, RowReason


class Assumption(Code):
    """A default or a reading that a program's result rests on."""

    # Which rows are the program's.
    NAMELESS_ROWS = "{count} of the rows in {file} name no program and were set aside; they may be this one's"
    TABLE_ADOPTED = "{place} names no program and was taken as this one's {kind}"
    NEWEST_REFUSED = "the newest version of {file} is refused, so an earlier one is used"
    NEWEST_UNFINISHED = "the newest version of {file} is still being written, so an earlier one is used"
    ABOUT_FILE = "{file}: {notice}"
    AT_LEVEL = "at {level} °C, {note}"
    ROWS_IGNORED = "{count} {count:row|rows} had an event word listed under `ignore`"
    AFTER_AS_OF = "{count} {count:row|rows} after the as-of day did not count"
    AS_OF_UNDATED = "the rows have no dates, so the as-of day does not apply"

    # Exports that overlap.
    NEWER_FIGURES = "{count} {count:row|rows} gave way to a newer file's figures for the same period, mode or stage"
    NEWER_EVENT_ID = "{count} {count:row|rows} gave way to a newer row with the same event_id"
    COUNTED_ONCE = "{count} identical {count:row|rows} stood in more than one file and counted once"
    COUNTED_APART = (
        "{count} {count:row|rows} agreed with another file's in unit and time but not in every column, and counted "
        "separately (add an event_id)"
    )

    # What kind of program it is.
    TAKEN_AS_FLEET = 'taken as a fleet, since several units have their own ages (set kind = "growth" to add them up)'
    TAKEN_AS_GROWTH = "taken as a growth program, on one clock for all its units"
    TEMPERATURE_MEASURED = "`temperature_c` was taken as a measurement, not as test levels (set `use_temperature_c`)"
    UNIT_DIFFERS = "the data are in {found}, though `time_unit` says {stated}; nothing was converted"
    GROUPED_BY_DATE = "the dates are too coarse for exact-time methods, so failures were grouped by {period}"

    # Times that look odd.
    TIMES_UNORDERED = (
        'the times are in no order and were read as running totals (set time_basis = "between" if they are gaps)'
    )
    ENDS_UNORDERED = (
        'the ends of the intervals are in no order (set time_basis = "interval_length" if they are their lengths)'
    )
    SUMMED_BY_DATE = "the rows are not in the order of their dates, and their times were added up by date"
    GAPS_SORTED = (
        "the times between failures are sorted by size; if that is not the order of events, the trend is false"
    )
    EVEN_COUNTS = (
        'counts at evenly spaced times were read as exact (set time_basis = "interval_end" if they are for intervals)'
    )
    STRAY_DATE = "the {side} date lies {years} years from all the others (check its year)"

    # Clocks.
    CALENDAR_TIME = "time is calendar {unit}, as there is no usage table or `duty`"
    CLOCK_FROM_FIRST_RECORD = "the clock starts at the first record, as no `start` is given"
    FIRST_RECORD_UNCOUNTED = "{count} failure {count:row|rows} at that first record could not be counted"
    SIDE_BY_SIDE = "the units were taken to run side by side at one pace, as no dates and usage say otherwise"
    USAGE_ADDED = "{count} {count:period|periods} had several usage rows, which were added up"
    FIRST_PERIOD_USUAL = "each unit's first usage period was taken to be as long as the usual one"
    METER_RESTARTED = "{count} {count:fall|falls} in a meter was taken as a restart from zero"
    METER_REPLACED = (
        "{count} {count:stretch|stretches} in which a meter was replaced was left out, as its usage is unknown"
    )

    # Where observation starts and ends.
    REPEATED_MARKERS = "where end rows follow one another the last was used, and of start rows the first"
    WATCHED_FROM_ZERO = "units were taken as watched from age zero, before their first readings (add start rows if not)"
    ONLY_NAMED_UNITS = "only the units named in the data count (give a start row to any other)"
    END_AS_AGE = "the end at {end} was read as each unit's age, being less than their total"
    END_AS_TOTAL = "the end at {end} was read as the total of all units (add end rows if not)"
    ENDS_BEFORE_STATED = "observation ends at the last usage record, which is earlier than the stated end"
    ENDS_AT_LAST_USAGE = "observation ends at the last usage record, as no end is given"
    ENDS_AT_AS_OF = "observation ends with the as-of day"
    ENDS_AT_LAST_INTERVAL = "observation ends with the last interval, as no end is given"
    ENDS_AT_LAST_ROW = "observation ends at the last failure or reading, as no end is given"
    ENDS_AT_LAST_FAILURE = "observation ends at the last failure, as no end is given"
    UNITS_END_AT_LAST_FAILURE = (
        "{count} of {units} units end at their last failure, as no end is given (units that never failed need an end "
        "row)"
    )

    # Settings that name a moment.
    SETTING_UNDATED = "a date in `{setting}` was passed over, as the program's times have no dates"


_FILL_CELL = "Fill the cell, or delete the row."
_ADD_USAGE = "Add the unit's usage up to that date, or correct the date or the unit."
_MOVE_START = "Correct the time, or move the start row or the `start` setting."


class OutOfPlace(RowReason):
    """Why a row that is sound in itself does not fit with the others."""

    FOLLOWS_LOST_TIME = (
        "its time counts on from line {line}, whose own time is unknown",
        "Correct the earlier line; this row then follows.",
    )
    BLANK_TEMPERATURE = "temperature_c is blank in a test at several temperatures", _FILL_CELL
    BLANK_UNIT_OF_FAILURE = "unit is blank, in a program whose units have their own ages", _FILL_CELL
    BLANK_UNIT_OF_USAGE = "unit is blank, in a program of several units", _FILL_CELL
    NO_CLOCK = "time is blank, and there is no usage table or `duty` to get it from the date", _ADD_USAGE

    NO_USAGE = "the usage table shows no usage for this unit", _ADD_USAGE
    BEFORE_USAGE = "{day} is before the unit's first usage record", _ADD_USAGE
    AFTER_USAGE = "{day} is after the unit's last usage record; add a later one", _ADD_USAGE
    METER_UNKNOWN = "the unit's meter was replaced around {day}; add the old and the new meter's readings for that day"
    METER_SLIP = "meter {meter} is out of line with the readings before and after it"

    AT_TIME_ZERO = "the failure falls at time 0, before any operating time"
    DAY_BEFORE_START = "{day} is before the start of observation", _MOVE_START
    BEFORE_START = "time {time} is not after the start of observation at {start}", _MOVE_START
    AFTER_END = (
        "time {time} is after the end of observation at {end}",
        "Correct the time, or move the end row or the `end` setting.",
    )
    IN_GAP = (
        "time {time} falls in a gap in observation",
        "Nothing, if the gap is meant. Otherwise correct the start and end rows.",
    )
    UNIT_UNOBSERVED = "the unit has no observed time: its end is not after its start"
    PROGRAM_UNOBSERVED = "the program has no observed time"
