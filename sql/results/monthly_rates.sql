-- One row is a calendar month of a dated program.
-- order: program, month
CREATE TABLE stored.monthly_rates (
    program VARCHAR, -- what is assessed
    month DATE, -- its first day
    failures BIGINT, -- failures in it
    exposure DOUBLE, -- operating time in it, over all units
    rate DOUBLE, -- failures for each unit of operating time
    rate_low DOUBLE, -- lower bound
    rate_high DOUBLE -- upper bound
)
