-- One row is a finding, followed from run to run.
-- order: program, raised_time, kind, alert_id; per run
CREATE TABLE stored.alerts (
    program VARCHAR, -- what is assessed
    kind VARCHAR, -- deterioration, new_mode, mode_spike, bad_actor, fix_not_holding, off_plan or stale_data
    unit VARCHAR, -- the unit, for bad_actor
    mode VARCHAR, -- the mode, for new_mode, mode_spike and fix_not_holding
    raised_time DOUBLE, -- on the program's clock; for a fleet, the age of its oldest unit then
    message VARCHAR, -- what happened, since when, and on what evidence
    state VARCHAR, -- new, ongoing or resolved
    raised_date TIMESTAMP, -- as a date, where known
    alert_id VARCHAR, -- stays the same from run to run
    first_run INTEGER, -- the run that first found it
    resolved_run INTEGER -- the run in which it stopped holding
)
