-- One row is the failures expected in a coming stretch.
-- order: program, days
CREATE TABLE stored.forecasts (
    program VARCHAR, -- what is assessed
    days BIGINT, -- for a fleet, calendar days ahead
    stretch DOUBLE, -- the operating time ahead, summed over units
    units BIGINT, -- for a fleet, the units taken as in service
    failures DOUBLE, -- failures expected
    failures_low BIGINT, -- lower prediction bound
    failures_high BIGINT -- upper prediction bound
)
