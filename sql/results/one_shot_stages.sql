-- One row is a stage of a one-shot program, under one model.
-- order: program, model, stage
CREATE TABLE stored.one_shot_stages (
    program VARCHAR, -- what is assessed
    model VARCHAR, -- the model
    stage DOUBLE, -- the design stage
    trials BIGINT, -- trials in the stage
    successes BIGINT, -- those that succeeded
    observed DOUBLE, -- successes over trials
    reliability DOUBLE -- the model's chance of success
)
