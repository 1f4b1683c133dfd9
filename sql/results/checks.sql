-- One row is an expectation applied to a loaded table.
-- order: file, sheet, suite, rule; per run
CREATE TABLE stored.checks (
    file VARCHAR, -- path from the workspace
    sheet VARCHAR, -- the sheet, in a workbook
    suite VARCHAR, -- the built-in suite, or the workspace's file
    rule VARCHAR, -- what was expected
    rows BIGINT, -- rows in the table
    failed BIGINT -- rows that failed
)
