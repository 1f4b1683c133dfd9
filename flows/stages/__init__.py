"""The stages of a run as plain functions. Each takes a Run and leaves its work in the workspace."""
