-- One row is a failure time, with the estimate as it stood then.
-- order: program, time
CREATE TABLE stored.tracking (
    program VARCHAR, -- what is assessed
    time DOUBLE, -- on the program's clock
    failures BIGINT, -- failures so far
    cumulative_mtbf DOUBLE, -- time over failures
    beta DOUBLE, -- the single curve on the data so far
    mtbf DOUBLE, -- its instantaneous MTBF
    moving_mtbf DOUBLE -- the average over the last `moving_average` failures
)
