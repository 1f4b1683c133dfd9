-- One row is a stretch (start_time, end_time] over which a clock was watched.
-- order: program, temperature_c, unit, start_time
CREATE TABLE stored.windows (
    program VARCHAR, -- what is assessed
    unit VARCHAR, -- the unit, in a fleet
    temperature_c DOUBLE, -- the level, in a test at several temperatures
    start_time DOUBLE, -- where the stretch opens
    end_time DOUBLE -- where it closes
)
