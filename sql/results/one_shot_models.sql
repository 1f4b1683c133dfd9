-- One row is a model fitted to a one-shot program.
-- order: program, model
CREATE TABLE stored.one_shot_models (
    program VARCHAR, -- what is assessed
    model VARCHAR, -- the model
    status VARCHAR, -- ok, or why there is no estimate
    reliability DOUBLE, -- the fitted chance of success at the last stage
    parameters JSON, -- the model's parameters by name
    squared_error DOUBLE, -- summed squares of observed less fitted reliability
    log_likelihood DOUBLE -- binomial log likelihood, without its constant
)
