-- One row is a program in a run that changed its assessment or its inputs.
-- run_id: the run
-- started_at: when the run began, in UTC
-- present: false if the program was gone from this run on
-- why: what differed from the run before
-- previous_mtbf: current_mtbf before this run
CREATE VIEW assessment_changes AS
SELECT
    history.run_id,
    runs.started_at,
    history.present,
    history.why,
    lag(history.current_mtbf) OVER (PARTITION BY history.program ORDER BY history.run_id) AS previous_mtbf,
    {assessment_columns}
FROM stored.history AS history
JOIN stored.runs AS runs USING (run_id)
ORDER BY history.run_id, history.program
