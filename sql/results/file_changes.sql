-- One row is a file version coming into force or leaving it.
-- order: run_id, file, version_id; per run
CREATE TABLE stored.file_changes (
    run_id INTEGER, -- the run
    file VARCHAR, -- path from the workspace
    version_id INTEGER, -- the version, as in `files`
    in_force BOOLEAN -- whether its rows count from this run on
)
