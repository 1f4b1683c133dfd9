"""The schema, the migrations and the result views, and the only code that talks to DuckDB."""
