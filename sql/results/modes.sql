-- One row is a failure mode.
-- order: program, gain_rank, mode
CREATE TABLE stored.modes (
    program VARCHAR, -- what is assessed
    mode VARCHAR, -- failure mode
    class VARCHAR, -- A, BC or BD
    failures BIGINT, -- its failures
    first_time DOUBLE, -- its first occurrence
    effectiveness DOUBLE, -- as claimed, or as assumed
    effectiveness_assumed BOOLEAN, -- true where none was given
    mtbf_gain DOUBLE, -- for an open BD mode, the MTBF gained by fixing it alone
    gain_rank BIGINT, -- 1 for the greatest gain
    fixed BOOLEAN, -- whether its fix went in before the end
    fixed_time DOUBLE, -- when, on the program's clock
    failures_since_fix BIGINT, -- its failures after the fix
    expected_without_fix DOUBLE, -- those that its earlier rate would have given
    effectiveness_seen DOUBLE, -- one less its rate after the fix over its rate before
    effectiveness_seen_low DOUBLE, -- lower bound
    effectiveness_seen_high DOUBLE, -- upper bound
    verdict VARCHAR -- working, less than claimed, too early to tell, or not shown yet
)
