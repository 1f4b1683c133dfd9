-- One row is a plan.
-- order: program
CREATE TABLE stored.plans (
    program VARCHAR, -- what is assessed
    model VARCHAR, -- crow_extended, idealized, duane or pm2
    goal_mtbf DOUBLE, -- the goal
    initial_mtbf DOUBLE, -- where the plan starts
    time_to_goal DOUBLE, -- with fix delays; null if that is after the last phase
    flag VARCHAR, -- triple tracking: green, yellow or red; null until there is a fitted growth curve
    reason VARCHAR, -- the flag in a sentence
    nominal_time_to_goal DOUBLE, -- with no fix delay
    potential_mtbf DOUBLE, -- the growth potential
    initialization_time DOUBLE, -- when planned growth begins
    growth_rate DOUBLE, -- of an idealized or Duane plan
    planned_end DOUBLE, -- the end of the last phase
    final_mtbf DOUBLE, -- planned for then
    expected_failures DOUBLE, -- planned up to then
    a_rate DOUBLE, -- initial rate of modes never fixed
    b_rate DOUBLE, -- initial rate of modes to be fixed
    discovery_scale DOUBLE, -- B modes found by time t are discovery_scale * t^discovery_beta
    advice VARCHAR, -- what would reach a missed goal, and any warning
    planned_mtbf DOUBLE, -- planned for today
    current_mtbf DOUBLE, -- as in `assessments`
    below_plan BOOLEAN, -- condition A: today's upper bound is below the plan
    cumulative_below_plan BOOLEAN, -- condition B: the cumulative MTBF's upper bound is below the plan's
    misses_goal BOOLEAN, -- condition C: neither the trend nor the projection reaches the goal by the planned end
    points_on_plan BOOLEAN, -- MIL-STD-1635 A: the plotted MTBFs stay on or above the plan
    line_on_plan BOOLEAN, -- MIL-STD-1635 B: the best-fit line is on or above the plan
    line_meets_goal BOOLEAN, -- MIL-STD-1635 C: that line reaches the goal by the time that the plan does
    satisfactory BOOLEAN -- whether any of those three holds
)
