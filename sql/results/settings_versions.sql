-- One row is a text that relgrowth.toml has had.
-- order: settings_digest; per run
CREATE TABLE stored.settings_versions (
    settings_digest VARCHAR, -- names the text
    text VARCHAR -- the text; credentials are masked
)
