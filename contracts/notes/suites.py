"""What the suites say of a row or a table."""

from relgrowth.contracts.notes.code import Code, RowReason

_FILL = "Fill the cell, or delete the row."


class BrokenRule(RowReason):
    """A rule of a built-in suite, which names its code under "meta". `value` is the cell that broke it."""

    # Failures
    BLANK_PROGRAM = "program is blank", _FILL
    BLANK_TIME = "time is blank", _FILL
    NEGATIVE_TIME = "time {value} is negative"
    HUGE_TIME = "time {value} is too large to be real"
    FAILURE_AT_ZERO = "time is 0; a failure needs some operating time before it"
    NEGATIVE_START = "the start of the span, {value}, is negative"
    SPAN_REVERSED = "the span ends before it starts"
    BLANK_COUNT = "count is blank in a table of counts", _FILL
    NEGATIVE_COUNT = "count {value} is negative"
    HUGE_COUNT = "count {value} is too large to be real"
    FRACTIONAL_COUNT = "count {value} is not a whole number"
    ZERO_COUNT = (
        'count is 0 on a failure row; for counts in intervals set time_basis = "interval_end", or "interval_length" if '
        "each row has its own operating time"
    )
    BELOW_ABSOLUTE_ZERO = "temperature_c {value} is not above absolute zero"

    # Usage
    BLANK_DATE = "date is blank", _FILL
    BLANK_AMOUNT = "the meter reading or usage is blank", _FILL
    NEGATIVE_METER = "meter {value} is negative"
    NEGATIVE_USAGE = "usage {value} is negative"
    HUGE_AMOUNT = "the meter reading or usage, {value}, is too large to be real"

    # Units and returns
    BLANK_QUANTITY = "quantity is blank", _FILL
    QUANTITY_OUT_OF_RANGE = "quantity {value} is not from 0 to 1e9"
    FRACTIONAL_QUANTITY = "quantity {value} is not a whole number"

    # Modes
    BLANK_MODE = "mode is blank", _FILL
    EFFECTIVENESS_OUT_OF_RANGE = "effectiveness {value} is not between 0 and 1"
    NEGATIVE_FIX_TIME = "fixed_at {value} is negative"

    # Trials
    BLANK_TRIALS = "trials is blank", _FILL
    TRIALS_OUT_OF_RANGE = "trials is {value}; a stage needs from 1 to 1e9"
    BLANK_OUTCOMES = "both successes and failures are blank"
    OUTCOMES_OUT_OF_RANGE = "successes and failures must each lie between 0 and the number of trials"
    OUTCOMES_DO_NOT_ADD_UP = "successes and failures do not add up to the number of trials"
    FRACTIONAL_TRIALS = "{value} is not a whole number of trials"
    NEGATIVE_INHERENT = "inherent {value} is negative"
    TOO_MANY_INHERENT = "inherent is more than the stage's failures"


class OwnRule(RowReason):
    """A rule of a workspace's suite that gives no reason of its own."""

    CELL_FAILS = "{column} is {value}; {suite} {rule}"
    ROW_FAILS = "{suite} {rule}"
    NOT_TRUE_OR_FALSE = '{column} "{text}" is not true or false'


class TableFinding(Code):
    """What a workspace's suite found of a table. `where` names the sheet, if there is one."""

    FAILS = "{where}{suite} {rule}: {found}"
    LACKS_COLUMN = (
        '{where}{suite} {rule}: {found}. Limit the suite with "files" under its "meta" if it is not for this file'
    )
    ROWS_KEPT = (
        "{where}{suite} {rule}: {n:,} {n:row fails|rows fail}, from line {line}, and {n:is|are} kept, "
        "as the severity is {severity}"
    )
    TABLE_KEPT = "{where}{suite} {rule}: {found}. The table is kept, as the severity is {severity}"
