-- One row is a test temperature of an accelerated program.
-- order: program, temperature_c
CREATE TABLE stored.accelerated_levels (
    program VARCHAR, -- what is assessed
    temperature_c DOUBLE, -- the level
    failures BIGINT, -- failures at this level
    exposure DOUBLE, -- test time at this level
    beta DOUBLE, -- the single curve at this level
    discovery_beta DOUBLE, -- beta of the BD modes' first occurrences
    demonstrated_mtbf DOUBLE, -- at this level
    demonstrated_mtbf_low DOUBLE, -- lower bound
    demonstrated_mtbf_high DOUBLE, -- upper bound
    projected_mtbf DOUBLE, -- at this level, once the fixes are in
    projected_mtbf_low DOUBLE, -- lower bound
    projected_mtbf_high DOUBLE -- upper bound
)
