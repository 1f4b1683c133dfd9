-- One row is a row set aside.
-- order: file, sheet, line, reason, program
CREATE TABLE stored.quarantine (
    program VARCHAR, -- what is assessed
    file VARCHAR, -- path from the workspace
    sheet VARCHAR, -- the sheet, in a workbook
    line BIGINT, -- line as an editor counts it, or row of a sheet
    reason VARCHAR, -- why, in plain words
    raw VARCHAR -- the row as the file has it
)
