-- One row is a test phase that has begun.
-- order: program, phase
CREATE TABLE stored.phases (
    program VARCHAR, -- what is assessed
    phase BIGINT, -- from 1
    start_time DOUBLE, -- where the phase opens
    end_time DOUBLE, -- where it closes, or the end of observation
    failures BIGINT, -- failures within it
    average_mtbf DOUBLE, -- its length over its failures
    average_mtbf_low DOUBLE, -- lower bound on average_mtbf
    average_mtbf_high DOUBLE, -- upper bound on average_mtbf
    step_ratio DOUBLE, -- the failure rate just after the phase opens over the rate just before, with one beta throughout
    step_ratio_low DOUBLE, -- lower bound on step_ratio
    step_ratio_high DOUBLE, -- upper bound on step_ratio
    step_p DOUBLE, -- two-sided p-value of no step
    cumulative_failures BIGINT, -- failures up to end_time
    beta DOUBLE, -- the single curve on all data up to end_time
    scale DOUBLE, -- its scale
    mtbf DOUBLE, -- its MTBF at end_time
    mtbf_low DOUBLE, -- lower bound on mtbf
    mtbf_high DOUBLE -- upper bound on mtbf
)
