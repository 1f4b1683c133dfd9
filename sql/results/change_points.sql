-- One row is a change of slope, or a program's best rejected candidate.
-- order: program, change_time
CREATE TABLE stored.change_points (
    program VARCHAR, -- what is assessed
    change_time DOUBLE, -- the last failure time on the earlier slope
    p_value DOUBLE, -- from the null distribution of the whole search; for a given change, chi-square
    accepted BOOLEAN, -- whether the segments and current_mtbf use it
    origin VARCHAR, -- detected or given
    statistic DOUBLE, -- twice the log likelihood ratio, between the neighbouring changes
    change_time_low DOUBLE, -- earliest plausible time of the change
    change_time_high DOUBLE, -- latest plausible time of the change
    change_date TIMESTAMP, -- change_time as a date, where known
    change_date_low TIMESTAMP, -- change_time_low as a date
    change_date_high TIMESTAMP, -- change_time_high as a date
    beta_before DOUBLE, -- beta of the segment before an accepted change
    beta_after DOUBLE, -- beta of the segment after it
    step_ratio DOUBLE, -- the failure rate after over the rate before, if the change is read as a step with one beta throughout
    step_ratio_low DOUBLE, -- lower bound on step_ratio
    step_ratio_high DOUBLE -- upper bound on step_ratio
)
