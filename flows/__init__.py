"""The command line, settings, stages and Prefect flows. Only the `relgrowth` command is public."""
