-- One row is a mode or a subsystem.
-- order: program, grouping, position
CREATE TABLE stored.pareto (
    program VARCHAR, -- what is assessed
    grouping VARCHAR, -- mode or subsystem
    position BIGINT, -- 1 for the most failures
    name VARCHAR, -- the mode or subsystem
    failures BIGINT, -- its failures
    share DOUBLE, -- of the program's failures
    cumulative_share DOUBLE, -- with those ranked above it
    cost DOUBLE, -- its summed cost
    trend VARCHAR, -- rising, falling or no clear trend, at 5% over all the program's modes
    laplace_u DOUBLE, -- Laplace's statistic along the program's exposure
    trend_p DOUBLE -- its two-sided p-value
)
