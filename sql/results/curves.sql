-- One row is a point for drawing; large programs are thinned.
-- order: program, curve, time
CREATE TABLE stored.curves (
    program VARCHAR, -- what is assessed
    curve VARCHAR, -- observed, single curve, segment N, plan or nominal plan
    time DOUBLE, -- on the program's clock
    failures DOUBLE, -- failures so far, over all units
    cumulative_mtbf DOUBLE, -- exposure so far over failures so far
    mtbf DOUBLE, -- instantaneous MTBF; for an observed point, the single curve as it stood then
    moving_mtbf DOUBLE, -- for an observed point, the moving average
    mtbf_low DOUBLE, -- lower edge of the band
    mtbf_high DOUBLE -- upper edge of the band
)
