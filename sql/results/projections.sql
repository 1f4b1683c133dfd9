-- One row is a growth program with classified modes.
-- order: program
CREATE TABLE stored.projections (
    program VARCHAR, -- what is assessed
    status VARCHAR, -- ok, or why there is no projection
    demonstrated_mtbf DOUBLE, -- at the end of the test, before the delayed fixes
    demonstrated_mtbf_low DOUBLE, -- lower bound
    demonstrated_mtbf_high DOUBLE, -- upper bound
    projected_mtbf DOUBLE, -- Crow Extended, once all open fixes are in
    projected_mtbf_low DOUBLE, -- lower bound, which takes the effectiveness as exact
    projected_mtbf_high DOUBLE, -- upper bound
    potential_mtbf DOUBLE, -- the limit if all B modes were found and fixed
    potential_mtbf_low DOUBLE, -- lower bound
    potential_mtbf_high DOUBLE, -- upper bound
    actual_projected_mtbf DOUBLE, -- as projected_mtbf, without the fixes whose fixed_at is after the end
    discovery_beta DOUBLE, -- beta of the BD modes' first occurrences
    discovery_rate DOUBLE, -- new BD modes for each unit of time, at the end
    discovery_gof_statistic DOUBLE, -- Cramer-von Mises statistic of the discovery curve
    discovery_gof_p DOUBLE, -- its p-value
    bias_correction BOOLEAN, -- whether the betas are corrected for bias
    fixed_in_test BOOLEAN, -- true for test-fix-find-test, false for test-find-test
    a_failures BIGINT, -- failures of modes never fixed
    bc_failures BIGINT, -- failures of modes fixed in the test
    bd_failures BIGINT, -- failures of modes whose fix is delayed
    bd_modes BIGINT, -- distinct BD modes
    open_modes BIGINT, -- those not yet fixed
    mean_effectiveness DOUBLE, -- plain mean over the open modes
    management_strategy DOUBLE, -- the share of the initial failure rate that fixes address
    a_share DOUBLE, -- share of the initial rate in A modes
    bc_share DOUBLE, -- share in BC modes
    bd_seen_share DOUBLE, -- share in BD modes seen
    bd_unseen_share DOUBLE, -- share in BD modes not yet seen
    ampm_mtbf DOUBLE, -- AMPM's projection, from the first occurrences of all B modes
    ampm_potential_mtbf DOUBLE, -- AMPM's growth potential
    stein_mtbf DOUBLE, -- AMPM-Stein's projection; test-find-test only
    stein_theta DOUBLE, -- its shrinkage factor
    systematic_modes_present DOUBLE, -- B modes in all, by the exponential law of RADC-TR-84-20 6.4
    systematic_unseen_share DOUBLE, -- the share of them still unseen
    systematic_time_constant DOUBLE, -- the law's time constant
    systematic_ratio DOUBLE -- B failures for each A failure (6.5): about 5 at first, 1 to 2 in a mature design
)
