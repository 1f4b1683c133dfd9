-- One row is a unit of a fleet.
-- order: program, p_value, unit
CREATE TABLE stored.units (
    program VARCHAR, -- what is assessed
    unit VARCHAR, -- serial number
    age DOUBLE, -- its age at the end of its observation
    exposure DOUBLE, -- its observed operating time
    failures BIGINT, -- its failures
    expected DOUBLE, -- those that the fleet's curve predicts for its ages
    ratio DOUBLE, -- its rate over the fleet's, shrunk toward 1
    p_value DOUBLE, -- the chance of so many failures in an ordinary unit
    q_value DOUBLE, -- the false discovery rate at which it would be named
    bad_actor BOOLEAN -- whether q_value is 0.05 or less
)
