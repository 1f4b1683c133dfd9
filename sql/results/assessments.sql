-- One row is a program.
-- order: program
CREATE TABLE stored.assessments (
    program VARCHAR, -- what is assessed
    kind VARCHAR, -- growth, fleet or one_shot
    status VARCHAR, -- ok, or why there is no estimate
    units BIGINT, -- units observed; 1 where none is named
    failures BIGINT, -- failures counted in the estimates
    quarantined BIGINT, -- rows set aside; each lost failure makes the MTBF look better
    not_relevant BIGINT, -- failures marked not relevant: kept, but left out of the estimates
    exposure DOUBLE, -- total observed operating time; trials, for a one-shot program
    time_unit VARCHAR, -- the unit of every time and MTBF, where known
    end_time DOUBLE, -- where observation ends on the program's clock; a fleet's oldest age
    last_date TIMESTAMP, -- the latest date among the program's records
    termination VARCHAR, -- time, or failure if every unit's observation stops at a failure
    grouped BOOLEAN, -- whether failures are known only as counts in intervals
    confidence DOUBLE, -- the two-sided level of all bounds
    current_mtbf DOUBLE, -- the best estimate of the MTBF at end_time, allowing for a change of slope
    current_mtbf_low DOUBLE, -- lower bound on current_mtbf
    current_mtbf_high DOUBLE, -- upper bound on current_mtbf
    current_method VARCHAR, -- how current_mtbf was estimated
    current_beta DOUBLE, -- beta of the last segment
    changes BIGINT, -- accepted changes of slope
    fit_warning VARCHAR, -- set where the model behind current_mtbf does not fit the data
    goal_mtbf DOUBLE, -- the goal, from the settings
    beta DOUBLE, -- shape of the single curve by plain MLE: below 1 the failure rate falls, above 1 it rises
    beta_low DOUBLE, -- lower bound on beta
    beta_high DOUBLE, -- upper bound on beta
    beta_se DOUBLE, -- standard error of beta, from the Fisher information
    scale DOUBLE, -- expected failures of one unit are scale * t^beta
    mtbf DOUBLE, -- MTBF of the single curve at end_time; for a fleet, of one unit at the oldest age
    mtbf_low DOUBLE, -- lower bound on mtbf; with no or one failure, on a constant MTBF
    mtbf_high DOUBLE, -- upper bound on mtbf
    bounds_method VARCHAR, -- how the bounds on beta and mtbf were made
    beta_unbiased DOUBLE, -- beta corrected for bias; exact times on one unbroken clock only
    scale_unbiased DOUBLE, -- the scale that goes with beta_unbiased
    mtbf_unbiased DOUBLE, -- the MTBF that goes with beta_unbiased
    gof_statistic DOUBLE, -- Cramer-von Mises statistic of the single curve; Pearson's chi-square if grouped
    gof_p DOUBLE, -- p-value of that test: small means that one curve does not fit; for Cramer-von Mises never below 0.0001
    trend_statistic DOUBLE, -- chi-square statistic against a constant rate; a likelihood ratio if grouped
    trend_p DOUBLE, -- its two-sided p-value: small means that the rate is changing
    laplace_u DOUBLE, -- Laplace's statistic: negative means improving
    laplace_p DOUBLE, -- its two-sided p-value
    duane_alpha DOUBLE, -- Duane's growth rate, by regression
    duane_scale DOUBLE, -- Duane's cumulative MTBF is duane_scale * t^duane_alpha
    duane_mtbf DOUBLE, -- Duane's instantaneous MTBF at end_time
    r2 DOUBLE, -- So and Ryu's R squared of the single curve against the cumulative MTBFs
    mtbf_gap DOUBLE, -- their average MTBF gap for the single curve
    duane_r2 DOUBLE, -- R squared of Duane's line
    duane_mtbf_gap DOUBLE, -- average MTBF gap of Duane's line
    reliability DOUBLE, -- for a one-shot program, the chance of success at the last stage
    reliability_low DOUBLE, -- lower bound on reliability
    reliability_high DOUBLE, -- upper bound on reliability
    assumptions VARCHAR -- the defaults and readings that the result rests on, separated by semicolons
)
