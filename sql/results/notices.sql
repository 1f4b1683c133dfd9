-- One row is something that the latest run wants a person to know.
-- order: notice; per run
CREATE TABLE stored.notices (
    notice VARCHAR -- the message
)
