"""The work behind each command. cli.py imports these only when a command runs, to start quickly."""
