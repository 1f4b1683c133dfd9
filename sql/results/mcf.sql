-- One row is an age at which a fleet had a failure.
-- order: program, age
CREATE TABLE stored.mcf (
    program VARCHAR, -- what is assessed
    age DOUBLE, -- a unit's age
    mcf DOUBLE, -- mean failures for each unit by this age
    mcf_low DOUBLE, -- lower bound, from the variance of Lawless and Nadeau
    mcf_high DOUBLE, -- upper bound
    variance DOUBLE, -- that variance
    at_risk BIGINT, -- units watched at this age
    cost DOUBLE, -- mean cost for each unit by this age
    cost_low DOUBLE, -- lower bound
    cost_high DOUBLE -- upper bound
)
