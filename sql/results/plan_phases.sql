-- One row is a phase of a plan.
-- order: program, phase
CREATE TABLE stored.plan_phases (
    program VARCHAR, -- what is assessed
    phase BIGINT, -- from 1
    start_time DOUBLE, -- where it opens
    end_time DOUBLE, -- where it closes
    planned_mtbf DOUBLE, -- the target at end_time, with fix delays
    nominal_mtbf DOUBLE, -- the target with no delay
    fix_delay DOUBLE, -- test time from finding a mode to having its fix in
    average_mtbf DOUBLE, -- the phase's length over its expected failures
    expected_failures DOUBLE, -- planned within the phase
    failures BIGINT, -- seen up to end_time, once that is reached
    demonstrated_mtbf DOUBLE, -- the single curve on the data up to end_time
    demonstrated_mtbf_low DOUBLE, -- lower bound
    demonstrated_mtbf_high DOUBLE -- upper bound
)
