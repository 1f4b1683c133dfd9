-- One row is an accepted failure row.
-- order: program, time, file, sheet, line
CREATE TABLE stored.failures (
    program VARCHAR, -- what is assessed
    unit VARCHAR, -- serial number
    time DOUBLE, -- on the program's clock: total time for growth, age for a fleet; the interval's end if grouped
    age DOUBLE, -- on the unit's own clock, where it has one
    date TIMESTAMP, -- as the source's wall clock showed it; UTC if the source has offsets and no timezone
    count BIGINT, -- failures that the row stands for
    mode VARCHAR, -- failure mode
    class VARCHAR, -- A never fixed, BC fixed in the test, BD fix delayed
    event_id VARCHAR, -- names one event across exports
    relevant BOOLEAN, -- false if marked not relevant
    counted BOOLEAN, -- whether the row is in the estimates
    phase VARCHAR, -- test phase
    subsystem VARCHAR, -- the part of the product that failed
    temperature_c DOUBLE, -- test temperature in degrees Celsius
    cost DOUBLE, -- cost of the row's failures
    kept JSON, -- the file's other columns, as text: kept->>'batch'
    file VARCHAR, -- path from the workspace
    sheet VARCHAR, -- the sheet, in a workbook
    line BIGINT -- line as an editor counts it, or row of a sheet
)
