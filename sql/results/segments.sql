-- One row is a stretch between accepted changes.
-- order: program, segment
CREATE TABLE stored.segments (
    program VARCHAR, -- what is assessed
    segment BIGINT, -- from 1
    start_time DOUBLE, -- where the segment opens
    end_time DOUBLE, -- where it closes
    failures BIGINT, -- failures within it
    beta DOUBLE, -- its shape; null where it holds too few failures
    scale DOUBLE, -- failures expected from time zero are scale * t^beta, within it
    mtbf DOUBLE, -- instantaneous MTBF at end_time
    cumulative_mtbf DOUBLE, -- end_time over all failures so far
    r2 DOUBLE, -- So and Ryu's R squared of the curve, on the segment's points
    mtbf_gap DOUBLE, -- their average MTBF gap
    duane_alpha DOUBLE, -- Duane's growth rate on the segment's points
    duane_scale DOUBLE, -- Duane's cumulative MTBF is duane_scale * t^duane_alpha
    duane_cumulative_mtbf DOUBLE, -- that line at end_time
    duane_mtbf DOUBLE, -- Duane's instantaneous MTBF at end_time
    duane_r2 DOUBLE, -- R squared of Duane's line
    duane_mtbf_gap DOUBLE -- average MTBF gap of Duane's line
)
