-- One row is a version of an input file.
-- order: file, version_id; per run
CREATE TABLE stored.files (
    file VARCHAR, -- path from the workspace
    status VARCHAR, -- loaded, refused, replaced, renamed, retracted, duplicate, skipped or waiting
    reason VARCHAR, -- why the version is not loaded
    rows BIGINT, -- rows read, for a loaded version
    notices VARCHAR, -- what was passed over or looked odd
    current BOOLEAN, -- false once a later version, a rename or `retract` has ended this one
    in_inbox BOOLEAN, -- whether the path was in the inbox at the last look
    version_id INTEGER, -- numbers the versions in order of arrival
    sha256 VARCHAR, -- digest of the content
    bytes BIGINT, -- size of the content
    first_run INTEGER -- the run that first saw this version
)
