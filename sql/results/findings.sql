-- One row is something that today's data show, from which `alerts` is kept up.
-- order: program, kind, unit, mode, raised_time
CREATE TABLE stored.findings (
    program VARCHAR, -- what is assessed
    kind VARCHAR, -- as in `alerts`
    unit VARCHAR, -- the unit, for bad_actor
    mode VARCHAR, -- the mode, for new_mode, mode_spike and fix_not_holding
    raised_time DOUBLE, -- on the program's clock
    raised_date TIMESTAMP, -- as a date, where known
    active BOOLEAN, -- whether it still holds at the end of the data
    message VARCHAR -- what happened, since when, and on what evidence
)
