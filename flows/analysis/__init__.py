"""From events and windows to the rows of the result views."""
