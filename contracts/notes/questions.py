"""The questions that are asked about a file, and the reasons for which its rows are passed over."""

from relgrowth.contracts.notes.code import Code, RowReason
from relgrowth.contracts.states import RowFate


class Doubt(Code):
    """What was taken to be so, and what suggests otherwise."""

    # A column that was not read.
    OUTCOME = '"{heading}" ({samples}) may say which rows are failures, and was not read. Is every row a failure?'
    FURTHER_OUTCOME = (
        '"{heading}" ({samples}) may mark rows that should not count, and was not read. Do they all count?'
    )
    COUNT = '"{heading}" ({samples}) may count failures, and was not read. Is each row one failure?'
    IN_SERVICE = (
        '"{heading}" ({samples}) may be the day on which each unit entered service, and was not read. '
        "Were all the units watched from the same day?"
    )
    CLOCK = '"{heading}" ({samples}) rises with the date as a meter does, and was not read. Is calendar time meant?'
    ORDER_LINES = (
        '"{heading}" ({samples}) is shared by rows of one unit and moment, and was not read. Is each row a failure?'
    )
    USE_IN_PERIOD = (
        '"{heading}" ({samples}) may be the operation that goes with each count, and was not read. '
        "Is calendar time meant?"
    )
    POPULATION = (
        '"{heading}" ({samples}) may be the units in use, and was not read. Is the MTBF of all of them together meant?'
    )
    NEWEST_FIRST = (
        '"{heading}" ({samples}) runs backwards, and the rows were taken from the top. '
        "Are the rows in the order of events?"
    )
    UNIT_OF_TIME = '"{heading}" ({samples}) may give the unit of each time. Are the times all in one unit?'
    TEMPERATURE = '"{heading}" ({samples}) may be the levels of an accelerated test, and was not read. Is it one test?'
    UNIT = 'The times start again for each "{heading}" ({samples}), which was not read. Are they all on one clock?'

    # Times that sit oddly with their reading.
    UNORDERED = (
        '"{heading}" ({samples}) is in no order, and was read as a running total. Is it the time between failures?'
    )
    FALLS = (
        '"{heading}" falls from {before} to {after} on line {line}, while the date rises. '
        "Is it a running total all the same?"
    )
    EVEN_COUNTS = 'The counts stand at evenly spaced values of "{heading}". Did each fall at just that time?'
    PHASE_CLOCKS = '"{heading}" starts again with a new phase, and was read as one running total. Is it one clock?'
    DATES_AS_TIMES = '"{heading}" ({samples}) looks like dates, and was read as operating time. Is it that?'
    PERIODS_NUMBERED = '"{heading}" ({samples}) numbers its rows as periods are numbered. Is it the operating time?'
    USAGE_RISES = '"{heading}" ({samples}) only rises, as a meter does. Is it the usage in each period?'
    METER_FALLS = '"{heading}" ({samples}) falls too often for a meter. Is it one all the same?'
    LEAP = '"{heading}" is {text} on line {line}, which is use at {times} times the usual pace. Is it right?'
    FAR_TIME = '"{heading}" is {text} on line {line}, which is {times} times as much as any other. Is it right?'
    TALLY = 'The rows have counts, as periods or totals would. Did each count fall at just that value of "{heading}"?'
    RUNNING_TOTAL = '"{heading}" ({samples}) never falls, so it may be a running total. Has each row its own count?'
    FAR_FROM_ZERO = (
        '"{heading}" is first seen at {first}, long after new, and all use before that was taken as free of failures. '
        "Were failures recorded from new?"
    )

    # Who was running, and since when.
    LATE_ENTRY = (
        "Some units first fail far later than their rates would have it, as {unit} does on {day}. Were they all "
        "watched from {first}?"
    )
    EARLY_EXIT = (
        "Some units last fail far earlier than their rates would have it, as {unit} does on {day}. Were they all "
        "watched until {last}?"
    )
    RECORDS_BEGIN = (
        "Units entered service from {entered}, but the first record is of {first}, and all the time before it was "
        "taken as free of failures. Were failures recorded from new?"
    )
    STRAY_LAST = (
        "The last failure, at {last}, lies far beyond the one before it, at {before}, and all the time between was "
        "taken as free of failures. Is it right?"
    )
    USAGE_BEFORE_RECORDS = (
        "Usage is on record from {used}, but the first failure is of {first}, and all the use before it was taken as "
        "free of failures. Were failures recorded throughout?"
    )
    LATE_FIRST = (
        "All the time from {origin} to {opening} was taken as free of failures, and that is far longer than the rest "
        "of the record. Were failures recorded throughout?"
    )
    NOT_IN_REGISTER = (
        "{count:,} of the {of:,} units that failed, such as {unit}, have no date of entering service, where others "
        "have one. Are they further units?"
    )
    RETIRED = '"{heading}" ({samples}) may be the day on which each unit was retired, and was not read. Is it?'
    UNIT_OF_DATES = '"{heading}" differs from row to row, and no column was read as the unit. Is this one unit?'
    CLAIMANTS_ONLY = (
        '"{heading}" suggests warranty claims, and no register or `fleet_size` gives the units with no claim. Does '
        "the file name every unit?"
    )
    CLAIMANTS_MILES = (
        '"{heading}" is known only for the units with a claim, and theirs alone make the MTBF far too short. Is every '
        "unit's use known?"
    )

    # What kind of table it is.
    NO_LOG_OF_REGISTER = (
        "This table was read as a register of units, and no log of failures goes with it. Were there truly no failures?"
    )
    NO_FAILURE_LOG = "This table was read as usage, and no log of failures goes with it. Were there truly no failures?"
    KIND_BY_NAME = (
        'Each row has a date and a "{heading}" and nothing that marks a failure, so only the name suggests a failure '
        "log. Is each row a failure?"
    )
    MEASUREMENTS = (
        'The rows come at even steps, with only such numbers as "{heading}" ({samples}), which were not read. '
        "Is each row a failure?"
    )
    PERIODIC = 'The rows come at regular dates, as readings of "{heading}" would. Is each row a failure?'

    # Rows and sheets.
    TOTAL = 'On line {line}, "{heading}" is the sum of the rows above, and the row was counted. Is it a row of data?'
    REMARK = 'Some rows have {samples} under "{heading}", and were counted. Is every row a failure?'
    PASTED_TWICE = (
        "The {count:,} rows from line {line} repeat those from line {original}, and were counted again. "
        "Do they all count?"
    )
    TOTAL_UNIT = "The usage of {unit} is always the sum of the other units', and was counted too. Is it a unit?"
    BLANKS_BELOW = '"{heading}" is blank on {count:,} of {rows:,} rows. Does a blank repeat the cell above?'
    MERGED_ROWS = (
        "{count:,} {count:row|rows}, from line {line}, {count:has|have} only merged cells in the columns that were "
        "read. Is each a failure of its own?"
    )
    SHEETS_AS_UNITS = "Several sheets give usage for the same days, and each was taken as a unit. Are they units?"
    SHEETS_ON_ONE_CLOCK = (
        "Several sheets of one program cover the same times, and were put on one clock. Are they one unit's?"
    )
    SHEET_LOST = "Sheet {sheet} is headed much like a sheet that was read, and was passed over. Does it hold no data?"
    SUMMARY_SHEET = "Sheet {sheet} looks like a summary of another, and was read as a log of its own. Is it one?"


class LeftOut(Code):
    """Why a row of a file never became a typed row. The second item is its fate."""

    HEADER = "the header", RowFate.LAYOUT
    TITLE = "above the header", RowFate.LAYOUT
    UNITS_ROW = "a row of units", RowFate.LAYOUT
    REPEATED_HEADER = "the header, or a title, again", RowFate.LAYOUT
    COMMENT = "a comment", RowFate.LAYOUT
    TOTAL = "a total of other rows", RowFate.LAYOUT
    SIDE_TABLE = "part of another table, to one side", RowFate.LAYOUT
    NO_MONTHS = "no month has a value", RowFate.LAYOUT
    SHEET = "the sheet was passed over", RowFate.LAYOUT
    WHERE = "`where`", RowFate.LEFT_OUT
    QUERY = "`query`", RowFate.LEFT_OUT
    SKIPPED = "`skip`", RowFate.LEFT_OUT

    def __init__(self, wording: str, fate: RowFate) -> None:
        super().__init__(wording)
        self.fate = fate


class LayoutNote(Code):
    """How a table's layout was taken, where another reading was possible."""

    READ_AS = 'the column "{heading}" was read as `{column}`'
    READ_AS_TIME_OF_DAY = 'the column "{heading}" was read as the time of day (map it to `time` if it is not)'
    COMMENTED_ROWS = '{count:,} {count:row|rows} that {count:starts|start} with "# ", from line {line}, did not count'
    SIDE_TABLE = 'the table that starts at "{heading}", to one side of the log, was passed over'
    SHEET_AS_UNIT = "each sheet was taken as the unit of its name"


class LayoutFault(RowReason):
    """Why a row as a whole cannot be read."""

    CUT_SHORT = "the last line stops short, as if the file were cut"
    TOTAL = "the row is a total of other rows", "Delete the row from the file, or set totals = false if it is data."
    TOO_WIDE = "the row has more cells than the header's {width}; quote any cell that holds a separator"
    ERROR_TEXT = '{column} "{text}" is a spreadsheet\'s error', "Mend the formula, and export the sheet again."
    MERGED_COUNT = (
        "the count is merged with the row above's, so it cannot be shared out",
        "Give each row its own count.",
    )
