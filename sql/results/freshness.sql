-- One row is a dated program.
-- order: program
CREATE TABLE stored.freshness (
    program VARCHAR, -- what is assessed
    last_date TIMESTAMP, -- its latest record
    quiet_days_allowed DOUBLE, -- days without a record before its data are stale; null for a program that has ended
    against_today BOOLEAN -- true if `stale_after_days` is set: days then count up to today, not to the workspace's latest record
)
