"""Altair charts, page templates and the site writer."""
