-- One row is a fleet.
-- order: program
CREATE TABLE stored.fleets (
    program VARCHAR, -- what is assessed
    units_without_failure BIGINT, -- units that were watched and never failed
    bad_actors BIGINT, -- units that fail more than the rest, at a false discovery rate of 5%
    rate_spread DOUBLE, -- variance of the units' rates relative to the fleet's; 0 if they are alike
    common_beta_statistic DOUBLE, -- Crow's statistic for one beta in all units
    common_beta_p DOUBLE, -- small means that the units age differently
    mission_time DOUBLE, -- from the settings
    mission_reliability DOUBLE, -- the chance of no failure in a mission, at the oldest age
    mission_reliability_low DOUBLE, -- lower bound
    mission_reliability_high DOUBLE, -- upper bound
    mission_reliability_new DOUBLE, -- the same for a new unit
    repair_cost DOUBLE, -- from the settings, or the mean logged cost
    overhaul_cost DOUBLE, -- from the settings
    overhaul_age DOUBLE -- the age at which an overhaul costs least for each unit of time; only where beta exceeds 1
)
