-- The warehouse: what was delivered, its typed rows, and what each run concluded. Instants are UTC.

CREATE TABLE runs (
    run_id INTEGER NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP,
    status VARCHAR NOT NULL,
    product_version VARCHAR NOT NULL,
    settings_digest VARCHAR NOT NULL,
    as_of DATE
);

CREATE TABLE settings_versions (
    settings_digest VARCHAR NOT NULL,
    text VARCHAR NOT NULL
);

-- One row for each content that a path has had. flows/ingest/deliveries.py explains the columns.
CREATE TABLE file_versions (
    version_id INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    read_as VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    bytes BIGINT NOT NULL,
    first_run INTEGER NOT NULL,
    delivery INTEGER NOT NULL,
    copy_of VARCHAR,
    present BOOLEAN NOT NULL,
    last_good BOOLEAN NOT NULL,
    ended VARCHAR,
    fingerprint VARCHAR,
    validated BOOLEAN NOT NULL,
    refusal VARCHAR,
    notices VARCHAR[] NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR
);

-- The runs in which a version came into force or left it.
CREATE TABLE file_changes (
    run_id INTEGER NOT NULL,
    version_id INTEGER NOT NULL,
    in_force BOOLEAN NOT NULL
);

-- What the latest scan of the inbox did not take in.
CREATE TABLE files_not_taken (
    file VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR NOT NULL
);

-- The next five tables follow from the archived bytes, the settings and the suites, and are kept only for live versions.
CREATE TABLE source_tables (
    table_id BIGINT NOT NULL,
    version_id INTEGER NOT NULL,
    sheet VARCHAR,
    kind VARCHAR NOT NULL,
    program VARCHAR,
    program_stated BOOLEAN NOT NULL,
    time_basis VARCHAR,
    time_unit VARCHAR,
    timezone VARCHAR,
    kept_columns VARCHAR[] NOT NULL,
    row_counters VARCHAR[] NOT NULL,
    mapped VARCHAR NOT NULL,
    notes VARCHAR[] NOT NULL,
    rows BIGINT NOT NULL
);

-- A table's records hold the positions after its own id.
CREATE TABLE records (
    table_id BIGINT NOT NULL,
    position BIGINT NOT NULL,
    line BIGINT NOT NULL,
    raw VARCHAR,
    unreadable VARCHAR,
    program VARCHAR,
    program_key VARCHAR,
    unit VARCHAR,
    time DOUBLE,
    time_from DOUBLE,
    date TIMESTAMP,
    earliest TIMESTAMP,
    latest TIMESTAMP,
    event VARCHAR,
    count DOUBLE,
    cumulative_count DOUBLE,
    mode VARCHAR,
    class VARCHAR,
    event_id VARCHAR,
    relevant BOOLEAN,
    phase VARCHAR,
    subsystem VARCHAR,
    temperature_c DOUBLE,
    cost DOUBLE,
    meter DOUBLE,
    usage DOUBLE,
    effectiveness DOUBLE,
    fixed_at DOUBLE,
    stage DOUBLE,
    trials DOUBLE,
    successes DOUBLE,
    failures DOUBLE,
    inherent DOUBLE,
    kept VARCHAR
);

CREATE TABLE rejections (
    table_id BIGINT NOT NULL,
    position BIGINT NOT NULL,
    reason VARCHAR NOT NULL
);

CREATE TABLE checks (
    table_id BIGINT NOT NULL,
    suite VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    failed BIGINT NOT NULL
);

-- `digest` changes with any of the program's rows; `rewritten` counts rows of the version before that are gone.
CREATE TABLE table_programs (
    table_id BIGINT NOT NULL,
    program_key VARCHAR,
    program VARCHAR,
    rows BIGINT NOT NULL,
    rejected BIGINT NOT NULL,
    digest VARCHAR NOT NULL,
    rewritten BIGINT NOT NULL
);

-- A row only where a program's assessment or inputs differ from the run before. `assessment` is JSON, so that
-- columns can be added without rewriting history; it is null once the program is gone.
CREATE TABLE assessment_changes (
    run_id INTEGER NOT NULL,
    program VARCHAR NOT NULL,
    assessment VARCHAR,
    inputs VARCHAR,
    why VARCHAR NOT NULL
);

-- Every alert ever raised, and whether it has been sent.
CREATE TABLE alert_log (
    alert_id VARCHAR NOT NULL,
    program VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    unit VARCHAR,
    mode VARCHAR,
    raised_time DOUBLE,
    raised_date TIMESTAMP,
    message VARCHAR NOT NULL,
    first_run INTEGER NOT NULL,
    resolved_run INTEGER,
    owed_to VARCHAR[] NOT NULL
);
