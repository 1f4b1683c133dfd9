-- One row is the units of a fleet that share a value in a kept column.
-- order: program, grouping, cohort
CREATE TABLE stored.cohorts (
    program VARCHAR, -- what is assessed
    grouping VARCHAR, -- the column
    cohort VARCHAR, -- the value
    units BIGINT, -- its units
    failures BIGINT, -- their failures
    exposure DOUBLE, -- their operating time
    beta DOUBLE, -- the cohort's own beta
    ratio DOUBLE, -- its failure rate over that of the rest of the fleet, at like ages
    ratio_low DOUBLE, -- lower bound
    ratio_high DOUBLE, -- upper bound
    p_value DOUBLE, -- two-sided, of a ratio of 1
    common_beta_p DOUBLE -- small means that this column's cohorts age differently
)
