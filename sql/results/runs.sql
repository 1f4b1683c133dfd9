-- One row is a run.
-- order: run_id; per run
CREATE TABLE stored.runs (
    run_id INTEGER, -- numbers the runs from 1
    started_at TIMESTAMP, -- when it began, in UTC
    finished_at TIMESTAMP, -- when it ended, in UTC
    status VARCHAR, -- published, published with faults, failed or interrupted
    product_version VARCHAR, -- the version of relgrowth, with a digest of its code
    settings_digest VARCHAR, -- the settings used, as in `settings_versions`
    as_of DATE -- the --as-of day
)
