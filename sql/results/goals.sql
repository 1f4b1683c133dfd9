-- One row is a growth program with a goal, forecast from its own data.
-- order: program
CREATE TABLE stored.goals (
    program VARCHAR, -- what is assessed
    goal_mtbf DOUBLE, -- the goal
    chance_now DOUBLE, -- the chance that today's true MTBF is at the goal or above
    time_to_goal DOUBLE, -- when the last segment reaches the goal; the end of observation if it has; null for never
    time_to_goal_low DOUBLE, -- lower bound
    time_to_goal_high DOUBLE, -- upper bound; null if the goal may never be reached
    planned_end DOUBLE, -- the end of the plan
    mtbf_at_planned_end DOUBLE, -- the last segment carried on to then
    chance_by_planned_end DOUBLE -- the chance of being at the goal by then
)
