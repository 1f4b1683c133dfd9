-- One row is one of the six models of RADC-TR-84-20, fitted to a program's cumulative MTBF.
-- order: program, r_bar_rank, model
CREATE TABLE stored.model_comparison (
    program VARCHAR, -- what is assessed
    model VARCHAR, -- duane, ibm, exponential, lloyd_lipow, aroef or simple_exponential
    r_bar DOUBLE, -- mean absolute error, in percent
    r_e DOUBLE, -- unexplained variance over total variance
    r_bar_rank BIGINT, -- 1 for the least r_bar
    r_e_rank BIGINT, -- 1 for the least r_e
    k DOUBLE, -- the model's first parameter
    k1 DOUBLE, -- its second
    k2 DOUBLE, -- its third, if any
    form_checked BOOLEAN -- false where the model's formula could not be checked against its source
)
